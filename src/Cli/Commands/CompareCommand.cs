using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class CompareCommand : Command
{
    public CompareCommand(Terminal terminal)
        : base("compare", "Rank runs on the same data by leave-one-out prediction.")
    {
        var runs = new Argument<string[]>("runs") { Description = "Two or more runs' folders.", Arity = ArgumentArity.OneOrMore };
        Add(runs);
        var target = this.With(Text("--out", "FILE", "Also write the table as CSV."));
        var overwrite = this.With(Overwrite());

        SetAction(given =>
        {
            List<(string Name, FittedModel Fit)> fits =
            [
                .. given.GetRequiredValue(runs).Select(folder => (folder, FittedModel.Open(folder, terminal.Cancellation))),
            ];
            var table = Regression.Compare(fits);
            if (given.GetValue(target) is { } path)
            {
                TableFile.Write(table, path, given.GetValue(overwrite));
            }

            TextTable.Write(
                terminal.Output,
                [.. table.ColumnNames],
                table
                    .Text("model")
                    .Select(
                        string[] (name, row) =>

                            [
                                name!,
                                .. table
                                    .ColumnNames.Skip(1)
                                    .Select(column => Wording.Estimate(table.Numbers(column)[row], column == "unreliable_rows" ? 100 : 10)),
                            ]
                    )
            );
            terminal.Output.WriteLine($"\n{Verdict(table)}");
            terminal.Notes(
                fits.SelectMany(run => run.Fit.Notices.Where(IsOfWaic).Select(notice => $"{run.Name}: {notice}")),
                [
                    .. fits.SelectMany(run => run.Fit.Warnings.Select(warning => $"{run.Name}: {warning}")),
                    .. table
                        .Text("model")
                        .Zip(table.Numbers("unreliable_rows"))
                        .Where(run => run.Second > 0)
                        .Select(run =>
                            $"{run.First} has {Wording.Count((long)run.Second, "row")} where LOO is unreliable (pareto_k above 0.7), and may be flattered."
                        ),
                ]
            );
        });
    }

    private static bool IsOfWaic(string notice) => notice.Contains("WAIC", StringComparison.Ordinal);

    private static string Verdict(Table ranking)
    {
        if (ranking.Notices.Count > 0)
        {
            return string.Join('\n', ranking.Notices);
        }

        var others = ranking.Numbers("elpd_diff").Zip(ranking.Numbers("se_diff")).Skip(1);
        bool isClear = others.All(row => -row.First > Math.Max(4, 2 * row.Second));
        string best = ranking.Text("model")[0]!;
        return isClear
            ? $"{best} predicts best, by more than twice the standard error."
            : $"{best} predicts best, but not clearly: a difference below 4, or below twice its standard error, may be chance.";
    }
}
