using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>A symmetric matrix Q on a device. Each node has a slot in a <see cref="VectorSpace"/>; spare slots always hold zero.</summary>
internal abstract class FieldOperator
{
    protected FieldOperator(Workspace memory, SparseMatrix matrix, int[] slotOf, int blocks)
    {
        (Matrix, SlotOf, Space) = (matrix, slotOf, new(memory, blocks));
        var (diagonal, excess) = matrix.DiagonalAndExcess();
        (Diagonal, Excess, Ones) = (Upload(diagonal), Upload(excess), Upload([.. diagonal.Select(_ => 1.0)]));
    }

    public SparseMatrix Matrix { get; }

    public int[] SlotOf { get; }

    public int Size => SlotOf.Length;

    public int Slots => Space.Blocks * VectorSpace.Width;

    public VectorSpace Space { get; }

    public DeviceMatrix Diagonal { get; }

    /// <summary>The diagonal less the magnitudes of the rest of its row.</summary>
    public DeviceMatrix Excess { get; }

    public DeviceMatrix Ones { get; }

    public abstract void Apply(in ProductArguments arguments);

    /// <summary>Draws from N(0, scale · (Q − diag(<see cref="Excess"/>))): each link adds one normal to both its ends.</summary>
    public abstract void LinkNoise(double scale, RandomStream random, int chain, in DeviceMatrix target);

    /// <summary>target ← Q · source. Returns sourceᵀ · target.</summary>
    public double Multiply(in DeviceMatrix source, in DeviceMatrix target)
    {
        Apply(new(ProductMode.Product, Diagonal, 1, source, source, target, Space.Partial));
        return Space.Total();
    }

    public DeviceMatrix Upload(ReadOnlySpan<double> values)
    {
        var vector = Space.Vector();
        Write(values, vector);
        return vector;
    }

    [MethodImpl(Hot)]
    public void Write(ReadOnlySpan<double> values, in DeviceMatrix target, double spare = 0)
    {
        var slots = new double[Slots];
        Array.Fill(slots, spare);
        for (int node = 0; node < Size; node++)
        {
            slots[SlotOf[node]] = values[node];
        }

        Space.Device.Write(slots, target);
    }

    public double[] Read(in DeviceMatrix vector)
    {
        double[] slots = Space.Device.Read(vector).Values;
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

/// <summary>A product with M, whose diagonal is given, and whose other entries are <paramref name="scale"/> times Q's.</summary>
internal readonly struct ProductArguments(
    ProductMode mode,
    DeviceMatrix diagonal,
    double scale,
    DeviceMatrix x,
    DeviceMatrix b,
    DeviceMatrix target,
    DeviceMatrix partial
)
{
    public const double Damping = 0.85;

    public readonly DeviceMatrix Diagonal = diagonal, X = x, B = b, Target = target, Partial = partial;
    public readonly double Scale = scale;
    public readonly ProductMode Mode = mode;

    /// <summary>Stores one lane's result, given the part of Qx off the diagonal. Returns its term of the sum.</summary>
    [MethodImpl(Inline)]
    public T Finish<T>(int at, T x, T offDiagonal) where T : struct, ILane<T>
    {
        T diagonal = T.Load(Diagonal, Diagonal.Offset + at), result = T.MultiplyAdd(diagonal, x, offDiagonal * Scale), partner = x;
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
