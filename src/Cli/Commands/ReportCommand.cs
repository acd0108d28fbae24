using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class ReportCommand : Command
{
    public ReportCommand(Terminal terminal)
        : base("report", "Write a finished run's report again.")
    {
        var run = this.WithRun();
        var target = this.With(Text("--out", "FILE", "Default: the run's own report.html."));
        var overwrite = this.With(Overwrite());

        SetAction(given =>
        {
            string folder = given.GetRequiredValue(run), path = given.GetValue(target) ?? Path.Combine(folder, "report.html");
            var fit = FittedModel.Open(folder, terminal.Cancellation);
            fit.WriteReport(path, given.GetValue(target) is null || given.GetValue(overwrite));
            terminal.Notes([], fit.Warnings);
            terminal.Output.WriteLine($"Wrote {path}");
        });
    }
}
