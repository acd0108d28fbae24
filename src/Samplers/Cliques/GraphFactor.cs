using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;

namespace Tessera.Samplers.Cliques;

/// <summary>
/// The Cholesky factors of a batch of matrices on one graph. Their values have a row for each entry of its pattern, and a column
/// for each member.
/// </summary>
internal sealed class GraphFactor
{
    private readonly Workspace memory;
    private readonly SparseCholesky cholesky;
    private readonly int[] slots;
    private readonly DeviceMatrix factor, vectors;
    private readonly DeviceIndices positions;

    public GraphFactor(Workspace memory, SparseMatrix pattern, int lanes, Action<double>? requireRoom = null)
    {
        (this.memory, cholesky) = (
            memory,
            new(memory, pattern, entries => requireRoom?.Invoke(entries * 3.5 * (DeviceMatrix.Pad(lanes) | DeviceMatrix.Alignment)))
        );
        int[] position = cholesky.Layout.Position;
        slots = [.. pattern.Entries().Select(entry => cholesky.Layout.Slot(position[entry.Row], position[entry.Column]))];
        (factor, vectors, positions) = (memory.Matrix(cholesky.Slots, lanes), memory.Matrix(cholesky.Size, lanes), memory.Upload(position));
        Order = EliminationTree.Inverse(position);
    }

    /// <summary>The node in each of the factor's rows.</summary>
    public int[] Order { get; }

    /// <summary>Returns the log determinants; NaN for a matrix that is not positive definite.</summary>
    public double[] Factor(Matrix values)
    {
        var placed = new Matrix(factor.Rows, factor.Columns);
        for (int entry = 0; entry < slots.Length; entry++)
        {
            values.Row(entry).CopyTo(placed.Row(slots[entry]));
        }

        memory.Device.Write(placed.Values, factor);
        cholesky.Factor(factor, logPivots: vectors);
        var pivots = memory.Device.Read(vectors);
        return [.. Enumerable.Range(0, factor.Columns).Select(lane => pivots.Column(lane).Sum())];
    }

    /// <summary>The inverses, on the pattern.</summary>
    public Matrix Covariances()
    {
        using var scratch = new Workspace(memory.Device);
        DeviceMatrix inverse = scratch.Matrix(factor.Rows, factor.Columns), onPattern = scratch.Matrix(slots.Length, factor.Columns);
        cholesky.SelectedInverse(factor, inverse);
        memory.Device.Run(new GatherRows(inverse, scratch.Upload(slots), onPattern));
        return memory.Device.Read(onPattern);
    }

    /// <summary>A normal draw with each precision.</summary>
    public void Draw(RandomStream random, in DeviceMatrix target)
    {
        memory.Device.Run(new FillNormal(vectors, random));
        cholesky.SolveUpper(factor, vectors);
        memory.Device.Run(new GatherRows(vectors, positions, target));
    }

    /// <summary>See <see cref="SparseCholesky.SolveLowerMany"/>. Each vector's rows are in the factor's <see cref="Order"/>.</summary>
    public void Whiten(in DeviceMatrix stack) => cholesky.SolveLowerMany(factor, stack);

    /// <summary>VᵀQ⁻¹V for each Q.</summary>
    public Matrix[] Congruences(Matrix v)
    {
        Matrix[] whitened =
        [
            .. Enumerable
                .Range(0, v.Columns)
                .Select(j =>
                {
                    memory.Device.Write(Matrix.Build(v.Rows, factor.Columns, (i, _) => v[Order[i], j]).Values, vectors);
                    cholesky.SolveLower(factor, vectors);
                    return memory.Device.Read(vectors).Transpose();
                }),
        ];
        return
        [
            .. Enumerable
                .Range(0, factor.Columns)
                .Select(lane => Matrix.Build(v.Columns, v.Columns, (j, k) => Vectors.Dot(whitened[j].Row(lane), whitened[k].Row(lane)))),
        ];
    }
}
