using Tessera.Samplers.Algebra;
using Tessera.Samplers.Eigen;

namespace Tessera.Models.Moran;

/// <summary>The leading eigenvectors M of the Moran operator P⊥AP⊥ (Hughes and Haran 2013).</summary>
/// <param name="Vectors">M: a row for each node, a column for each eigenvector.</param>
/// <param name="Eigenvalues">Their eigenvalues, largest first.</param>
/// <param name="SplitsATie">Whether the next eigenvalue equals the last, which makes the basis arbitrary.</param>
internal sealed record MoranBasis(Matrix Vectors, double[] Eigenvalues, bool SplitsATie)
{
    public const int HighestRank = 2000;

    /// <summary>What a rank that is still to be chosen is taken for, in judging the size of a job.</summary>
    public const int UsualRank = 100;

    /// <summary>Eigenvalues this close are equal, and this small are zero.</summary>
    private const double Negligible = 1e-7;

    /// <summary>What takes an eigenvalue to its eigenvector's Moran's I: n / 1ᵀA1.</summary>
    public static double Standardiser(Graph graph) => graph.NodeCount / (2.0 * graph.EdgeCount);

    /// <summary>Up to <paramref name="most"/> eigenvectors whose standardised eigenvalues exceed the threshold.</summary>
    /// <param name="device">Where to compute.</param>
    /// <param name="graph">Gives A.</param>
    /// <param name="covariates">Vectors over the nodes, which P⊥ removes. They may be dependent.</param>
    /// <param name="most">The rank wanted.</param>
    /// <param name="threshold">At least zero: a negative eigenvalue is a pattern of repulsion.</param>
    /// <param name="cancellation">Stops the search.</param>
    /// <param name="fillsBorders">
    /// Whether a node counts as its own neighbour in place of those that it lacks. If not, every pattern fades towards the border.
    /// </param>
    /// <param name="tolerance">That of the eigensolver.</param>
    public static MoranBasis Compute(
        Device device,
        Graph graph,
        IEnumerable<double[]> covariates,
        int most,
        double threshold,
        CancellationToken cancellation,
        bool fillsBorders = false,
        double tolerance = SubspaceEigensolver.Tolerance
    )
    {
        var removed = new Orthonormal();
        foreach (double[] covariate in covariates)
        {
            removed.TryAdd(covariate, out _);
        }

        // One more than is wanted shows whether the cut falls between equal eigenvalues.
        int count = Math.Min(most + 1, graph.NodeCount);
        MemoryBudget.RequireOn(
            device,
            3.0 * graph.NodeCount * SubspaceEigensolver.BlockWidth(graph.NodeCount, count),
            $"A Moran basis of rank {most} on {Wording.Count(graph.NodeCount, "node")}",
            "Choose a lower rank.");
        using var memory = new Workspace(device);
        using var solver = new SubspaceEigensolver(
            device,
            new ProjectedOperator(memory, fillsBorders ? WithLoops(graph) : graph.Adjacency(), removed.Basis),
            count
        );
        double floor = Math.Max(Negligible, threshold / Standardiser(graph));
        solver.Solve(count, floor, cancellation, tolerance);

        double[] values = [.. solver.Values.Take(most).TakeWhile(value => value > floor)];
        int rank = values.Length;
        bool tied = rank > 0 && rank < count && values[^1] - solver.Values[rank] < Negligible;
        return new(device.Read(solver.Eigenvectors.SliceColumns(0, rank)), values, tied);
    }

    /// <summary>The same space in the axes where MᵀQM is diagonal, with that diagonal.</summary>
    public (Matrix Vectors, double[] Penalty) DiagonalisePenalty(Device device, Graph graph) =>
        DiagonalisePenalty(device, graph.Laplacian());

    /// <summary>The same for any Q.</summary>
    public (Matrix Vectors, double[] Penalty) DiagonalisePenalty(Device device, SparseMatrix precision)
    {
        using var memory = new Workspace(device);
        DeviceMatrix vectors = memory.Upload(Vectors), image = memory.Matrix(Vectors.Rows, Vectors.Columns);
        device.Run(new SparseProduct(precision.Upload(memory), vectors, image));
        var penalty = SymmetricEigen.Of(device.Gram(vectors, image));
        device.Multiply(vectors, memory.Upload(penalty.VectorRows.Transpose()), image);

        // A pattern that is constant on each component has no differences between neighbours to penalise.
        return (device.Read(image), Array.ConvertAll(penalty.Values, value => value < 1e-10 ? 0 : value));
    }

    /// <summary>The penalties, where a pattern that has none, being constant on each piece, takes the least of the others.</summary>
    public static double[] Floored(double[] penalties) =>
        penalties.Where(value => value > 1e-10).DefaultIfEmpty(1).Min() is var least
            ? Array.ConvertAll(penalties, value => Math.Max(value, least))
            : [];

    private static SparseMatrix WithLoops(Graph graph)
    {
        int[] degrees = [.. Enumerable.Range(0, graph.NodeCount).Select(graph.Degree)];
        int most = degrees.Max();
        return graph.Adjacency().Plus(SparseAlgebra.Diagonal([.. degrees.Select(degree => (double)most - degree)]));
    }
}
