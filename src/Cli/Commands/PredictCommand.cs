using System.CommandLine;
using static Tessera.Cli.Switches;

namespace Tessera.Cli;

internal sealed class PredictCommand : Command
{
    public PredictCommand(Terminal terminal)
        : base("predict", "Predict new rows, or areas with no data, from a finished run.")
    {
        var run = this.WithRun();
        var data = new TableInput(this, "The rows to predict, with the columns on the right of the formula.");
        var target = this.With(Text("--out", "FILE", "The CSV file to write.", required: true));
        var overwrite = this.With(Overwrite());
        var quiet = this.With(Quiet());

        SetAction(given =>
        {
            var rows = data.Read(given);
            if (data.Names(given, given.GetRequiredValue(target)))
            {
                throw new TesseraInputException("--out names the same file as --data. Choose another name for the predictions.");
            }

            var fit = Regression.Open(given.GetRequiredValue(run), terminal.Cancellation);
            var predictions = fit.Predict(rows, terminal.Cancellation);
            TableFile.Write(predictions, given.GetRequiredValue(target), given.GetValue(overwrite));
            terminal.Notes(given.GetValue(quiet) ? [] : predictions.Notices, fit.Warnings);
            if (!given.GetValue(quiet))
            {
                terminal.Output.WriteLine($"Wrote {Wording.Count(predictions.RowCount, "row")} to {given.GetValue(target)}");
            }
        });
    }
}
