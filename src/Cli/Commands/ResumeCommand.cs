using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class ResumeCommand : Command
{
    public ResumeCommand(Terminal terminal)
        : base("resume", "Continue a stopped run from its checkpoint.")
    {
        var run = this.WithRun();
        var device = this.With(Device("Default: the one that the run was given."));
        var threads = this.With(Threads());
        var quiet = this.With(Quiet());

        SetAction(given =>
        {
            string folder = given.GetRequiredValue(run);
            if (FmriStudy.IsIn(folder))
            {
                var card = given.GetValue(device);
                var study = terminal.WithProgress(given.GetValue(quiet), progress => FmriStudy.Resume(
                    folder, card?.Kind, card?.Index, given.GetValue(threads), terminal.Cluster, progress, terminal.Cancellation));
                StudyDisplay.Show(terminal, study, given.GetValue(quiet));
                return;
            }

            var fit = terminal.WithProgress(
                given.GetValue(quiet),
                progress =>
                    FittedModel.ResumeOn(
                        folder,
                        given.GetValue(device)?.Kind,
                        given.GetValue(device)?.Index,
                        given.GetValue(threads),
                        terminal.Cluster,
                        progress,
                        terminal.Cancellation
                    )
            );
            FitDisplay.Show(terminal, fit, folder, given.GetValue(quiet));
        });
    }
}
