using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;

namespace Tessera;

/// <summary>A sparse, symmetric, positive definite matrix, for a <see cref="KrylovSolver"/>.</summary>
public sealed class PrecisionMatrix
{
    private readonly Func<Workspace, FieldOperator> upload;
    private readonly double[] weights;
    private readonly double scale;

    /// <summary>diag(weights) + scale · structure.</summary>
    private PrecisionMatrix(SparseMatrix structure, double scale, double[] weights, Func<Workspace, FieldOperator> upload)
    {
        (this.upload, this.scale, this.weights) = (upload, scale, weights);
        if (
            weights.Length != structure.Rows
            || !(scale >= 0 && double.IsFinite(scale))
            || !weights.All(weight => weight >= 0 && double.IsFinite(weight))
        )
        {
            throw new TesseraInputException(
                $"The matrix needs a finite precision and {Wording.Count(structure.Rows, "finite weight")}, none below zero. Give a weight for each node."
            );
        }

        var (diagonal, excess) = structure.DiagonalAndExcess();
        if (Enumerable.Range(0, Size).FirstOrDefault(node => !(weights[node] + scale * diagonal[node] > 0), -1) is >= 0 and int bad)
        {
            throw new TesseraInputException(
                $"The matrix's diagonal is not positive at {bad}, so it is not positive definite. Give that node a weight."
            );
        }

        IsDominant = excess.Index().All(node => weights[node.Index] + scale * node.Item >= -1e-12 * scale * diagonal[node.Index]);
        IsAttractive = IsDominant && structure.Entries().All(entry => entry.Row == entry.Column || entry.Value <= 0);
    }

    /// <summary>The number of rows.</summary>
    public int Size => weights.Length;

    internal bool IsDominant { get; }

    /// <summary>Whether it is a weighted graph's Laplacian plus a diagonal, as multigrid assumes.</summary>
    internal bool IsAttractive { get; }

    /// <summary>Whether the weights are large enough for Jacobi's preconditioner to be the fastest.</summary>
    internal bool IsWellWeighted => FieldSolver.LowWeight(weights) >= FieldSolver.JacobiShare * scale;

    /// <summary>From the entries of one triangle and the diagonal, counting from zero. Entries in the same place add up.</summary>
    /// <exception cref="TesseraInputException">
    /// An entry is out of range, both triangles are given, or the diagonal is not positive.
    /// </exception>
    public static PrecisionMatrix FromTriangle(int size, IEnumerable<(int Row, int Column, double Value)> entries)
    {
        ArgumentNullException.ThrowIfNull(entries);
        var given = entries.ToList();
        if (size < 1 || given.Exists(entry => (uint)entry.Row >= size || (uint)entry.Column >= size || !double.IsFinite(entry.Value))
            || (given.Exists(entry => entry.Row < entry.Column) && given.Exists(entry => entry.Row > entry.Column)))
        {
            throw new TesseraInputException(
                $"The matrix's entries must be finite, within rows and columns 0 to {size - 1}, and all in one triangle. Give each pair once."
            );
        }

        // The diagonal's excess plays the part of the data's weights, and the links are scaled to a mean size of 1.
        var whole = SparseAlgebra.FromEntries(
            size,
            size,
            given.Concat(given.Where(entry => entry.Row != entry.Column).Select(entry => (entry.Column, entry.Row, entry.Value)))
        );
        double[] weights = Array.ConvertAll(whole.DiagonalAndExcess().Excess, excess => Math.Max(0, excess));
        double scale = given
            .Where(entry => entry.Row != entry.Column && entry.Value != 0)
            .Select(entry => Math.Abs(entry.Value))
            .DefaultIfEmpty(1)
            .Average();
        var structure = whole
            .Plus(SparseAlgebra.Diagonal(Array.ConvertAll(weights, weight => -weight)))
            .ScaleRows([.. weights.Select(_ => 1 / scale)]);
        return new(structure, scale, weights, memory => new GraphOperator(memory, structure));
    }

    /// <summary>diag(weights) + precision · the graph's Laplacian, in the order of <see cref="Graph.Ids"/>.</summary>
    /// <exception cref="TesseraInputException">The weights do not fit the graph.</exception>
    public static PrecisionMatrix OnGraph(Graph graph, double precision, IEnumerable<double> weights)
    {
        ArgumentNullException.ThrowIfNull(graph);
        ArgumentNullException.ThrowIfNull(weights);
        var structure = graph.Laplacian();
        return new(structure, precision, [.. weights], memory => new GraphOperator(memory, structure));
    }

    /// <summary>
    /// The same for a mask's voxels that are not zero, in the grid's order, with face neighbours. Its products need no stored
    /// matrix.
    /// </summary>
    /// <exception cref="TesseraInputException">The weights do not fit the mask.</exception>
    public static PrecisionMatrix OnMask(Image mask, double precision, IEnumerable<double> weights)
    {
        ArgumentNullException.ThrowIfNull(mask);
        ArgumentNullException.ThrowIfNull(weights);
        var lattice = mask.Inside(new());
        var structure = lattice.Laplacian(holdsIslands: false);
        return new(structure, precision, [.. weights], memory => StencilOperator.Of(memory, structure, lattice.Grid.Sides, lattice.Voxels));
    }

    internal FieldSystem Upload(Workspace memory)
    {
        var system = new FieldSystem(upload(memory));
        system.Structure.Write(weights, system.Weights);
        system.Set(scale);
        return system;
    }
}
