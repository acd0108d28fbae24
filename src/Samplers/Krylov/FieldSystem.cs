namespace Tessera.Samplers.Krylov;

/// <summary>M = diag(weights) + scale · Q: the precision of a field, given data of those weights.</summary>
internal sealed class FieldSystem(FieldOperator structure)
{
    public FieldOperator Structure { get; } = structure;

    public VectorSpace Space => Structure.Space;

    /// <summary>Set the scales after changing them.</summary>
    public DeviceMatrix Weights { get; } = structure.Space.Vector();

    public DeviceMatrix Diagonal { get; } = structure.Space.Vector();

    /// <summary>Each copy's.</summary>
    public DeviceMatrix Scales { get; } = structure.Space.Scalars(1);

    public void Set(double scale)
    {
        Space.Device.Write([.. Enumerable.Repeat(scale, Space.Copies)], Scales);
        SumDiagonal();
    }

    public void Set(in DeviceMatrix scales, double factor = 1)
    {
        Space.Device.Run(new Combine(scales, Scales, factor));
        SumDiagonal();
    }

    /// <summary>target ← Mx, leaving xᵀMx in the space.</summary>
    public void Multiply(in DeviceMatrix x, in DeviceMatrix target) => Apply(ProductMode.Product, x, x, target);

    public void Apply(ProductMode mode, in DeviceMatrix x, in DeviceMatrix b, in DeviceMatrix target) =>
        Structure.Apply(new(mode, Diagonal, Scales, x, b, target, Space.Partial));

    /// <summary>Draws from N(0, M), which must be diagonally dominant. Solving with that draws from N(0, M⁻¹).</summary>
    public void Perturb(RandomStream random, int chain, in DeviceMatrix target)
    {
        Structure.LinkNoise(Scales, random, 2 * chain, target);
        Space.Device.Run(new AddOwnNoise(Space.Segments, Weights, Structure.Excess, Scales, target, random, 2 * chain + 1));
    }

    private void SumDiagonal()
    {
        Space.Copy(Weights, Diagonal);
        Space.AddMultiple(Scales, Structure.Diagonal, Diagonal);
    }
}

internal readonly struct AddOwnNoise(
    Segments segments,
    DeviceMatrix weights,
    DeviceMatrix excess,
    DeviceMatrix scales,
    DeviceMatrix target,
    RandomStream random,
    int chain
) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        double scale = scales.Read<T>(0, segments.Copy(row));
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T sd = T.Sqrt(Elementary.Max<T>(weights.Load<T>(block, column) + excess.Load<T>(block, column) * scale, 0.0));
            target.Store(
                block,
                column,
                T.MultiplyAdd(sd, random.Normal<T>(chain, block * VectorSpace.Width + column), target.Load<T>(block, column))
            );
        }
    }
}
