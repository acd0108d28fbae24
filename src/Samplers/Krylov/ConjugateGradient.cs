namespace Tessera.Samplers.Krylov;

/// <summary>
/// Preconditioned conjugate gradients from zero, in every copy at once. Each stops once its residual's preconditioned norm has fallen
/// by the tolerance. The scalars stay on the device.
/// </summary>
internal sealed class ConjugateGradient(FieldSystem system, double tolerance, int mostIterations = ConjugateGradient.DefaultLimit)
{
    public const int DefaultLimit = 10_000;

    private const int BetweenTests = 2;

    private readonly VectorSpace space = system.Space;
    private readonly DeviceMatrix r = system.Space.Vector(), z = system.Space.Vector(), p = system.Space.Vector();
    private readonly SolveScalars scalars = new(system.Space.Scalars(SolveScalars.Count), tolerance * tolerance);
    private readonly DeviceMatrix isUnsolved = system.Space.Memory.Vector(1);
    private readonly Matrix onHost = new(SolveScalars.Count, system.Space.Copies);

    /// <summary>Those of the last solve that the host watched.</summary>
    public int Iterations { get; private set; }

    /// <summary>Each copy's first rᵀz in the last solve. Where it is not finite, x means nothing.</summary>
    public DeviceMatrix Starts => scalars.All.Row(SolveScalars.Start);

    /// <summary>x ← M⁻¹b, with the host watching. Returns whether every copy of b was finite.</summary>
    /// <exception cref="NotConvergedException">The tolerance was not reached.</exception>
    public bool Solve(IPreconditioner preconditioner, in DeviceMatrix b, in DeviceMatrix x)
    {
        Begin(preconditioner, b, x);
        for (Iterations = 0; !IsSolved(); Iterations += BetweenTests)
        {
            IterateBetweenTests(preconditioner, x);
        }

        bool isFinite = true;
        foreach (double start in onHost.Row(SolveScalars.Start))
        {
            isFinite &= double.IsFinite(start);
        }

        return isFinite;
    }

    /// <summary>
    /// The same with no wait. It enqueues a budget of iterations, and those that are not needed do nothing. So x is just what
    /// <see cref="Solve"/> gives, if the budget is enough.
    /// </summary>
    /// <param name="preconditioner">That of M.</param>
    /// <param name="b">The right-hand side.</param>
    /// <param name="x">The solution.</param>
    /// <param name="budget">The most iterations.</param>
    /// <param name="needed">One number, raised to the iterations that were needed; to infinity, if the budget was too small.</param>
    public void Enqueue(IPreconditioner preconditioner, in DeviceMatrix b, in DeviceMatrix x, int budget, in DeviceMatrix needed)
    {
        var device = space.Device;
        Begin(preconditioner, b, x);
        device.Run(new ReviewSolve(scalars, 0, budget, isUnsolved, needed));
        device.Gate = isUnsolved;
        try
        {
            for (int done = 0; done < budget; done += BetweenTests)
            {
                IterateBetweenTests(preconditioner, x);
                device.Run(new ReviewSolve(scalars, done + BetweenTests, budget, isUnsolved, needed));
            }
        }
        finally
        {
            device.Gate = default;
        }
    }

    private void Begin(IPreconditioner preconditioner, in DeviceMatrix b, in DeviceMatrix x)
    {
        space.Copy(b, r);
        space.Clear(x);
        preconditioner.Apply(r, p);
        space.Finish(Starts);
        space.Device.Run(new Combine(Starts, scalars.All.Row(0)));
    }

    private void IterateBetweenTests(IPreconditioner preconditioner, in DeviceMatrix x)
    {
        Iterate(preconditioner, x, old: 0);
        Iterate(preconditioner, x, old: 1);
    }

    /// <summary>z holds Mp, and then the preconditioned residual. Jacobi's is computed in the same pass as the residual.</summary>
    private void Iterate(IPreconditioner preconditioner, in DeviceMatrix x, int old)
    {
        system.Multiply(p, z);
        space.Finish(scalars.All.Row(SolveScalars.Curvature));
        bool isFused = preconditioner is Jacobi;
        var diagonal = system.Diagonal.SliceRows(0, isFused ? space.Blocks : 0);
        space.Device.Run(new AdvanceResidual(space.Segments, scalars, old, r, z, diagonal, space.Partial));
        if (!isFused)
        {
            preconditioner.Apply(r, z);
        }

        space.Finish(scalars.All.Row(1 - old));
        space.Device.Run(new AdvanceDirection(space.Segments, scalars, old, z, p, x));
    }

    private bool IsSolved()
    {
        space.Device.Read(scalars.All, onHost.Values);
        bool isSolved = true;
        for (int copy = 0; copy < space.Copies; copy++)
        {
            double start = onHost[SolveScalars.Start, copy];
            double left = onHost[0, copy];
            if (!scalars.IsSolved<PortableLane>(start, left))
            {
                RequireHope(start, left);
                isSolved = false;
            }
        }

        return isSolved;
    }

    private void RequireHope(double start, double left)
    {
        if (Iterations >= mostIterations)
        {
            double residual = Math.Sqrt(left / start);
            string reached = FormattableString.Invariant(
                $"A linear solve reached only {residual:G2} in {Iterations} iterations, and not its tolerance of {tolerance:G2}.");
            throw new NotConvergedException($"{reached} The matrix is too ill-conditioned for it.");
        }

        if (!(left > 0))
        {
            throw new NotConvergedException("A linear solve broke down: the matrix, or its preconditioner, is not positive definite.");
        }
    }
}

/// <summary>The scalars of conjugate gradients. rᵀz is kept in rows 0 and 1 in turn.</summary>
/// <param name="All">A column for each copy.</param>
/// <param name="Reduction">What rᵀz must fall by.</param>
internal readonly record struct SolveScalars(DeviceMatrix All, double Reduction)
{
    // The rows of pᵀMp, and of the first rᵀz.
    public const int Curvature = 2, Start = 3, Count = 4;

    /// <summary>A copy whose right-hand side has overflowed is given up, and so counts as solved.</summary>
    [MethodImpl(Inline)]
    public bool IsSolved<T>(double start, double left) where T : struct, ILane<T> =>
        !T.AnyLess(T.Abs(start), double.PositiveInfinity) | left == 0 | T.AnyLess(T.Abs(left), Reduction * start);

    /// <summary>
    /// One scalar over another, or zero in a copy that was solved before this iteration. A curvature that is not positive gives NaN,
    /// which ends the solve.
    /// </summary>
    [MethodImpl(Inline)]
    public T Ratio<T>(int top, int bottom, int old, int copy) where T : struct, ILane<T>
    {
        double divisor = All.Read<T>(bottom, copy);
        T ratio = T.IfLess(0.0, divisor, All.Read<T>(top, copy) / divisor, double.NaN);
        return IsSolved<T>(All.Read<T>(Start, copy), All.Read<T>(old, copy)) ? 0.0 : ratio;
    }
}

/// <summary>r ← r − α Mp; and with a diagonal, z ← r over it, summing rᵀz.</summary>
internal readonly struct AdvanceResidual(
    Segments segments, SolveScalars scalars, int old, DeviceMatrix r, DeviceMatrix z, DeviceMatrix diagonal, DeviceMatrix partial)
    : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 12);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T alpha = scalars.Ratio<T>(old, SolveScalars.Curvature, old, segments.Copy(row));
        T sum = 0.0;
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T residual = r.Load<T>(block, column) - alpha * z.Load<T>(block, column);
            r.Store(block, column, residual);
            if (diagonal.Rows > 0)
            {
                T divisor = diagonal.Load<T>(block, column);
                T scaled = T.IfLess(0.0, divisor, residual / divisor, 0.0);
                z.Store(block, column, scaled);
                sum = T.MultiplyAdd(residual, scaled, sum);
            }
        }

        partial.StoreSum(row, column, sum);
    }
}

/// <summary>x ← x + αp, and p ← z + βp.</summary>
internal readonly struct AdvanceDirection(Segments segments, SolveScalars scalars, int old, DeviceMatrix z, DeviceMatrix p, DeviceMatrix x)
    : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 8);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T alpha = scalars.Ratio<T>(old, SolveScalars.Curvature, old, segments.Copy(row));
        T beta = scalars.Ratio<T>(1 - old, old, old, segments.Copy(row));
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T direction = p.Load<T>(block, column);
            x.Store(block, column, T.MultiplyAdd(alpha, direction, x.Load<T>(block, column)));
            p.Store(block, column, T.MultiplyAdd(beta, direction, z.Load<T>(block, column)));
        }
    }
}

/// <summary>Closes the gate once every copy is solved. See <see cref="ConjugateGradient.Enqueue"/>.</summary>
internal readonly struct ReviewSolve(SolveScalars scalars, int iterations, int budget, DeviceMatrix isUnsolved, DeviceMatrix needed)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(1, cost: 10L * scalars.All.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        bool isSolved = true;
        for (int copy = 0; copy < scalars.All.Columns; copy++)
        {
            isSolved &= scalars.IsSolved<T>(scalars.All.Read<T>(SolveScalars.Start, copy), scalars.All.Read<T>(0, copy));
        }

        isUnsolved.Write<T>(0, 0, isSolved ? 0.0 : 1.0);
        if (isSolved)
        {
            needed.Write<T>(0, 0, T.First(Elementary.Max<T>(needed.Read<T>(0, 0), iterations)));
        }
        else if (iterations >= budget)
        {
            needed.Write<T>(0, 0, double.PositiveInfinity);
        }
    }
}
