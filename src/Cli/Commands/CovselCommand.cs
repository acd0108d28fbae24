using System.CommandLine;
using System.Diagnostics;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class CovselCommand : Command
{
    public CovselCommand(Terminal terminal)
        : base("covsel", "Find the precision matrix on a graph under which all neighbours have one correlation.")
    {
        var file = this.With(Text("--graph", "FILE", "A neighbour file, a polygon file or lattice:40x40.", required: true));
        var input = new GraphInput(this, this.With(Text("--graph-id", "FIELD", "The polygons' ids.")), this.With(Layer()));
        var rho = this.With(Number<double>("--rho", "X", "The correlation between neighbours."));
        var target = this.With(Text("--out", "FILE", "Write the matrix as .mtx, with its rows in the graph's order."));
        var device = this.With(Device("Default auto, which is the CPU for this job."));
        var overwrite = this.With(Overwrite());
        var json = this.With(Flag("--json", "Print the figures as JSON."));
        rho.Required = true;
        SetAction(given =>
        {
            var graph = terminal.Reading(() => GraphFile.Read(given.GetRequiredValue(file), input.Read(given)));
            double correlation = given.GetValue(rho) is > -1 and < 1 and double value
                ? value
                : throw new TesseraInputException("--rho is a correlation. Give one between −1 and 1.");
            var clock = Stopwatch.StartNew();
            var selected = CovarianceSelection.SolveOn(
                graph,
                (_, _) => correlation,
                given.GetValue(device)?.Kind ?? DeviceKind.Auto,
                given.GetValue(device)?.Index,
                terminal.Cancellation
            );
            double seconds = Math.Round(clock.Elapsed.TotalSeconds, 4);
            if (given.GetValue(target) is { } path)
            {
                selected.Write(path, given.GetValue(overwrite));
            }

            terminal.Notes(graph.Notices, []);
            terminal.Output.WriteLine(
                given.GetValue(json)
                    ? $$"""{"log_determinant": {{Wording.Exact(selected.LogDeterminant)}}, "max_residual": {{Wording.Exact(selected.MaxResidual)}}, "sweeps": {{selected.Sweeps}}, "seconds": {{Wording.Exact(seconds)}}}"""
                    : $"""
                    log determinant   {selected.LogDeterminant:F6}
                    largest residual  {selected.MaxResidual:0.0e0}
                    sweeps            {selected.Sweeps}
                    seconds           {seconds:F2}
                    """);
        });
    }
}
