namespace Tessera.Samplers.Mcmc;

/// <summary>What a run does with its draws.</summary>
internal interface IDrawKeeper
{
    /// <summary>The draws of each chain so far.</summary>
    int Kept { get; }

    int Target { get; }

    /// <summary>Advances the chains, and keeps one draw or more.</summary>
    void Draw();

    /// <summary>Is asked once the target is reached. It may raise that, and returns whether it has.</summary>
    bool RaiseTarget() => false;
}

/// <summary>How far the chains have come, in warm-up or in drawing.</summary>
internal readonly record struct ChainProgress(bool IsWarmingUp, int Done, int Total);

/// <summary>Takes any chains from wherever they stand to their last draw.</summary>
internal static class ChainDriver
{
    /// <param name="chains">The chains.</param>
    /// <param name="keeper">Takes their draws.</param>
    /// <param name="pause">Is called between steps, when the chains can be saved or stopped.</param>
    public static void Run(IChains chains, IDrawKeeper keeper, Action<ChainProgress> pause)
    {
        do
        {
            pause(new(IsWarmingUp: true, chains.Warmup.Done, chains.Warmup.Length));
        }
        while (chains.WarmUp());

        while (keeper.Kept < keeper.Target || keeper.RaiseTarget())
        {
            pause(new(IsWarmingUp: false, Math.Min(keeper.Kept, keeper.Target), keeper.Target));
            keeper.Draw();
        }
    }
}
