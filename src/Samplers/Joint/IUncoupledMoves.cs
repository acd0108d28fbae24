using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Joint;

/// <summary>The moves of all in a joint model that is not its joint term's: θ, and any of the predictors' own terms.</summary>
internal interface IUncoupledMoves : IResumable
{
    /// <summary>About how many operations a sweep takes.</summary>
    double Cost { get; }

    void Sweep();

    /// <summary>
    /// Writes what they hold into a row of the block for each chain. θ goes at the end of the hyperparameters. It only reads.
    /// </summary>
    void Write(DrawBlock block, int draw);

    /// <summary>Is called after each iteration of warm-up.</summary>
    void Record(int iteration)
    {
    }

    void Retune(WarmupSchedule warmup)
    {
    }
}
