using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.State;

namespace Tessera;

/// <summary>
/// Solves with, draws from and measures a precision matrix Q that is too large to factor. Every method throws
/// <see cref="NotConvergedException"/> rather than return a result short of its tolerance. Threads may share it, and take
/// turns; for solves in parallel, give each thread its own.
/// </summary>
public sealed class KrylovSolver : IDisposable
{
    private readonly PrecisionMatrix matrix;
    private readonly KrylovOptions options;
    private readonly Workspace memory;
    private readonly FieldSystem system;
    private readonly ConjugateGradient solver;
    private readonly IPreconditioner preconditioner;
    private readonly DeviceMatrix input, output;
    private readonly Lock turn = new();
    private bool isDisposed;

    /// <summary>Puts the matrix on a device, and prepares its preconditioner.</summary>
    /// <exception cref="TesseraInputException">The options cannot be used.</exception>
    public KrylovSolver(PrecisionMatrix matrix, KrylovOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        (this.matrix, this.options) = (matrix, options ??= new());
        if (options is not { Tolerance: > 0 and < 1, MostIterations: > 0 and <= 1_000_000, Threads: null or (> 0 and <= 1024) })
        {
            throw new TesseraInputException(
                "The solver needs a tolerance between 0 and 1, from 1 to a million iterations, and from 1 to 1,024 threads. Correct its options."
            );
        }

        var request = new DeviceRequest(options.Device, options.Threads ?? Environment.ProcessorCount, options.DeviceIndex);
        memory = new(DeviceChooser.Open(request, Workload.OfSolves(matrix.Size), _ => { }));
        try
        {
            system = matrix.Upload(memory);
            solver = new(system, options.Tolerance, options.MostIterations);
            input = system.Space.Vector();
            output = system.Space.Vector();
            preconditioner = options.Preconditioner switch
            {
                Preconditioner.Jacobi => new Jacobi(system),
                Preconditioner.Auto when matrix.IsWellWeighted => new Jacobi(system),
                Preconditioner.Multigrid => Multigrid.For(system),
                Preconditioner.Auto when matrix.IsAttractive => Multigrid.For(system),
                _ => new IncompleteCholesky(system),
            };
            preconditioner.Prepare();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    /// <summary>The device that does the work.</summary>
    public string Device => memory.Device.Name;

    /// <summary>The iterations of the last solve or draw.</summary>
    public int Iterations { get; private set; }

    private IFactoredPreconditioner Factored => field ??= preconditioner as IFactoredPreconditioner ?? Prepared(new(system));

    private Lanczos Preconditioned => field ??= new(system, Factored, options.MostIterations);

    private Lanczos Plain => field ??= new(system, null, options.MostIterations);

    private LogDeterminants Determinants => field ??= new(system, Factored, Preconditioned, options.Tolerance);

    /// <summary>Q⁻¹b, by conjugate gradients.</summary>
    public double[] Solve(ReadOnlySpan<double> b)
    {
        using var scope = TakeTurn();
        system.Structure.Write(Checked(b), input);
        return Solve();
    }

    /// <summary>A draw from N(0, Q⁻¹). Different seeds give independent draws.</summary>
    /// <exception cref="TesseraInputException">Perturbation is asked for, and the matrix is not diagonally dominant.</exception>
    public double[] Draw(ulong seed, GaussianMethod method = GaussianMethod.Auto)
    {
        using var scope = TakeTurn();
        if (Arguments.Defined(method) != GaussianMethod.Lanczos && matrix.IsDominant)
        {
            system.Perturb(RandomUse.Perturbation.Stream(seed), 0, input);
            return Solve();
        }

        FillNormals(
            method != GaussianMethod.Perturbation
                ? seed
                : throw new TesseraInputException("Perturbation needs a diagonally dominant matrix. Draw by Lanczos's method.")
        );
        Preconditioned.Colour(input, output, options.Tolerance);
        Iterations = Preconditioned.Steps;
        return system.Structure.Read(output);
    }

    /// <summary>
    /// Conditions a draw or a mean on Ax = values, by kriging: x − Q⁻¹Aᵀ(AQ⁻¹Aᵀ)⁻¹(Ax − values). The solves are done once, here.
    /// </summary>
    /// <param name="constraints">A's rows.</param>
    /// <param name="values">One for each; by default zeros.</param>
    /// <returns>The function that conditions a vector.</returns>
    /// <exception cref="TesseraInputException">The constraints are not linearly independent, or not of the matrix's size.</exception>
    public Func<double[], double[]> Constrain(IReadOnlyList<double[]> constraints, IReadOnlyList<double>? values = null)
    {
        using var scope = TakeTurn();
        double[][] rows = [.. Arguments.Copy(constraints).Select(row => Checked(row).ToArray())];
        double[] targets = [.. values ?? new double[rows.Length]];
        var independent = new Orthonormal();
        if (targets.Length != rows.Length || !Array.TrueForAll(rows, row => independent.TryAdd(row, out _)))
        {
            throw new TesseraInputException(
                "The constraints must be linearly independent, with one value for each. Remove any that follows from the others."
            );
        }

        double[][] solved = Array.ConvertAll(rows, row => Solve(row));
        var overlaps = MathNet
            .Numerics.LinearAlgebra.CreateMatrix.Dense(rows.Length, rows.Length, (i, j) => Vectors.Dot(rows[i], solved[j]))
            .LU();
        return x =>
        {
            double[] result = [.. Checked(Arguments.NotNull(x))];
            var multiples = overlaps.Solve(
                MathNet.Numerics.LinearAlgebra.CreateVector.Dense(rows.Length, i => targets[i] - Vectors.Dot(rows[i], x))
            );
            solved.Index().ToList().ForEach(direction => Vectors.AddScaled(result, multiples[direction.Index], direction.Item));
            return result;
        };
    }

    /// <summary>Q's least and greatest eigenvalues, by Lanczos's process. An eigenvalue lies within the error of each.</summary>
    public (Estimate Least, Estimate Greatest) ExtremeEigenvalues()
    {
        using var scope = TakeTurn();
        FillNormals(seed: 0);
        var (least, greatest) = Plain.Run(input, options.Tolerance).Extremes;
        return (new(least.Value, least.Error), new(greatest.Value, greatest.Error));
    }

    /// <summary>ln |Q|, with its standard error. It is too noisy for a Metropolis ratio.</summary>
    /// <param name="probes">The number of random vectors, at least 2. The error falls as its square root.</param>
    /// <param name="method">The approximation for each.</param>
    /// <param name="seed">Their seed.</param>
    public Estimate LogDeterminant(int probes = 30, LogDeterminantMethod method = LogDeterminantMethod.Quadrature, ulong seed = 1)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(probes, 2);
        Arguments.Defined(method);
        using var scope = TakeTurn();
        var (value, error) =
            method == LogDeterminantMethod.Chebyshev ? Determinants.ByChebyshev(probes, seed) : Determinants.ByQuadrature(probes, seed);
        return new(value, error);
    }

    /// <summary>
    /// Frees the device, once any call in progress has returned. Later calls throw <see cref="ObjectDisposedException"/>.
    /// </summary>
    public void Dispose()
    {
        using var scope = turn.EnterScope();
        if (!isDisposed)
        {
            isDisposed = true;
            memory.Dispose();
            memory.Device.Dispose();
        }
    }

    private static IncompleteCholesky Prepared(IncompleteCholesky factor)
    {
        factor.Prepare();
        return factor;
    }

    /// <summary>Every call works in the same vectors on the device, so it must have them to itself.</summary>
    private Lock.Scope TakeTurn()
    {
        var scope = turn.EnterScope();
        if (isDisposed)
        {
            scope.Dispose();
            throw new ObjectDisposedException(nameof(KrylovSolver));
        }

        return scope;
    }

    private void FillNormals(ulong seed) =>
        memory.Device.Run(
            new FillVector(system.Space.Segments, input, system.Structure.Ones, isSign: 0, RandomUse.Perturbation.Stream(seed), 0)
        );

    private ReadOnlySpan<double> Checked(ReadOnlySpan<double> vector) =>
        vector.Length == matrix.Size && double.IsFinite(Vectors.Dot(vector, vector))
            ? vector
            : throw new TesseraInputException(
                $"A vector for this matrix has {Wording.Count(matrix.Size, "finite number")}. Give one of that length."
            );

    private double[] Solve()
    {
        Iterations = solver.Solve(preconditioner, input, output)
            ? solver.Iterations
            : throw new NotConvergedException("A linear solve overflowed. Rescale the matrix or the vector.");
        return system.Structure.Read(output);
    }
}
