using System.CommandLine;
using static Tessera.Cli.Switches;

namespace Tessera.Cli;

internal sealed class SimulateCommand : Command
{
    public SimulateCommand(Terminal terminal)
        : base("simulate", "Draw data from a published simulation design.")
    {
        var scenario = this.WithArgument("scenario", string.Join(", ", Simulation.Scenarios));
        var folder = this.With(Text("--out", "FOLDER", "Where to write data.csv, graph.gal and truth.csv.", required: true));
        var seed = this.With(Seed());
        var overwrite = this.With(Overwrite());
        var quiet = this.With(Quiet());

        SetAction(given =>
        {
            string path = given.GetRequiredValue(folder);
            var simulation = Simulation.Run(given.GetRequiredValue(scenario), given.GetValue(seed) ?? 1, terminal.Cancellation);
            simulation.Save(path, given.GetValue(overwrite));
            if (!given.GetValue(quiet))
            {
                terminal.Output.WriteLine($"Wrote {Wording.Count(simulation.Data.RowCount, "row")} to {path}. To fit the true model:");
                terminal.Output.WriteLine($"tessera fit \"{simulation.Model}\" --family {simulation.Model.Family} "
                    + $"--data \"{Path.Combine(path, "data.csv")}\" --graph \"{Path.Combine(path, "graph.gal")}\"");
            }
        });
    }
}
