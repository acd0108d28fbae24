using Tessera.Models.Joint;

namespace Tessera;

/// <summary>Data drawn from a known joint model, by one of the published designs, on a random map of the published size.</summary>
public sealed class JointSimulation
{
    private JointSimulation(JointModel model, Table data, Graph graph, Table truth) =>
        (Model, Data, Graph, Truth) = (model, data, graph, truth);

    /// <inheritdoc cref="Simulation.Scenarios"/>
    public static IReadOnlyList<string> Scenarios => [.. JointScenario.Published.Keys];

    /// <inheritdoc cref="Simulation.Model"/>
    public JointModel Model { get; }

    /// <summary>A row for each area.</summary>
    public Table Data { get; }

    /// <summary>The neighbours.</summary>
    public Graph Graph { get; }

    /// <inheritdoc cref="Simulation.Truth"/>
    public Table Truth { get; }

    /// <inheritdoc cref="Simulation.Run"/>
    public static JointSimulation Run(string scenario, ulong seed = 1, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(scenario);
        return Run(Simulation.Find(JointScenario.Published, scenario), seed, cancellation);
    }

    /// <summary>Writes <c>data.csv</c>, <c>graph.gal</c> and <c>truth.csv</c> to a folder.</summary>
    /// <exception cref="TesseraInputException">One of them exists, and <paramref name="overwrite"/> is false.</exception>
    public void Save(string folder, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(folder);
        Simulation.Save(folder, overwrite, Data, Graph, Truth);
    }

    internal static JointSimulation Run(JointScenario design, ulong seed, CancellationToken cancellation)
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        var (rows, graph) = design.Map();
        var compiled = design.Compile(rows, new(device, graph, new(), cancellation));
        return new(
            design.Model,
            design.Simulate(rows, graph, compiled, seed),
            graph,
            new Table().With("parameter", compiled.ParameterNames).With("value", design.Truth())
        );
    }
}
