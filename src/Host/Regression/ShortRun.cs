using Tessera.Models.Regression;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Host.Regression;

/// <summary>Some draws of a model, made in memory with no progress and no checkpoints.</summary>
internal sealed class ShortRun : IDrawKeeper
{
    private readonly ISampledModel model;
    private readonly ILatentSampler sampler;

    private ShortRun(ISampledModel model, ILatentSampler sampler, int chains, int target)
    {
        this.model = model;
        this.sampler = sampler;
        Draws = new(chains);
        Target = target;
    }

    /// <summary>They come in blocks, so there may be more than were asked for.</summary>
    public PosteriorDraws Draws { get; }

    public string Method => sampler.Method;

    public int Kept => Draws.Count;

    public int Target { get; }

    public static ShortRun Of(ISampledModel model, CompileSetting setting, ChainSettings settings, int draws, Route route = Route.Auto)
    {
        using var sampler = new PlannedModel(model.ToLatent(), setting, settings.Chains, route).CreateSampler(settings);
        var run = new ShortRun(model, sampler, settings.Chains, draws);
        ChainDriver.Run(sampler, run, _ => setting.Cancellation.ThrowIfCancellationRequested());
        return run;
    }

    public void Draw() => Draws.Append(sampler.Advance(), model);
}
