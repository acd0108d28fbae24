using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class CopulaCommand : Command
{
    public static readonly Dictionary<string, Dependence> Dependences = new()
    {
        ["covariance-selection"] = Dependence.CovarianceSelection,
        ["car"] = Dependence.Car,
        ["autologistic"] = Dependence.Autologistic,
        ["uncentred-autologistic"] = Dependence.UncentredAutologistic,
    };

    public CopulaCommand(Terminal terminal)
        : base("copula", "Fit a marginal regression on a map, with one parameter for the dependence between neighbours.")
    {
        var formula = this.WithArgument("formula", "Such as \"observed ~ offset(log(expected)) + ses\", with no terms.");
        var data = new TableInput(this, "The table, with a row for each area.");
        var graph = this.With(
            Text("--graph", "FILE", "A neighbour file, a polygon file or lattice:40x40. Default: the data's own polygons.")
        );
        var graphInput = new GraphInput(
            this,
            this.With(Text("--graph-id", "FIELD", "The polygons' ids. Default: the field named like the id column.")),
            data.Layer
        );
        var id = this.With(Text("--id", "COLUMN", "The column that names each row's area.", required: true));
        var dependence = this.With(
            Choice(
                "--dependence",
                Dependences,
                "Default covariance-selection. The first two are for counts, and the others for zeros and ones."
            )
        );
        var estimator = this.With(
            Choice<Estimator>(
                "--estimator",
                new() { ["bootstrap"] = Estimator.Bootstrap, ["published"] = Estimator.Published },
                "For covariance selection. Default bootstrap; the published one is biased."
            )
        );
        var dropMissing = this.With(Flag("--drop-missing", "Drop rows that lack a covariate, or whose id is not in the graph."));
        var run = new RunInput(this, terminal, "Bootstrap replicates. Default 1000.", mcseDescription: null);
        SetAction(given =>
        {
            var kind = given.GetValue(dependence) ?? Dependence.CovarianceSelection;
            var margins = Formula.Parse(
                given.GetRequiredValue(formula),
                kind is Dependence.CovarianceSelection or Dependence.Car ? Family.Poisson : Family.Bernoulli
            );
            var model = new CopulaModel(margins with { Id = given.GetValue(id), DropMissing = given.GetValue(dropMissing) })
            {
                Dependence = kind,
                AsPublished = given.GetValue(estimator) == Estimator.Published,
            };
            var (table, reading) = (terminal.Reading(() => data.Read(given)), graphInput.Read(given, defaultIdField: model.Margins.Id));
            var neighbours = given.GetValue(graph) is { } path
                ? terminal.Reading(() => GraphFile.Read(path, reading))
                : terminal.Reading(() => GraphFile.FromPolygons(table, reading))
                    ?? throw new TesseraInputException(
                        "The model needs to know which areas are neighbours. Give a file of neighbours or of polygons with --graph."
                    );
            run.Fit(given, (options, progress) => CopulaRegression.Fit(model, table, neighbours, options, progress, terminal.Cancellation));
        });
    }

    private enum Estimator
    {
        Bootstrap,
        Published,
    }
}
