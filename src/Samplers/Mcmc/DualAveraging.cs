namespace Tessera.Samplers.Mcmc;

/// <summary>Where a step size starts, how large it may grow, and the acceptance rate that it is tuned to.</summary>
internal readonly record struct StepSizeGoal(double LogInitial, double Largest, double Acceptance);

/// <summary>A step size as a kernel reads it: the one on trial during warm-up, and afterwards their average.</summary>
/// <param name="State">That of <see cref="DualAveraging"/>.</param>
/// <param name="IsAdapting">1 or 0.</param>
internal readonly record struct DeviceStepSize(DeviceMatrix State, int IsAdapting)
{
    [MethodImpl(Hot)]
    public T Read<T>() where T : struct, ILane<T>
    {
        if (IsAdapting == 1)
        {
            return State.Read<T>(0, DualAveraging.Current);
        }

        return Elementary.Exp<T>(State.Read<T>(0, DualAveraging.LogAverage));
    }
}

/// <summary>
/// Hoffman and Gelman's (2014, §3.2) update of a step size, from the chains' mean probability of acceptance. Chains that take turns
/// report one by one, and the update waits for the last.
/// </summary>
internal readonly struct DualAveraging(DeviceMatrix probabilities, int chains, StepSizeGoal goal, DeviceMatrix state) : IKernel
{
    // The elements of the state. A checkpoint holds the first four.
    public const int Current = 0, Shortfall = 1, LogAverage = 2, Updates = 3, PendingSum = 4, PendingChains = 5;
    public const int Saved = 4, Length = 6;

    private const double Shrinkage = 0.1, Delay = 10, Forgetting = 0.75;

    public WorkGrid Grid => WorkGrid.PerRow(1, cost: 300);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        double sum = state.Read<T>(0, PendingSum);
        for (int chain = 0; chain < probabilities.Columns; chain++)
        {
            sum += probabilities.Read<T>(0, chain);
        }

        double reported = state.Read<T>(0, PendingChains) + probabilities.Columns;
        if (reported >= chains)
        {
            Update<T>(sum / chains);
            sum = 0;
            reported = 0;
        }

        state.Write<T>(0, PendingSum, sum);
        state.Write<T>(0, PendingChains, reported);
    }

    [MethodImpl(Hot)]
    private void Update<T>(double acceptance) where T : struct, ILane<T>
    {
        double updates = state.Read<T>(0, Updates) + 1;
        double shortfall = state.Read<T>(0, Shortfall);
        shortfall += (goal.Acceptance - acceptance - shortfall) / (updates + Delay);

        T logStep = Elementary.Min<T>(goal.LogInitial - T.Sqrt(updates) * (shortfall / Shrinkage), Elementary.Log<T>(goal.Largest));
        T logAverage = state.Read<T>(0, LogAverage);
        logAverage += (logStep - logAverage) * Elementary.Exp(Elementary.Log<T>(updates) * -Forgetting);

        state.Write<T>(0, Current, T.First(Elementary.Exp(logStep)));
        state.Write<T>(0, Shortfall, shortfall);
        state.Write<T>(0, LogAverage, T.First(logAverage));
        state.Write<T>(0, Updates, updates);
    }
}
