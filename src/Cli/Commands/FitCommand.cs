using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class FitCommand : Command
{
    public FitCommand(Terminal terminal)
        : base("fit", "Fit a regression with any spatial, temporal and smooth terms; or several responses at once.")
    {
        var models = new ModelInput(this);
        var data = new TableInput(this, "The table: delimited text, Excel, Parquet or a map's attributes, perhaps in an archive.");
        var graph = this.With(
            Text("--graph", "FILE", "A neighbour file, a polygon file or lattice:40x40. Default: the data's own polygons.")
        );
        var graphInput = new GraphInput(
            this,
            this.With(Text("--graph-id", "FIELD", "The polygons' ids. Default: the field named like the id column.")),
            data.Layer
        );
        var mask = this.With(Text("--mask", "FILE", "For a table that names each subject's images: the voxels to fit."));
        var contrasts = this.With(
            new Option<string[]>("--contrast")
            {
                HelpName = "SUM",
                Description = "With --mask, a sum of fields to map, such as \"age + age_ms\". It may be repeated.",
            }
        );
        var method = this.With(
            Choice<InferenceMethod>(
                "--method",
                new()
                {
                    ["mcmc"] = InferenceMethod.Mcmc,
                    ["laplace"] = InferenceMethod.Laplace,
                    ["empirical-bayes"] = InferenceMethod.EmpiricalBayes,
                },
                "Default mcmc, which is exact; the others are approximate."
            )
        );
        var route = this.With(Choice(
            "--route",
            Enum.GetValues<Route>().ToDictionary(one => $"{one}".ToLowerInvariant()),
            "How the sampler solves with the model's precision. Default auto; every route gives the same posterior."));
        var run = new RunInput(
            this,
            terminal,
            "Draws kept from each chain. Default 1000.",
            "Sample on until every Monte Carlo error is below X."
        )
        {
            Anatomy = this.With(Anatomy()),
        };

        SetAction(given =>
        {
            var joint = models.Read(given);
            var model = joint.Responses[0];
            bool isJoint = joint.Term is not null || joint.Responses.Count > 1 || model.Family.HasZeroPart;
            var table = terminal.Reading(() => data.Read(given));
            var sums = Array.ConvertAll(given.GetValue(contrasts) ?? [], Formula.ParseContrast);
            if (
                given.GetValue(mask) is null
                    ? sums.Length > 0 || given.GetValue(run.Anatomy) is not null
                    : given.GetValue(graph) is not null || joint.Term is not null || joint.Responses.Count > 1
            )
            {
                throw new TesseraInputException(
                    "--mask, --contrast and --anatomy are for one response of images, and --graph and --joint are for areas. "
                        + "Give only those that fit the data."
                );
            }

            if (given.GetValue(mask) is { } inside)
            {
                var voxels = ImageFile.Read(inside);
                run.Fit(
                    given,
                    (options, progress) =>
                        ImageRegression.Fit(model, table, voxels, null, sums, With(options), progress, terminal.Cancellation)
                );
                return;
            }

            var reading = graphInput.Read(given, defaultIdField: joint.Id);
            var neighbours = given.GetValue(graph) is { } path ? terminal.Reading(() => GraphFile.Read(path, reading))
                : joint.Id is null ? null
                : terminal.Reading(() => GraphFile.FromPolygons(table, reading));
            run.Fit(given, (options, progress) => isJoint
                ? JointRegression.Fit(joint, table, neighbours, With(options), progress, terminal.Cancellation)
                : Regression.Fit(model, table, neighbours, With(options), progress, terminal.Cancellation));

            FitOptions With(FitOptions options) => options with
            {
                Method = given.GetValue(method) ?? options.Method,
                Route = given.GetValue(route) ?? options.Route,
            };
        });
    }
}
