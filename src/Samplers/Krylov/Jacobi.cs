namespace Tessera.Samplers.Krylov;

/// <summary>A positive definite approximation to the inverse of a <see cref="FieldSystem"/>.</summary>
internal interface IPreconditioner
{
    /// <summary>Is called after the system has changed.</summary>
    void Prepare();

    /// <summary>z ← the approximate M⁻¹r, leaving rᵀz in the space.</summary>
    void Apply(in DeviceMatrix r, in DeviceMatrix z);
}

/// <summary>A preconditioner of the form (CCᵀ)⁻¹, which sampling and determinants need.</summary>
internal interface IFactoredPreconditioner : IPreconditioner
{
    /// <summary>ln |CCᵀ| is the sum of their logarithms.</summary>
    DeviceMatrix Pivots { get; }

    /// <summary>target ← C⁻¹ · source.</summary>
    void SolveLower(in DeviceMatrix source, in DeviceMatrix target);

    /// <summary>target ← C⁻ᵀ · source.</summary>
    void SolveUpper(in DeviceMatrix source, in DeviceMatrix target);
}

internal sealed class Jacobi(FieldSystem system) : IFactoredPreconditioner
{
    public DeviceMatrix Pivots => system.Diagonal;

    public void Prepare()
    {
    }

    public void Apply(in DeviceMatrix r, in DeviceMatrix z) => Divide(r, z, 1);

    public void Divide(in DeviceMatrix r, in DeviceMatrix z, double scale) => Run(r, z, scale, isRoot: 0);

    public void SolveLower(in DeviceMatrix source, in DeviceMatrix target) => Run(source, target, 1, isRoot: 1);

    public void SolveUpper(in DeviceMatrix source, in DeviceMatrix target) => SolveLower(source, target);

    private void Run(in DeviceMatrix source, in DeviceMatrix target, double scale, int isRoot) =>
        system.Space.Device.Run(new DivideByDiagonal(system.Space.Segments, Pivots, isRoot, scale, source, target, system.Space.Partial));
}

internal readonly struct DivideByDiagonal(
    Segments segments,
    DeviceMatrix diagonal,
    int isRoot,
    double scale,
    DeviceMatrix source,
    DeviceMatrix target,
    DeviceMatrix partial
) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 10);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T divisor = diagonal.Load<T>(block, column), value = source.Load<T>(block, column);
            T result = T.IfLess(0.0, divisor, value * scale / (isRoot == 0 ? divisor : T.Sqrt(divisor)), 0.0);
            target.Store(block, column, result);
            sum = T.MultiplyAdd(value, result, sum);
        }

        partial.StoreSum(row, column, sum);
    }
}
