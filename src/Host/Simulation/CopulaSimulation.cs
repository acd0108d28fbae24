using Tessera.Models.Copula;

namespace Tessera;

/// <summary>Data drawn from a known marginal model, on a lattice.</summary>
public sealed class CopulaSimulation
{
    private CopulaSimulation(CopulaModel model, Table data, Graph graph, Table truth) =>
        (Model, Data, Graph, Truth) = (model, data, graph, truth);

    /// <inheritdoc cref="Simulation.Scenarios"/>
    public static IReadOnlyList<string> Scenarios => [.. CopulaScenario.All.Keys];

    /// <inheritdoc cref="Simulation.Model"/>
    public CopulaModel Model { get; }

    /// <inheritdoc cref="JointSimulation.Data"/>
    public Table Data { get; }

    /// <inheritdoc cref="JointSimulation.Graph"/>
    public Graph Graph { get; }

    /// <inheritdoc cref="Simulation.Truth"/>
    public Table Truth { get; }

    /// <inheritdoc cref="Simulation.Run"/>
    public static CopulaSimulation Run(string scenario, ulong seed = 1, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(scenario);
        var design = Simulation.Find(CopulaScenario.All, scenario);
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        var (data, graph) = design.Simulate(device, seed, cancellation);
        var names = new CompiledCopula(design.Model, data, new(device, graph, new(), cancellation)).ParameterNames;
        return new(design.Model, data, graph, new Table().With("parameter", names).With("value", design.Truth));
    }

    /// <inheritdoc cref="JointSimulation.Save"/>
    public void Save(string folder, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(folder);
        Simulation.Save(folder, overwrite, Data, Graph, Truth);
    }
}
