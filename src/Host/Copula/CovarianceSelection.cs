using Tessera.Host.Files;
using Tessera.Host.Graphs;
using Tessera.Models.Copula;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cliques;

namespace Tessera;

/// <summary>
/// The precision matrix on a graph whose inverse has a unit diagonal, and given correlations between neighbours (Dempster 1972).
/// </summary>
public sealed class CovarianceSelection
{
    private CovarianceSelection(
        int size,
        IReadOnlyList<(int, int, double)> entries,
        double logDeterminant,
        double maxResidual,
        int sweeps
    ) => (Size, Entries, LogDeterminant, MaxResidual, Sweeps) = (size, entries, logDeterminant, maxResidual, sweeps);

    /// <summary>The number of rows.</summary>
    public int Size { get; }

    /// <summary>The lower triangle and the diagonal, counting from zero in the order of <see cref="Graph.Ids"/>.</summary>
    public IReadOnlyList<(int Row, int Column, double Value)> Entries { get; }

    /// <summary>That of the precision.</summary>
    public double LogDeterminant { get; }

    /// <summary>The furthest that the inverse is from its targets, as a separate factorisation finds it.</summary>
    public double MaxResidual { get; }

    /// <summary>How often iterative proportional scaling went over the cliques.</summary>
    public int Sweeps { get; }

    /// <summary>Finds the matrix.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="correlation">That of two neighbours, by their positions; the lesser comes first.</param>
    /// <param name="device">Where to compute.</param>
    /// <param name="cancellation">Stops it.</param>
    /// <exception cref="TesseraInputException">No positive definite matrix has these correlations.</exception>
    public static CovarianceSelection Solve(
        Graph graph,
        Func<int, int, double> correlation,
        DeviceKind device = DeviceKind.Auto,
        CancellationToken cancellation = default
    ) => SolveOn(graph, correlation, device, deviceIndex: null, cancellation);

    /// <summary>The same as <see cref="Solve"/>, on one of several GPUs.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="correlation">That of two neighbours, by their positions; the lesser comes first.</param>
    /// <param name="device">Where to compute.</param>
    /// <param name="deviceIndex">See <see cref="FitOptions.DeviceIndex"/>.</param>
    /// <param name="cancellation">Stops it.</param>
    /// <exception cref="TesseraInputException">No positive definite matrix has these correlations.</exception>
    public static CovarianceSelection SolveOn(
        Graph graph, Func<int, int, double> correlation, DeviceKind device, int? deviceIndex, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(graph);
        ArgumentNullException.ThrowIfNull(correlation);
        using var opened = DeviceChooser.Open(new(device, Environment.ProcessorCount, deviceIndex), Workload.Serial, _ => { });
        using var memory = new Workspace(opened);
        var pattern = graph.Adjacency().Plus(SparseMatrix.Identity(graph.NodeCount));
        double[] targets =
        [
            .. pattern
                .Entries()
                .Select(entry =>
                    entry.Row == entry.Column ? 1
                    : correlation(Math.Min(entry.Row, entry.Column), Math.Max(entry.Row, entry.Column)) is > -1 and < 1 and double value
                        ? value
                    : throw new TesseraInputException(
                        $"The correlation of {graph.Ids[entry.Row]} and {graph.Ids[entry.Column]} is not between −1 and 1. Give one that is."
                    )
                ),
        ];
        var scaling = CopulaGrid.Scaling(memory, graph.Adjacency(), lanes: 1);
        var values =
            scaling.Solve(new(targets.Length, 1, targets), cancellation)?.Values
            ?? throw new TesseraInputException(
                "No positive definite matrix was found with these correlations on this graph. Give weaker ones; a clique of k areas needs a common correlation above −1/(k − 1)."
            );
        var factor = new GraphFactor(
            memory,
            pattern,
            lanes: 1,
            needed => MemoryBudget.Require(needed, "Checking the result", "Use a smaller graph.")
        );
        double logDeterminant = factor.Factor(values)[0],
            residual = factor.Covariances().Values.Zip(targets, (found, wanted) => Math.Abs(found - wanted)).Max();
        return new(
            graph.NodeCount,
            [
                .. pattern
                    .Entries()
                    .Select((entry, k) => (entry.Row, entry.Column, values.Values[k]))
                    .Where(entry => entry.Row >= entry.Column),
            ],
            logDeterminant,
            residual,
            scaling.Sweeps
        );
    }

    /// <summary>Writes it as a MatrixMarket file, whole or not at all.</summary>
    /// <exception cref="TesseraInputException">The file exists, and <paramref name="overwrite"/> is false.</exception>
    public void Write(string path, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(path);
        OutputFile.WriteText(OutputFile.Named(path, ".mtx"), overwrite, writer => MatrixMarketFormat.Write(writer, Size, Entries));
    }
}
