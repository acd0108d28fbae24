using Tessera.Samplers.State;

namespace Tessera.Samplers.Mcmc;

/// <summary>Chains as <see cref="ChainDriver"/> sees them.</summary>
internal interface IChains : IResumable
{
    WarmupSchedule Warmup { get; }

    /// <summary>Does the next iteration of warm-up. Returns false, doing nothing, once there is none left.</summary>
    bool WarmUp();
}

/// <summary>Chains on a latent Gaussian model. A route supplies the sweep; warm-up is the same for all.</summary>
internal abstract class MarkovChains(ChainContext context, int defaultWarmup) : IChains
{
    /// <summary>The method in a few words.</summary>
    public abstract string Method { get; }

    public WarmupSchedule Warmup { get; } = new(context.Settings.Warmup ?? defaultWarmup);

    protected ChainContext Context { get; } = context;

    public bool WarmUp()
    {
        if (Warmup.IsOver)
        {
            return false;
        }

        Context.IsAdapting = true;
        Adapt();
        Context.IsAdapting = false;
        Warmup.Advance();
        if (Warmup.IsAtWindowEnd)
        {
            Retune();
        }

        if (Warmup.IsOver)
        {
            // Those of warm-up say nothing about the draws.
            _ = Context.Test.TakeDivergences();
        }

        return true;
    }

    public abstract void Transfer(SamplerState state);

    /// <summary>One iteration of warm-up: it moves every chain, and notes whatever <see cref="Retune"/> will need.</summary>
    protected abstract void Adapt();

    /// <summary>Refits the moves at the end of a window.</summary>
    protected virtual void Retune()
    {
    }
}
