namespace Tessera.Samplers.Krylov;

/// <summary>
/// Preconditioned conjugate gradients from zero. Its scalars stay on the device, and are read only to test convergence:
/// that the residual's preconditioned norm has fallen by the tolerance.
/// </summary>
internal sealed class ConjugateGradient(FieldSystem system, double tolerance, int mostIterations = ConjugateGradient.DefaultLimit)
{
    public const int DefaultLimit = 10_000;

    /// <summary>Where pᵀMp is kept. rᵀz is kept at 0 and 1 in turn.</summary>
    public const int Curvature = 2;

    private const int BetweenTests = 2;

    private readonly VectorSpace space = system.Space;
    private readonly DeviceMatrix r = system.Space.Vector(),
        z = system.Space.Vector(),
        p = system.Space.Vector(),
        scalars = system.Space.Memory.Vector(3);
    private readonly double[] onHost = new double[3];

    /// <summary>Those of the last solve.</summary>
    public int Iterations { get; private set; }

    /// <summary>x ← M⁻¹b. Returns false, with x undefined, if b is not finite.</summary>
    /// <exception cref="NotConvergedException">The tolerance was not reached.</exception>
    public bool Solve(IPreconditioner preconditioner, in DeviceMatrix b, in DeviceMatrix x)
    {
        space.Copy(b, r);
        space.Clear(x);
        preconditioner.Apply(r, p);
        space.Finish(scalars, 0);
        double start = Read(0), left = start;
        if (!double.IsFinite(start))
        {
            return false;
        }

        for (Iterations = 0; !(Math.Abs(left) <= tolerance * tolerance * start);)
        {
            if (Iterations >= mostIterations || !(left > 0))
            {
                throw new NotConvergedException(
                    Iterations >= mostIterations
                        ? FormattableString.Invariant(
                            $"A linear solve reached only {Math.Sqrt(left / start):G2} in {Iterations} iterations, and not its tolerance of {tolerance:G2}. The matrix is too ill-conditioned for it."
                        )
                        : "A linear solve broke down: the matrix, or its preconditioner, is not positive definite."
                );
            }

            for (int step = 0; step < BetweenTests; step++)
            {
                Iterate(preconditioner, x, Iterations++ & 1);
            }

            left = Read(Iterations & 1);
        }

        return true;
    }

    /// <summary>z holds Mp, and then the preconditioned residual. Jacobi's is computed in the same pass as the residual.</summary>
    private void Iterate(IPreconditioner preconditioner, in DeviceMatrix x, int old)
    {
        system.Multiply(p, z);
        space.Finish(scalars, Curvature);
        bool isFused = preconditioner is Jacobi;
        space.Device.Run(
            new AdvanceResidual(space.Segments, scalars, old, r, z, system.Diagonal.SliceRows(0, isFused ? space.Blocks : 0), space.Partial)
        );
        if (!isFused)
        {
            preconditioner.Apply(r, z);
        }

        space.Finish(scalars, 1 - old);
        space.Device.Run(new AdvanceDirection(space.Segments, scalars, old, z, p, x));
    }

    private double Read(int index)
    {
        space.Device.Read(scalars, onHost);
        return onHost[index];
    }
}

/// <summary>r ← r − α Mp; and with a diagonal, z ← r over it, summing rᵀz.</summary>
internal readonly struct AdvanceResidual(
    Segments segments,
    DeviceMatrix scalars,
    int old,
    DeviceMatrix r,
    DeviceMatrix z,
    DeviceMatrix diagonal,
    DeviceMatrix partial
) : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 12);

    /// <summary>
    /// One scalar over another, or zero once the solution is exact. A curvature that is not positive gives NaN, which ends the
    /// solve.
    /// </summary>
    [MethodImpl(Inline)]
    public static T Ratio<T>(in DeviceMatrix scalars, int top, int bottom)
        where T : struct, ILane<T> =>
        scalars.Read<T>(0, top) == 0
            ? 0.0
            : T.IfLess(0.0, scalars.Read<T>(0, bottom), scalars.Read<T>(0, top) / scalars.Read<T>(0, bottom), double.NaN);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T alpha = Ratio<T>(scalars, old, ConjugateGradient.Curvature), sum = 0.0;
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            T residual = r.Load<T>(block, column) - alpha * z.Load<T>(block, column);
            r.Store(block, column, residual);
            if (diagonal.Rows > 0)
            {
                T divisor = diagonal.Load<T>(block, column), scaled = T.IfLess(0.0, divisor, residual / divisor, 0.0);
                z.Store(block, column, scaled);
                sum = T.MultiplyAdd(residual, scaled, sum);
            }
        }

        partial.Store(row, column, sum);
    }
}

/// <summary>x ← x + αp, and p ← z + βp.</summary>
internal readonly struct AdvanceDirection(Segments segments, DeviceMatrix scalars, int old, DeviceMatrix z, DeviceMatrix p, DeviceMatrix x)
    : IKernel
{
    public WorkGrid Grid => segments.Grid(cost: 8);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T alpha = AdvanceResidual.Ratio<T>(scalars, old, ConjugateGradient.Curvature),
            beta = AdvanceResidual.Ratio<T>(scalars, 1 - old, old);
        for (int block = segments.First(row), end = segments.End(row); block < end; block++)
        {
            T direction = p.Load<T>(block, column);
            x.Store(block, column, T.MultiplyAdd(alpha, direction, x.Load<T>(block, column)));
            p.Store(block, column, T.MultiplyAdd(beta, direction, z.Load<T>(block, column)));
        }
    }
}
