namespace Tessera.Samplers.Krylov;

/// <summary>
/// Lets the host run ahead of a GPU's solves. It remembers how many iterations each of a sampler's systems has lately needed, and
/// allows a few more. If that proves too few the draw is made again, watched, so the budgets never bear on the results.
/// </summary>
internal sealed class SolveBudgets(Workspace memory, int systems)
{
    private const double Margin = 1.2, Forgetting = 0.98;

    private readonly DeviceMatrix needed = memory.Matrix(systems, 1);
    private readonly double[] neededOnHost = new double[systems];
    private readonly double[] recent = new double[systems];

    /// <summary>Whether solves are enqueued, and not watched.</summary>
    public bool IsAhead { get; set; }

    /// <summary>Solves, and returns false if it is known already that the right-hand side was not finite.</summary>
    public bool Solve(int system, ConjugateGradient solver, IPreconditioner preconditioner, in DeviceMatrix b, in DeviceMatrix x)
    {
        if (IsAhead && recent[system] > 0)
        {
            solver.Enqueue(preconditioner, b, x, budget: (int)(Margin * recent[system]) + 1, needed.Row(system));
            return true;
        }

        bool isFinite = solver.Solve(preconditioner, b, x);
        recent[system] = Math.Max(Math.Max(1, solver.Iterations), Forgetting * recent[system]);
        return isFinite;
    }

    /// <summary>Waits for the device, and returns whether every solve since the last call was finished.</summary>
    public bool WereEnough()
    {
        memory.Device.Read(needed, neededOnHost);
        bool wereEnough = true;
        for (int system = 0; system < systems; system++)
        {
            wereEnough &= double.IsFinite(neededOnHost[system]);
            if (neededOnHost[system] is > 0 and < double.PositiveInfinity)
            {
                recent[system] = Math.Max(neededOnHost[system], Forgetting * recent[system]);
            }
        }

        Array.Clear(neededOnHost);
        memory.Device.Write(neededOnHost, needed);
        return wereEnough;
    }
}
