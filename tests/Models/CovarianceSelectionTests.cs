using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Tests;

public sealed class CovarianceSelectionTests
{
    /// <summary>The expected values come from Newton's method on dense matrices.</summary>
    [Theory]
    [InlineData(10, 0.5, 43.955339)]
    [InlineData(10, 0.7, 92.148046)]
    [InlineData(20, 0.7, 381.583825)]
    [InlineData(20, 0.95, 1093.937960)]
    [InlineData(40, 0.7, 1550.865265)]
    public void ALatticeHasItsKnownLogDeterminant(int side, double rho, double expected) =>
        Assert.Equal(expected, CovarianceSelection.Solve(Graph.Lattice(side, side), (_, _) => rho, DeviceKind.Cpu).LogDeterminant, 1e-4);

    [SkippableTheory]
    [InlineData("ncsids", 0.5)]
    [InlineData("ncsids", 0.99)]
    [InlineData("slovenia", 0.99)]
    [InlineData("glasgow", 0.99)]
    [InlineData("scotland", 0.99)]
    public void OnARealMapTheInverseMeetsItsTargets(string map, double rho) =>
        CheckInverse(map == "ncsids" ? Sids.Graph : GraphFile.Read(Places.Reference($"areal/{map}/{map}.gal")), (_, _) => rho);

    [Fact]
    public void StrengthsThatExplodeFromIndependenceConvergeOnAWideLattice()
    {
        using var device = CpuDevice.Open(1);
        using var memory = new Workspace(device);
        var grid = new CopulaGrid(memory, Graph.Lattice(40, 40).Adjacency(), isCar: false, default);
        int[] steps = [.. Enumerable.Range(0, 8).Select(k => 46 + 4 * k)];

        grid.Prepare(steps);

        double[] logDeterminants = Array.ConvertAll(steps, step => grid.Precision(step).LogDeterminant);
        Assert.Equal(logDeterminants.Order(), logDeterminants);
    }

    [Fact]
    public void EachPairMayHaveItsOwnCorrelationAndIslandsAreIndependent() =>
        CheckInverse(
            Graph.FromEdges(["a", "b", "c", "d", "e", "f"], [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("d", "e"), ("c", "e")]),
            (i, j) => 0.15 * (j - 2 * i)
        );

    [Fact]
    public void CorrelationsThatNoMatrixHasAreRefused()
    {
        Check.Refused(() => CovarianceSelection.Solve(Sids.Graph, (_, _) => -0.6, DeviceKind.Cpu), "No positive definite matrix");
        Check.Refused(
            () => CovarianceSelection.Solve(Graph.Lattice(2, 2), (i, j) => i + j == 1 ? -0.9 : 0.9, DeviceKind.Cpu),
            "No positive definite matrix"
        );
        Check.Refused(() => CovarianceSelection.Solve(Sids.Graph, (_, _) => 1, DeviceKind.Cpu), "not between");
    }

    private static void CheckInverse(Graph graph, Func<int, int, double> target)
    {
        var selected = CovarianceSelection.Solve(graph, target, DeviceKind.Cpu);
        var precision = CreateMatrix.Dense<double>(graph.NodeCount, graph.NodeCount);
        foreach (var (row, column, value) in selected.Entries)
        {
            precision[row, column] = precision[column, row] = value;
        }

        var inverse = precision.Inverse();
        Assert.Equal(graph.NodeCount + graph.Edges.Count(), selected.Entries.Count);
        Check.Close(
            selected.Entries.Select(entry => entry.Row == entry.Column ? 1 : target(entry.Column, entry.Row)),
            selected.Entries.Select(entry => inverse[entry.Row, entry.Column]),
            1e-8
        );
        Check.Close(precision.Cholesky().DeterminantLn, selected.LogDeterminant, 1e-9);
    }
}
