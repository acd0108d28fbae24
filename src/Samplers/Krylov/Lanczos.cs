using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// Lanczos's process on A = C⁻¹MC⁻ᵀ, or with no preconditioner on M. It keeps three vectors and not the basis, so a
/// function of A is applied by running twice. The coefficients stay on the device between tests of convergence.
/// </summary>
internal sealed class Lanczos(FieldSystem system, IFactoredPreconditioner? preconditioner, int mostSteps)
{
    private const int BetweenTests = 8;

    private readonly VectorSpace space = system.Space;
    private readonly DeviceMatrix three = system.Space.Vector(3), coloured = system.Space.Vector(), image = system.Space.Vector();

    /// <summary>βⱼ² is at 2j, where β₀ is the start's length, and αⱼ at 2j + 1.</summary>
    private readonly DeviceMatrix scalars = system.Space.Scalars(2 * (mostSteps + BetweenTests) + 1);

    /// <summary>Those of the last run.</summary>
    public int Steps { get; private set; }

    /// <summary>target ← A · source.</summary>
    public void Multiply(in DeviceMatrix source, in DeviceMatrix target)
    {
        if (preconditioner is null)
        {
            system.Multiply(source, target);
            return;
        }

        preconditioner.SolveUpper(source, coloured);
        system.Multiply(coloured, image);
        preconditioner.SolveLower(image, target);
    }

    /// <summary>
    /// Runs until conjugate gradients from the same start would reach the tolerance, which bounds the error of A^(−½) too (Ilić et
    /// al. 2010).
    /// </summary>
    public Tridiagonal Run(in DeviceMatrix start, double tolerance)
    {
        Begin(start);
        for (Steps = 0; Steps < mostSteps;)
        {
            for (int i = 0; i < BetweenTests; i++)
            {
                Step(Steps++);
            }

            double[] found = space.Device.Read(scalars.SliceRows(0, 2 * Steps + 1)).Values;
            double residual = 1, pivot = double.PositiveInfinity;
            for (int j = 0; j < Steps; j++)
            {
                pivot = found[2 * j + 1] - found[2 * j] / pivot;
                residual *=
                    pivot > 0
                        ? Math.Sqrt(found[2 * j + 2]) / pivot
                        : throw new NotConvergedException("Lanczos's process broke down: the matrix is not positive definite.");
                if (residual <= tolerance)
                {
                    return new(found, Steps = j + 1);
                }
            }
        }

        throw new NotConvergedException(
            FormattableString.Invariant(
                $"Lanczos's process did not reach its tolerance of {tolerance:G2} in {Steps} steps. The matrix is too ill-conditioned for it."
            )
        );
    }

    /// <summary>target ← C⁻ᵀA^(−½)z, which is N(0, M⁻¹) for a standard normal z.</summary>
    public void Colour(in DeviceMatrix z, in DeviceMatrix target, double tolerance)
    {
        double[] weights = Run(z, tolerance).Apply(value => 1 / Math.Sqrt(value));
        Begin(z);
        space.Clear(target);
        for (int j = 0; j < weights.Length; j++)
        {
            Step(j);
            space.Add(Basis(j), target, weights[j]);
        }

        space.Copy(target, image);
        preconditioner?.SolveUpper(image, target);
    }

    private DeviceMatrix Basis(int j) => space.Member(three, (j + 3) % 3);

    private void Begin(in DeviceMatrix start)
    {
        space.Copy(start, Basis(0));
        space.Clear(Basis(-1));
        space.BeginDot(start, start);
        space.Finish(scalars.Row(0));
    }

    private void Step(int j)
    {
        space.Device.Run(new Normalise(space.Segments, scalars, j, Basis(j)));
        Multiply(Basis(j), Basis(j + 1));
        if (preconditioner is not null)
        {
            space.BeginDot(Basis(j), Basis(j + 1));
        }

        space.Finish(scalars.Row(2 * j + 1));
        space.Device.Run(new Orthogonalise(space.Segments, scalars, j, Basis(j - 1), Basis(j), Basis(j + 1), space.Partial));
        space.Finish(scalars.Row(2 * j + 2));
    }
}

internal readonly struct Normalise(Segments segments, DeviceMatrix scalars, int step, DeviceMatrix vector) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T square = scalars.Read<T>(2 * step, 0), scale = T.IfLess(0.0, square, 1.0 / T.Sqrt(square), 0.0);
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            vector.Store(block, column, vector.Load<T>(block, column) * scale);
        }
    }
}

/// <summary>next ← next − α · current − β · last, summing its squares.</summary>
internal readonly struct Orthogonalise(
    Segments segments,
    DeviceMatrix scalars,
    int step,
    DeviceMatrix last,
    DeviceMatrix current,
    DeviceMatrix next,
    DeviceMatrix partial
) : IGroupKernel
{
    public WorkGrid Grid => segments.Grid(cost: 8);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T alpha = scalars.Read<T>(2 * step + 1, 0), beta = T.Sqrt(scalars.Read<T>(2 * step, 0)), sum = 0.0;
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T value = next.Load<T>(block, column) - alpha * current.Load<T>(block, column) - beta * last.Load<T>(block, column);
            next.Store(block, column, value);
            sum = T.MultiplyAdd(value, value, sum);
        }

        partial.StoreSum(row, column, sum);
    }
}

/// <summary>The matrix T of a run of <see cref="Lanczos"/>, by its eigenpairs.</summary>
internal sealed class Tridiagonal(double[] scalars, int size)
{
    private readonly SymmetricEigen eigen = SymmetricEigen.Of(
        Matrix.Build(
            size,
            size,
            (i, j) =>
                i == j ? scalars[2 * i + 1]
                : Math.Abs(i - j) == 1 ? Math.Sqrt(scalars[2 * Math.Max(i, j)])
                : 0
        )
    );

    /// <summary>The least and greatest Ritz values, each with its distance from an eigenvalue at most.</summary>
    public ((double Value, double Error) Least, (double Value, double Error) Greatest) Extremes => (Ritz(size - 1), Ritz(0));

    /// <summary>startᵀ f(A) start, by Gauss quadrature.</summary>
    public double Quadrature(Func<double, double> function) => Math.Sqrt(scalars[0]) * Apply(function)[0];

    /// <summary>f(A) start, as weights on the basis.</summary>
    public double[] Apply(Func<double, double> function)
    {
        var weights = new double[size];
        for (int k = 0; k < size; k++)
        {
            Vectors.AddScaled(weights, Math.Sqrt(scalars[0]) * function(eigen.Values[k]) * eigen.VectorRows[k, 0], eigen.VectorRows.Row(k));
        }

        return weights;
    }

    private (double Value, double Error) Ritz(int k) =>
        (eigen.Values[k], Math.Sqrt(scalars[2 * size]) * Math.Abs(eigen.VectorRows[k, size - 1]));
}
