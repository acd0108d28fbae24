using Tessera.Host.Files;
using Tessera.Host.Graphs;
using Tessera.Host.Runs;
using Tessera.Models.Moran;
using Tessera.Models.Points;

namespace Tessera;

/// <summary>Data drawn from a known model, by one of the published simulation designs.</summary>
public sealed class Simulation
{
    private Simulation(RegressionModel model, Table data, Graph? graph, Table truth) =>
        (Model, Data, Graph, Truth) = (model, data, graph, truth);

    /// <summary>The names of the designs.</summary>
    public static IReadOnlyList<string> Scenarios => [.. LatticeScenario.Published.Keys, .. PointScenario.Published.Keys];

    /// <summary>The model that made the data.</summary>
    public RegressionModel Model { get; }

    /// <summary>The data, with each row's true mean and spatial effect.</summary>
    public Table Data { get; }

    /// <summary>More rows like them, to test predictions on; null for a lattice.</summary>
    public Table? HeldOut { get; private init; }

    /// <summary>The neighbours; null for points.</summary>
    public Graph? Graph { get; }

    /// <summary>The true <c>value</c> of each <c>parameter</c>.</summary>
    public Table Truth { get; }

    /// <summary>Draws one data set.</summary>
    /// <exception cref="TesseraInputException">There is no such scenario.</exception>
    public static Simulation Run(string scenario, ulong seed = 1, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(scenario);
        Find(Scenarios.ToDictionary(name => name), scenario);
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        if (PointScenario.Published.TryGetValue(scenario, out var points))
        {
            var rows = points.Simulate(device, seed);
            return new(points.Model, rows.SelectRows(rows.RowsWhere(row => row < PointScenario.Fitted)), null, PointScenario.Truth)
            {
                HeldOut = rows.SelectRows(rows.RowsWhere(row => row >= PointScenario.Fitted)),
            };
        }

        var design = LatticeScenario.Published[scenario];
        var (data, graph) = design.Simulate(device, seed, cancellation);
        return new(design.Model, data, graph, design.Truth);
    }

    /// <summary>Writes <c>data.csv</c>, <c>truth.csv</c>, and <c>graph.gal</c> or <c>held-out.csv</c> to a folder.</summary>
    /// <exception cref="TesseraInputException">One of them exists, and <paramref name="overwrite"/> is false.</exception>
    public void Save(string folder, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(folder);
        Save(folder, overwrite, Data, Graph, Truth, HeldOut);
    }

    internal static T Find<T>(IReadOnlyDictionary<string, T> designs, string scenario) =>
        designs.TryGetValue(scenario, out var design)
            ? design
            : throw new TesseraInputException($"There is no scenario {Wording.Quote(scenario)}. {Wording.Suggest(scenario, designs.Keys)}");

    internal static void Save(string folder, bool overwrite, Table data, Graph? graph, Table truth, Table? heldOut = null) =>
        Save(
            folder,
            overwrite,
            [
                ResultFile.Csv("data.csv", data),
                graph is null
                    ? ResultFile.Csv("held-out.csv", heldOut!)
                    : ResultFile.Text("graph.gal", writer => GalFormat.Write(writer, graph)),
                ResultFile.Csv("truth.csv", truth),
            ]
        );

    internal static void Save(string folder, bool overwrite, List<ResultFile> files)
    {
        files.ForEach(file => OutputFile.RequireWritable(Path.Combine(folder, file.Name), overwrite));
        files.ForEach(file => OutputFile.Write(Path.Combine(folder, file.Name), overwrite, file.Write));
    }
}
