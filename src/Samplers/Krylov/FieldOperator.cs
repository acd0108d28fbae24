using System.Buffers;
using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// A symmetric matrix Q on a device. Each node has a slot in every copy of a <see cref="VectorSpace"/>; spare slots always hold zero.
/// </summary>
internal abstract class FieldOperator
{
    private readonly DeviceMatrix unitScales;

    protected FieldOperator(Workspace memory, SparseMatrix matrix, int[] slotOf, int blocks, int copies)
    {
        Matrix = matrix;
        SlotOf = slotOf;
        Space = new(memory, blocks, copies);
        var (diagonal, excess) = matrix.DiagonalAndExcess();
        Diagonal = Upload(diagonal);
        Excess = Upload(excess);
        Ones = Upload([.. diagonal.Select(_ => 1.0)]);
        unitScales = memory.Upload([.. Enumerable.Repeat(1.0, copies)]);
    }

    public SparseMatrix Matrix { get; }

    public int[] SlotOf { get; }

    public int Size => SlotOf.Length;

    /// <summary>Those of one copy.</summary>
    public int Slots => Space.Segments.BlocksPerCopy * VectorSpace.Width;

    public VectorSpace Space { get; }

    public DeviceMatrix Diagonal { get; }

    /// <summary>The diagonal less the magnitudes of the rest of its row.</summary>
    public DeviceMatrix Excess { get; }

    public DeviceMatrix Ones { get; }

    public abstract void Apply(in ProductArguments arguments);

    /// <summary>Draws from N(0, scale · (Q − diag(<see cref="Excess"/>))): each link adds one normal to both its ends.</summary>
    public abstract void LinkNoise(in DeviceMatrix scales, RandomStream random, int chain, in DeviceMatrix target);

    /// <summary>The same matrix, for a batch of chains.</summary>
    public abstract FieldOperator WithCopies(int copies);

    /// <summary>target ← Q · source, leaving sourceᵀ · target in the space.</summary>
    public void Multiply(in DeviceMatrix source, in DeviceMatrix target) =>
        Apply(new(ProductMode.Product, Diagonal, unitScales, source, source, target, Space.Partial));

    public DeviceMatrix Upload(ReadOnlySpan<double> values)
    {
        var vector = Space.Vector();
        Write(values, vector);
        return vector;
    }

    /// <summary>Writes the same values to every copy.</summary>
    [MethodImpl(Hot)]
    public void Write(ReadOnlySpan<double> values, in DeviceMatrix target, double spare = 0)
    {
        double[] slots = ArrayPool<double>.Shared.Rent(Slots);
        Array.Fill(slots, spare);
        for (int node = 0; node < Size; node++)
        {
            slots[SlotOf[node]] = values[node];
        }

        for (int copy = 0; copy < Space.Copies; copy++)
        {
            Space.Device.Write(slots.AsSpan(0, Slots), Space.CopyOf(target, copy));
        }

        ArrayPool<double>.Shared.Return(slots);
    }

    public double[] Read(in DeviceMatrix vector, int copy = 0)
    {
        double[] slots = Space.Device.Read(Space.CopyOf(vector, copy)).Values;
        return Array.ConvertAll(SlotOf, slot => slots[slot]);
    }

    /// <summary>A matrix with a row for each node, given one for each slot.</summary>
    public SparseMatrix RowsBySlot(SparseMatrix rows)
    {
        var starts = new int[Slots + 1];
        for (int node = 0; node < Size; node++)
        {
            starts[SlotOf[node] + 1] = rows.ColumnsOf(node).Length;
        }

        for (int slot = 0; slot < Slots; slot++)
        {
            starts[slot + 1] += starts[slot];
        }

        return new(rows.ColumnCount, starts, rows.Columns, rows.Values);
    }

    public SparseMatrix ColumnsBySlot(SparseMatrix columns) =>
        new(Slots, columns.RowStarts, Array.ConvertAll(columns.Columns, node => SlotOf[node]), columns.Values);
}

/// <summary>What to make of Mx, and what to sum on the way.</summary>
internal enum ProductMode
{
    /// <summary>Mx, and xᵀMx.</summary>
    Product,

    /// <summary>b − Mx.</summary>
    Residual,

    /// <summary>A damped Jacobi step from x, and its dot product with b.</summary>
    Smooth,
}

/// <summary>A product with M, whose diagonal is given, and whose other entries are each copy's scale times Q's.</summary>
internal readonly struct ProductArguments(
    ProductMode mode,
    DeviceMatrix diagonal,
    DeviceMatrix scales,
    DeviceMatrix x,
    DeviceMatrix b,
    DeviceMatrix target,
    DeviceMatrix partial
)
{
    public const double Damping = 0.85;

    public readonly DeviceMatrix Diagonal = diagonal, X = x, B = b, Target = target, Partial = partial;
    public readonly DeviceMatrix Scales = scales;
    public readonly ProductMode Mode = mode;

    /// <summary>Stores one lane's result, given the part of Mx off the diagonal. Returns its term of the sum.</summary>
    [MethodImpl(Inline)]
    public T Finish<T>(int at, T x, T offDiagonal) where T : struct, ILane<T>
    {
        T diagonal = T.Load(Diagonal, Diagonal.Offset + at), result = T.MultiplyAdd(diagonal, x, offDiagonal), partner = x;
        if (Mode != ProductMode.Product)
        {
            partner = T.Load(B, B.Offset + at);
            result = Mode == ProductMode.Residual ? partner - result : x + (partner - result) * Damping / diagonal;
        }

        result = T.IfLess(0.0, diagonal, result, 0.0);
        T.Store(Target, Target.Offset + at, result);
        return result * partner;
    }
}
