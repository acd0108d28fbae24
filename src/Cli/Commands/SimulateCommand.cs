using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class SimulateCommand : Command
{
    private const string StudyScenario = "fmri-study";

    public SimulateCommand(Terminal terminal)
        : base("simulate", "Draw data from a published simulation design.")
    {
        string[] scenarios =
        [
            .. Simulation.Scenarios,
            .. JointSimulation.Scenarios,
            .. CopulaSimulation.Scenarios,
            .. FmriSimulation.Scenarios,
            StudyScenario,
            .. ImageSimulation.Scenarios,
        ];
        var scenario = this.WithArgument("scenario", string.Join(", ", scenarios));
        var folder = this.With(Text("--out", "FOLDER", "Where to write the data and the truth.", required: true));
        var mask = this.With(
            Text("--mask", "FILE", $"The voxels, for {string.Join(", ", ImageSimulation.Scenarios)}. Default: a ball of 17,000.")
        );
        var seed = this.With(Seed());
        var overwrite = this.With(Overwrite());
        var quiet = this.With(Quiet());
        SetAction(given =>
        {
            string name = given.GetRequiredValue(scenario);
            var request = new Request(
                name,
                given.GetValue(seed) ?? 1,
                given.GetRequiredValue(folder),
                given.GetValue(overwrite),
                terminal.Cancellation
            );
            var (size, command) =
                ImageSimulation.Scenarios.Contains(name) ? Images(request, given.GetValue(mask))
                : given.GetValue(mask) is not null && scenarios.Contains(name)
                    ? throw new TesseraInputException($"{name} has a grid of its own. Remove --mask.")
                : Simulation.Scenarios.Contains(name) ? Rows(request)
                : JointSimulation.Scenarios.Contains(name) ? Joint(request)
                : CopulaSimulation.Scenarios.Contains(name) ? Marginal(request)
                : FmriSimulation.Scenarios.Contains(name) ? Activation(request)
                : name == StudyScenario ? Study(request)
                : throw new TesseraInputException($"There is no scenario {Wording.Quote(name)}. {Wording.Suggest(name, scenarios)}");
            if (!given.GetValue(quiet))
            {
                terminal.Output.WriteLine($"Wrote {size} to {request.Folder}. To fit the true model:\ntessera {command}");
            }
        });
    }

    private static (string Size, string Command) Rows(Request request)
    {
        var simulation = Simulation.Run(request.Scenario, request.Seed, request.Cancellation);
        simulation.Save(request.Folder, request.Overwrite);
        return (Wording.Count(simulation.Data.RowCount, "row"),
            $"fit \"{simulation.Model}\" --family {simulation.Model.Family} --data {request.Quoted("data.csv")}"
            + (simulation.Graph is null ? "" : $" --graph {request.Quoted("graph.gal")}"));
    }

    private static (string Size, string Command) Joint(Request request)
    {
        var simulation = JointSimulation.Run(request.Scenario, request.Seed, request.Cancellation);
        var responses = simulation.Model.Responses;
        simulation.Save(request.Folder, request.Overwrite);
        return (Wording.Count(simulation.Data.RowCount, "row"),
            $"fit {string.Join(' ', responses.Select(response => $"\"{response}\""))} --joint \"{simulation.Model.Term}\" --family {string.Join(',', responses.Select(response => response.Family))}"
                + $"{(responses[0].Trials is { } trials ? $" --trials {trials}" : "")} --data {request.Quoted("data.csv")} --graph {request.Quoted("graph.gal")}"
        );
    }

    private static (string Size, string Command) Marginal(Request request)
    {
        var simulation = CopulaSimulation.Run(request.Scenario, request.Seed, request.Cancellation);
        simulation.Save(request.Folder, request.Overwrite);
        return (Wording.Count(simulation.Data.RowCount, "row"),
            $"copula \"{simulation.Model.Margins}\" --dependence {CopulaCommand.Dependences.First(named => named.Value == simulation.Model.Dependence).Key} --id id "
            + $"--data {request.Quoted("data.csv")} --graph {request.Quoted("graph.gal")}");
    }

    private static (string Size, string Command) Activation(Request request)
    {
        var simulation = FmriSimulation.Run(request.Scenario, request.Seed, request.Cancellation);
        simulation.Save(request.Folder, request.Overwrite);
        return (
            Wording.Count(simulation.Data.Bold.VolumeCount, "volume"),
            $"fmri --bold {request.Quoted("bold.nii.gz")} --events {request.Quoted("events.tsv")} --hrf gamma --drift polynomial --drift-degree {simulation.Model.DriftDegree}"
        );
    }

    private static (string Size, string Command) Study(Request request)
    {
        FmriStudy.Simulate(request.Folder, request.Seed, request.Overwrite);
        return ("a BIDS study", $"fmri --bids \"{request.Folder}\" --task faces --contrast \"faces - shapes\" --out subjects");
    }

    private static (string Size, string Command) Images(Request request, string? mask)
    {
        var simulation = ImageSimulation.Run(request.Scenario, request.Seed, mask is null ? null : ImageFile.Read(mask));
        simulation.Save(request.Folder, request.Overwrite);
        return (
            Wording.Count(simulation.Images.Values.Sum(column => column.Count), "image"),
            $"fit \"{simulation.Model}\" --family {simulation.Model.Family} --data {request.Quoted("subjects.csv")} --mask {request.Quoted("mask.nii.gz")}"
        );
    }

    private sealed record Request(string Scenario, ulong Seed, string Folder, bool Overwrite, CancellationToken Cancellation)
    {
        public string Quoted(string file) => $"\"{Path.Combine(Folder, file)}\"";
    }
}
