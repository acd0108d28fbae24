using System.CommandLine;
using static Tessera.Cli.Switches;

namespace Tessera.Cli;

internal sealed class FitCommand : Command
{
    public FitCommand(Terminal terminal)
        : base("fit", "Fit a regression with any spatial, temporal and smooth terms.")
    {
        var formula = this.WithArgument("formula", "Such as \"deaths ~ offset(log(births)) + gini + bym2(id)\". Terms: moran, bym2, bym, icar, leroux, car, "
            + "rhz, iid, rw1, rw2, seasonal, s, te, spacetime; for points, picar and gp; with --mask, field.");
        var data = new TableInput(this, "The table: CSV or other delimited text, an Excel workbook, or a map's attributes.");
        var graph = this.With(Text("--graph", "FILE", "A neighbour file, a polygon file or lattice:40x40. Default: the data's own polygons."));
        var graphInput = new GraphInput(this, this.With(Text("--graph-id", "FIELD", "The polygons' ids. Default: the field named like the id column.")), data.Layer);
        var mask = this.With(Text("--mask", "FILE", "For a table that names each subject's images: the voxels to fit."));
        var contrasts = this.With(new Option<string[]>("--contrast") { HelpName = "SUM", Description = "With --mask, a sum of fields to map, such as \"age + age_ms\". It may be repeated." });
        var id = this.With(Text("--id", "COLUMN", "The column that names each row's area, if no spatial term does."));
        var family = this.With(Text("--family", "NAME", "gaussian, student-t, bernoulli, binomial, poisson, negative-binomial, gamma, beta or ordinal.", required: true));
        var link = this.With(Text("--link", "NAME", "probit, in place of logit for bernoulli or binomial data."));
        var freedom = this.With(Number<double>("--df", "X", "The student-t family's degrees of freedom. Default 4."));
        var trials = this.With(Text("--trials", "COLUMN", "The binomial family's number of trials."));
        var coefficientPrior = this.With(Text("--coef-prior", "PRIOR", "The coefficients' prior. Default \"normal(sd=10)\", scaled for gaussian data."));
        var dispersionPrior = this.With(Text("--dispersion-prior", "PRIOR", "The prior of the family's own parameter, such as \"halfnormal(sd=1)\"."));
        var exceedance = this.With(Number<double>("--exceedance", "RATE", "Report each row's probability of exceeding this rate. Default: the overall rate."));
        var dropMissing = this.With(Flag("--drop-missing", "Drop rows that lack a covariate, or whose id is not in the graph."));
        var method = this.With(Choice<InferenceMethod>(
            "--method",
            new() { ["mcmc"] = InferenceMethod.Mcmc, ["laplace"] = InferenceMethod.Laplace, ["empirical-bayes"] = InferenceMethod.EmpiricalBayes },
            "Default mcmc, which is exact; the others are approximate."));
        var run = new RunInput(this, terminal, defaultDraws: 1000, "Sample on until every Monte Carlo error is below X.");

        SetAction(given =>
        {
            var model = Formula.Parse(given.GetRequiredValue(formula), ReadFamily(given.GetRequiredValue(family), given.GetValue(link), given.GetValue(freedom))) with
            {
                Id = given.GetValue(id),
                Trials = given.GetValue(trials),
                CoefficientPrior = ReadPrior(given.GetValue(coefficientPrior)),
                DispersionPrior = ReadPrior(given.GetValue(dispersionPrior)),
                ExceedanceThreshold = given.GetValue(exceedance),
                DropMissing = given.GetValue(dropMissing),
            };
            var table = data.Read(given);
            var sums = Array.ConvertAll(given.GetValue(contrasts) ?? [], Formula.ParseContrast);
            if (given.GetValue(mask) is null ? sums.Length > 0 : given.GetValue(graph) is not null)
            {
                throw new TesseraInputException("--mask and --contrast are for images, and --graph is for areas. Give only those that fit the data.");
            }

            if (given.GetValue(mask) is { } inside)
            {
                var voxels = ImageFile.Read(inside);
                run.Fit(given, (options, progress) => ImageRegression.Fit(model, table, voxels, null, sums, With(options), progress, terminal.Cancellation));
                return;
            }

            var reading = graphInput.Read(given, defaultIdField: model.Id);
            var neighbours = given.GetValue(graph) is { } path ? GraphFile.Read(path, reading)
                : model.Id is null ? null
                : GraphFile.FromPolygons(table, reading);
            run.Fit(given, (options, progress) => Regression.Fit(model, table, neighbours, With(options), progress, terminal.Cancellation));

            FitOptions With(FitOptions options) => options with { Method = given.GetValue(method) ?? options.Method };
        });
    }

    private static Family ReadFamily(string name, string? link, double? freedom) => Family.Parse(name, link) is var family && freedom is null ? family
        : family.Name == Family.StudentT().Name ? Family.StudentT(freedom!.Value)
        : throw new TesseraInputException($"The {family} family has no degrees of freedom. Remove --df, or use --family student-t.");

    private static Prior? ReadPrior(string? text) => text is null ? null : Formula.ParsePrior(text);
}
