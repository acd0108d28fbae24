using Tessera;

if (args is not [var examples, var folder])
{
    Console.Error.WriteLine("Give the folder of example data, and a folder for the results.");
    return 2;
}

try
{
    var data = TableFile.Read(Path.Combine(examples, "ncsids.csv"));
    var graph = GraphFile.Read(Path.Combine(examples, "ncsids.geojson"), new() { IdField = "id" });
    var model = new RegressionModel("sids74", Family.Poisson)
    {
        Offsets = [Variable.Log("births74")],
        Covariates = ["nonwhite74"],
        Terms = [new MoranTerm("id")],
    };

    var fit = Regression.Fit(model, data, graph, new() { Folder = folder });
    foreach (string warning in fit.Warnings)
    {
        Console.Error.WriteLine(warning);
    }

    var slope = fit["nonwhite74"];
    Console.WriteLine($"{slope.Name}: {slope.Mean:F2}, between {slope.Lower:F2} and {slope.Upper:F2}");

    // A table can as well be made of arrays.
    var anson = fit.Predict(new Table().With("id", ["37007"]).With("births74", [2000.0]).With("nonwhite74", [0.6]));
    Console.WriteLine($"Of 2,000 births in Anson County, {anson.Numbers("mean")[0]:F1} deaths are expected.");
    return 0;
}
catch (TesseraInputException problem)
{
    Console.Error.WriteLine(problem.Message);
    return 2;
}
