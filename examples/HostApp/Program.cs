using MathNet.Numerics.Distributions;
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
    var slope = fit["nonwhite74"];
    Console.WriteLine($"{slope.Name}: {slope.Mean:F2}, between {slope.Lower:F2} and {slope.Upper:F2}");

    // A table can as well be made of arrays.
    var anson = fit.Predict(new Table().With("id", ["37007"]).With("births74", [2000.0]).With("nonwhite74", [0.6]));
    Console.WriteLine($"Of 2,000 births in Anson County, {anson.Numbers("mean")[0]:F1} deaths are expected.");

    // A family of the app's own, defined below.
    var family = new CustomFamily<BetaBinomial>("beta-binomial", link: "logit")
    {
        DispersionName = "size",
        IsCount = true,
        TakesTrials = true,
    };
    var overdispersed = Regression.Fit(model with { Family = family, Offsets = [], Trials = "births74" }, data, graph);
    Console.WriteLine($"Beta-binomial: {overdispersed["nonwhite74"].Mean:F2}, with size {overdispersed["beta-binomial.size"].Median:F0}");
    foreach (string warning in fit.Warnings.Concat(overdispersed.Warnings))
    {
        Console.Error.WriteLine(warning);
    }

    return fit.Converged && overdispersed.Converged ? 0 : 1;
}
catch (TesseraInputException problem)
{
    Console.Error.WriteLine(problem.Message);
    return 2;
}

/// <summary>Successes whose probability is beta, with mean 1 / (1 + exp(−η)).</summary>
internal readonly struct BetaBinomial : ICustomDistribution
{
    public static T LogDensity<T>(T y, T eta, T dispersion, T trials) where T : struct, IReal<T>
    {
        T a = dispersion / (1 + T.Exp(-eta)), b = dispersion - a;
        return LogBeta(y + a, trials - y + b) - LogBeta(a, b) - LogBeta(y + 1, trials - y + 1) - T.Log(trials + 1);

        static T LogBeta(T p, T q) => T.LogGamma(p) + T.LogGamma(q) - T.LogGamma(p + q);
    }

    public static double Draw(Random random, double mean, double dispersion, double trials) =>
        Binomial.Sample(random, Beta.Sample(random, mean * dispersion, (1 - mean) * dispersion), (int)trials);
}
