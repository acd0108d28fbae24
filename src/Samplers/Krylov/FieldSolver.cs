using Tessera.Samplers.State;

namespace Tessera.Samplers.Krylov;

/// <summary>Solves with diag(weights) + τQ, as the samplers need it.</summary>
internal sealed class FieldSolver
{
    /// <summary>Every solve brings its residual's preconditioned norm down by this much. It is the images' only approximation.</summary>
    public const double Tolerance = 1e-5;

    /// <summary>
    /// Jacobi's cheap iterations win where the weights are above this share of τ; docs/performance.md has the measurements.
    /// </summary>
    public const double JacobiShare = 0.03;

    private readonly ConjugateGradient solver;
    private readonly Jacobi jacobi;
    private readonly DeviceMatrix probe, solution;
    private readonly Lazy<IPreconditioner> multigrid;
    private bool usesJacobi;
    private int budget;

    /// <param name="structure">Q.</param>
    /// <param name="fields">The number of systems that take turns, each of which has its own budget.</param>
    public FieldSolver(FieldOperator structure, int fields = 1)
    {
        System = new(structure);
        multigrid = new(() => Multigrid.For(System));
        solver = new(System, Tolerance);
        jacobi = new(System);
        probe = structure.Space.Vector();
        solution = structure.Space.Vector();
        Budgets = new(structure.Space.Memory, 2 * fields);
    }

    public FieldSystem System { get; }

    public SolveBudgets Budgets { get; }

    /// <inheritdoc cref="ConjugateGradient.Starts"/>
    public DeviceMatrix Starts => solver.Starts;

    private IPreconditioner Chosen => usesJacobi ? jacobi : multigrid.Value;

    /// <summary>The weight that nine nodes in ten exceed.</summary>
    public static double LowWeight(double[] weights)
    {
        double[] sorted = [.. weights];
        Array.Sort(sorted);
        return sorted[sorted.Length / 10];
    }

    /// <summary>Sets every copy of the system to the weights plus τQ.</summary>
    public void Set(in DeviceMatrix weights, double lowWeight, double tau)
    {
        System.Space.Copy(weights, System.Weights);
        System.Set(tau);
        Prepare(lowWeight / tau, field: 0);
    }

    /// <summary>Chooses a preconditioner, once the system has been set.</summary>
    /// <param name="lowShare">The <see cref="LowWeight"/> over τ, in the copy where that is least.</param>
    /// <param name="field">Which system this is.</param>
    public void Prepare(double lowShare, int field)
    {
        usesJacobi = !(lowShare < JacobiShare);
        budget = 2 * field + (usesJacobi ? 0 : 1);
        Chosen.Prepare();
    }

    /// <inheritdoc cref="SolveBudgets.Solve"/>
    public bool Solve(in DeviceMatrix b, in DeviceMatrix x) => Budgets.Solve(budget, solver, Chosen, b, x);

    /// <summary>Estimates of tr S and tr S² for S = M⁻¹W, from a few vectors of signs. They are the same on every call.</summary>
    public (double Trace, double OfSquare) SmootherTraces()
    {
        var space = System.Space;
        int probes = Math.Clamp(100_000 / System.Structure.Size, 1, 8);
        double trace = 0, ofSquare = 0;
        for (int index = 0; index < probes; index++)
        {
            space.Device.Run(new FillVector(space.Segments, probe, System.Weights, isSign: 1, RandomUse.Probe.Stream(seed: 0), index));
            space.Device.Run(new DivideByDiagonal(space.Segments, System.Weights, isRoot: 1, 1, probe, probe, space.Partial));
            Solve(probe, solution);
            trace += space.Dot(probe, solution) / probes;
            space.Device.Run(new Hadamard(solution, System.Weights, probe));
            ofSquare += space.Dot(probe, solution) / probes;
        }

        return (trace, ofSquare);
    }
}
