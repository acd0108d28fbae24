using Tessera.Samplers.Planning;
using Tessera.Samplers.Shares;

namespace Tessera;

/// <summary>How the posterior is computed.</summary>
public enum InferenceMethod
{
    /// <summary>Exactly, by Markov chains.</summary>
    Mcmc,

    /// <summary>Approximately: Gaussians for the field, mixed over Laplace's approximation for the hyperparameters.</summary>
    Laplace,

    /// <summary>Approximately, with the hyperparameters fixed at their mode. Intervals leave out their uncertainty.</summary>
    EmpiricalBayes,
}

/// <summary>How long to sample, where, and where to keep the result.</summary>
public sealed record FitOptions
{
    internal const int MostDraws = 1_000_000;

    /// <summary>
    /// By default, exact sampling. An approximate method makes <see cref="Chains"/> × <see cref="Draws"/> independent draws.
    /// </summary>
    public InferenceMethod Method { get; init => field = Arguments.Defined(value, nameof(Method)); }

    /// <summary>How a regression's sampler solves with its precision. By default the model's size and structure decide.</summary>
    public Route Route { get; init => field = Arguments.Defined(value, nameof(Route)); }

    /// <summary>The number of chains.</summary>
    public int Chains { get; init; } = 4;

    /// <summary>Draws kept from each chain; with <see cref="Mcse"/>, the least number. By default 1,000, or 300 for fMRI.</summary>
    public int? Draws { get; init; }

    /// <summary>Iterations of each chain that tune the sampler and are not kept. By default the sampler chooses.</summary>
    public int? Warmup { get; init; }

    /// <summary>The same seed on the same kind of device gives the same draws, on any number of threads.</summary>
    public ulong Seed { get; init; } = 1;

    /// <summary>Samples on until every parameter's Monte Carlo error is below this; for fMRI, that of 99% of the probabilities.</summary>
    public double? Mcse { get; init; }

    /// <summary>Where the hot loops run.</summary>
    public DeviceKind Device { get; init => field = Arguments.Defined(value, nameof(Device)); }

    /// <summary>Which CUDA or OpenCL device, by its place in <see cref="DeviceStatus.Cards"/>. By default, the best.</summary>
    public int? DeviceIndex { get; init; }

    /// <summary>Threads for the CPU. By default, one for each core.</summary>
    public int? Threads { get; init; }

    /// <summary>The processes that share the work. By default this one does it all.</summary>
    public Cluster? Cluster { get; init; }

    /// <summary>A folder for the checkpoints and the results. By default nothing is written.</summary>
    public string? Folder { get; init; }

    /// <summary>Whether a run already in <see cref="Folder"/> may be replaced, once this one has finished.</summary>
    public bool Overwrite { get; init; }

    /// <summary>For fMRI and images, an anatomical image to draw under the report's maps. It may be on any grid in their space.</summary>
    public Image? Anatomy { get; init; }

    /// <summary>The time between checkpoints.</summary>
    public TimeSpan CheckpointInterval { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>See <see cref="PlanRequest.FactorBudget"/>.</summary>
    internal double FactorBudget { get; init; } = PlanRequest.DefaultBudget;

    /// <summary>Opens a device of a test's or a benchmark's own, in place of <see cref="Device"/>.</summary>
    internal Func<Device>? OwnDevice { get; init; }

    /// <summary>For a fit that one rank of a cluster makes alone, that rank's <see cref="Ranks.LocalRank"/>.</summary>
    internal int? LocalRank { get; init; }

    internal Ranks Ranks => Cluster?.Ranks ?? Ranks.Alone;

    internal int ThreadCount => Threads ?? Environment.ProcessorCount;

    internal void Check()
    {
        Require(Chains, "chains", 1, 1024);
        Require(Draws ?? MostDraws, "draws", 10, MostDraws);
        Require(Warmup ?? 0, "warm-up iterations", 0, MostDraws);
        Require(ThreadCount, "threads", 1, 1024);
        if (Method != InferenceMethod.Mcmc && (Mcse is not null || Warmup is not null))
        {
            throw new TesseraInputException(
                "An approximate method has no warm-up, and more draws do not make it exact. "
                    + $"Remove {OptionNames.Mcse} and {OptionNames.Warmup}, or use {OptionNames.Mcmc}."
            );
        }

        if (Mcse is not (null or > 0))
        {
            throw new TesseraInputException("The Monte Carlo error to reach must be above zero. Give one such as 0.001.");
        }
    }

    private static void Require(int value, string what, int least, int most)
    {
        if (value < least || value > most)
        {
            throw new TesseraInputException($"The number of {what} cannot be {value}. Choose one from {least} to {most}.");
        }
    }
}

/// <summary>The stages of a fit, in order.</summary>
public enum FitStage
{
    /// <summary>Checking the data, and building the terms.</summary>
    Setup,

    /// <summary>Tuning the sampler.</summary>
    Warmup,

    /// <summary>Drawing from the posterior.</summary>
    Sampling,

    /// <summary>Computing diagnostics and fitted values, and writing them.</summary>
    Summary,
}

/// <summary>How far a fit has come.</summary>
/// <param name="Stage">What it is doing.</param>
/// <param name="Done">Iterations done in this stage.</param>
/// <param name="Total">Iterations planned for it, or zero if it has none. It grows while a target error is not met.</param>
public readonly record struct FitProgress(FitStage Stage, int Done, int Total);
