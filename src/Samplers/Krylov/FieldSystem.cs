namespace Tessera.Samplers.Krylov;

/// <summary>M = diag(weights) + scale · Q: the precision of a field, given data of those weights.</summary>
internal sealed class FieldSystem(FieldOperator structure)
{
    public FieldOperator Structure { get; } = structure;

    public VectorSpace Space => Structure.Space;

    /// <summary>Call <see cref="Set"/> after changing them.</summary>
    public DeviceMatrix Weights { get; } = structure.Space.Vector();

    public DeviceMatrix Diagonal { get; } = structure.Space.Vector();

    public double Scale { get; private set; }

    public void Set(double scale)
    {
        Scale = scale;
        Space.Copy(Weights, Diagonal);
        Space.Add(Structure.Diagonal, Diagonal, scale);
    }

    /// <summary>target ← Mx, leaving xᵀMx in the space.</summary>
    public void Multiply(in DeviceMatrix x, in DeviceMatrix target) => Apply(ProductMode.Product, x, x, target);

    public void Apply(ProductMode mode, in DeviceMatrix x, in DeviceMatrix b, in DeviceMatrix target) =>
        Structure.Apply(new(mode, Diagonal, Scale, x, b, target, Space.Partial));

    /// <summary>Draws from N(0, M), which must be diagonally dominant. Solving with that draws from N(0, M⁻¹).</summary>
    public void Perturb(RandomStream random, int chain, in DeviceMatrix target)
    {
        Structure.LinkNoise(Scale, random, 2 * chain, target);
        Space.Device.Run(new AddOwnNoise(Space.Segments, Weights, Structure.Excess, Scale, target, random, 2 * chain + 1));
    }
}

internal readonly struct AddOwnNoise(
    Segments segments,
    DeviceMatrix weights,
    DeviceMatrix excess,
    double scale,
    DeviceMatrix target,
    RandomStream random,
    int chain
) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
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
