using Tessera.Samplers.State;

namespace Tessera.Samplers.Mcmc;

/// <summary>
/// Asks for shorter steps when a window of warm-up had many divergences, as one would raise Stan's adapt_delta by hand. Each such
/// window cuts the rate of rejections that trajectories aim for to a third.
/// </summary>
internal sealed class DivergenceGuard(ChainContext context) : IResumable
{
    private const double MostDivergentShare = 0.005;
    private const double Tightening = 3;

    private int tightenings;
    private int windowStart;

    /// <summary>The acceptance rate to aim for, in place of a metric's usual one.</summary>
    public double Target(double usual)
    {
        if (tightenings == 0)
        {
            return usual;
        }

        return 1 - (1 - usual) / Math.Pow(Tightening, tightenings);
    }

    /// <summary>Looks back at the window that has just ended.</summary>
    public void Review(WarmupSchedule warmup)
    {
        int divergences = context.Test.TakeDivergences();
        int trajectories = (warmup.Done - windowStart) * context.Settings.Chains;
        windowStart = warmup.Done;

        // The first windows diverge because the step is not yet tuned, and after the last there is no time to tune it again.
        bool canJudge = warmup.Done >= warmup.Length / 4 && !warmup.IsOver;
        if (canJudge && divergences > Math.Max(1, MostDivergentShare * trajectories))
        {
            tightenings++;
        }
    }

    public void Transfer(SamplerState state)
    {
        state.Number(ref tightenings);
        state.Number(ref windowStart);
        context.Test.Transfer(state);
    }
}
