using Tessera.Samplers.State;

namespace Tessera.Samplers.Mcmc;

/// <summary>Tunes a move's step size to a target acceptance rate during warm-up. Its state is on the device.</summary>
internal sealed class StepSizeAdaptation : IResumable
{
    private readonly ChainContext context;
    private readonly StepSizeGoal goal;
    private readonly DeviceMatrix state;
    private readonly double[] onHost = new double[DualAveraging.Length];
    private bool isHostStale;

    public StepSizeAdaptation(ChainContext context, double initial, double largest, double target)
    {
        this.context = context;
        goal = new(Math.Log(initial), largest, target);
        onHost[DualAveraging.Current] = initial;
        onHost[DualAveraging.LogAverage] = goal.LogInitial;
        state = context.Memory.Upload(onHost);
    }

    /// <summary>The step to take. During warm-up, reading it waits for the device.</summary>
    public double Size
    {
        get
        {
            Fetch();
            return context.IsAdapting ? onHost[DualAveraging.Current] : Math.Exp(onHost[DualAveraging.LogAverage]);
        }
    }

    /// <summary>The same, for a kernel to read.</summary>
    public DeviceStepSize OnDevice => new(state, context.IsAdapting ? 1 : 0);

    /// <summary>Learns from the last acceptance test. After warm-up it does nothing.</summary>
    public void Observe() => Observe(goal.Acceptance);

    /// <summary>The same, for another rate than the first.</summary>
    public void Observe(double target)
    {
        if (context.IsAdapting)
        {
            var aim = goal with { Acceptance = target };
            context.Device.Run(new DualAveraging(context.Test.Probabilities, context.Settings.Chains, aim, state));
            isHostStale = true;
        }
    }

    public void Transfer(SamplerState saved)
    {
        Fetch();
        saved.Numbers(onHost.AsSpan(0, DualAveraging.Saved));
        if (saved.IsRestoring)
        {
            context.Device.Write(onHost, state);
        }
    }

    private void Fetch()
    {
        if (isHostStale)
        {
            context.Device.Read(state, onHost);
            isHostStale = false;
        }
    }
}
