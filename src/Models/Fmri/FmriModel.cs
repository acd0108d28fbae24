using System.Collections.ObjectModel;
using System.Text.Json.Serialization;

namespace Tessera;

/// <summary>The BOLD response to a brief event. Each has unit area, so a long block's regressor settles at 1.</summary>
public enum HemodynamicResponse
{
    /// <summary>A gamma density of shape 6 and scale 1 s, less a sixth of one of shape 16: the canonical response.</summary>
    DoubleGamma,

    /// <summary>The first of those alone, with no undershoot.</summary>
    Gamma,
}

/// <summary>Regressors that take up a response which comes a little early or late, or is a little wider or narrower.</summary>
public enum ResponseDerivatives
{
    /// <summary>The response is taken as it is.</summary>
    None,

    /// <summary>Its derivative in time.</summary>
    Time,

    /// <summary>That, and its derivative in the peak's dispersion.</summary>
    TimeAndDispersion,
}

/// <summary>The unit of the signal, and so of the effects.</summary>
public enum SignalScale
{
    /// <summary>The images' own.</summary>
    Signal,

    /// <summary>Percent of each voxel's mean in each run, in which runs and subjects can be pooled.</summary>
    Percent,
}

/// <summary>How each run's slow drift is modelled.</summary>
public enum DriftBasis
{
    /// <summary>Cosines whose periods are above <see cref="FmriModel.HighPass"/>.</summary>
    Cosine,

    /// <summary>Polynomials up to <see cref="FmriModel.DriftDegree"/>.</summary>
    Polynomial,
}

/// <summary>How neighbouring voxels inform each other.</summary>
public enum ActivationPrior
{
    /// <summary>Musgrove's (2016) probit on a Moran basis, in each parcel.</summary>
    Moran,

    /// <summary>An Ising prior of fixed strength, over the whole mask.</summary>
    Ising,

    /// <summary>Not at all, and with no prior: the classical fit of each voxel, with its z-map.</summary>
    None,
}

/// <summary>A combination of conditions' effects.</summary>
/// <param name="Name">What its results are called.</param>
/// <param name="Weights">Each condition's weight. Those left out have none.</param>
public sealed record Contrast(string Name, IReadOnlyDictionary<string, double> Weights)
{
    /// <summary>What its results are called.</summary>
    public string Name { get; init => field = Arguments.NotNull(value, nameof(Name)); } = Arguments.NotNull(Name);

    /// <summary>A copy of each condition's weight.</summary>
    public IReadOnlyDictionary<string, double> Weights { get; init => field = Copy(value); } = Copy(Weights);

    /// <summary>As it was written, if it was parsed.</summary>
    internal string? Text { get; init; }

    private static ReadOnlyDictionary<string, double> Copy(IReadOnlyDictionary<string, double> weights) =>
        Arguments.NotNull(weights, nameof(Weights)).ToDictionary().AsReadOnly();
}

/// <summary>A regression at each voxel with autoregressive noise, in which each condition's effect may be exactly zero.</summary>
public sealed record FmriModel
{
    internal const double LeastProbability = 1e-6, MostProbability = 0.999;

    /// <summary>By default, the double gamma.</summary>
    public HemodynamicResponse Response { get; init => field = Arguments.Defined(value, nameof(Response)); }

    /// <summary>Each condition's derivatives join the nuisance regressors. By default there are none.</summary>
    public ResponseDerivatives Derivatives { get; init => field = Arguments.Defined(value, nameof(Derivatives)); }

    /// <summary>
    /// Columns of the events that are parametric modulators. A condition in which one varies gains a second, <c>CONDITION_x_COLUMN</c>,
    /// whose heights are its values less their mean in the run.
    /// </summary>
    public IReadOnlyList<string> Modulators { get; init => field = Arguments.Copy(value, nameof(Modulators)); } = [];

    /// <summary>By default the signal's own units, or in a study of several subjects, percent.</summary>
    public SignalScale? Scale { get; init => field = value is { } given ? Arguments.Defined(given, nameof(Scale)) : null; }

    /// <summary>How many volumes at the start of each run to ignore. Onsets and confounds still count them.</summary>
    public int DroppedVolumes { get; init; }

    /// <summary>Whether to fit volumes that stand far out from their neighbours in time. By default they are modelled out.</summary>
    public bool KeepOutliers { get; init; }

    /// <summary>How many sham designs check the maps. By default 20, or 3 if the noise is not smooth.</summary>
    public int? Shams { get; init; }

    /// <summary>Seconds added to every onset.</summary>
    public double OnsetShift { get; init; }

    /// <summary>The column of the events that names their conditions. By default <c>trial_type</c>.</summary>
    public string? ConditionColumn { get; init; }

    /// <summary>By default, cosines.</summary>
    public DriftBasis Drift { get; init => field = Arguments.Defined(value, nameof(Drift)); }

    /// <summary>For cosine drift, the shortest period in seconds; 128 by default.</summary>
    public double? HighPass { get; init; }

    /// <summary>For polynomial drift, the degree. By default 1, and one more for each 150 s of the run.</summary>
    public int? DriftDegree { get; init; }

    /// <summary>
    /// The confounds' columns to use; <c>*</c> matches anything. By default all, or of an fMRIPrep table the six of motion.
    /// Those that mark unsteady first volumes are always used.
    /// </summary>
    public IReadOnlyList<string>? Confounds { get; init => field = value is null ? null : Arguments.Copy(value, nameof(Confounds)); }

    /// <summary>The order of the noise's autoregression, from 0 to 5.</summary>
    public int ArOrder { get; init; } = 2;

    /// <summary>By default, the Moran prior.</summary>
    public ActivationPrior Prior { get; init => field = Arguments.Defined(value, nameof(Prior)); }

    /// <summary>The prior probability of activation, where the spatial prior adds nothing.</summary>
    public double PriorProbability { get; init; } = 0.02;

    /// <summary>That probability in each voxel, in place of one number. It is on the runs' grid.</summary>
    [JsonIgnore]
    public Image? PriorProbabilities { get; init; }

    /// <summary>26, 6, or 4 within each slice. By default 26, or 4 for a single slice.</summary>
    public int? Neighbours { get; init; }

    /// <summary>The number of voxels to aim for in a parcel.</summary>
    public int ParcelSize { get; init; } = 700;

    /// <summary>For the Moran prior, the most patterns in a parcel as a share of its voxels; an eighth by default.</summary>
    public double? BasisShare { get; init; }

    /// <summary>
    /// For the Moran prior, the gamma prior of the patterns' precision. By default it has shape 50, and the mean that gives
    /// their sum a typical sd of 1. The thesis's, shape 0.5 and scale 2000, mixes badly on real data.
    /// </summary>
    public Prior? SpatialPrecision { get; init; }

    /// <summary>For the Ising prior, what a voxel's log odds gain when all its neighbours are active; 6 by default.</summary>
    public double? IsingStrength { get; init; }

    /// <summary>Combinations of conditions to map as well.</summary>
    public IReadOnlyList<Contrast> Contrasts { get; init => field = Arguments.Copy(value, nameof(Contrasts)); } = [];

    /// <summary>
    /// The probability above which a voxel is declared active. By default 0.8722, and 0.975 for a contrast's sign; with no
    /// prior it applies to one less the two-sided p-value, and is 0.999.
    /// </summary>
    public double? Threshold { get; init; }

    /// <summary>In place of a threshold, the expected share of false finds in each map.</summary>
    public double? FalseDiscoveryRate { get; init; }

    /// <summary>Clusters of fewer voxels are not declared.</summary>
    public int SmallestCluster { get; init; } = 1;

    internal void Check()
    {
        Within(ArOrder, 0, 5, Option("--ar", nameof(ArOrder)));
        Within(OnsetShift, -1e4, 1e4, OptionNames.OnsetShift);
        Within(DroppedVolumes, 0, 100, Option("--drop-volumes", nameof(DroppedVolumes)));
        Within(Shams, 0, 200, Option("--shams", nameof(Shams)));
        Within(HighPass, 10, 1e6, Option("--high-pass", nameof(HighPass)), "It is a period in seconds, and not a frequency. ");
        Within(DriftDegree, 0, 50, Option("--drift-degree", nameof(DriftDegree)));
        Within(PriorProbability, LeastProbability, MostProbability, Option("--prior-probability", nameof(PriorProbability)));
        Within(ParcelSize, 8, 5000, Option("--parcel-size", nameof(ParcelSize)));
        Within(BasisShare, 0, 0.5, Option("--basis-share", nameof(BasisShare)));
        Within(IsingStrength, 0, 50, Option("--ising-strength", nameof(IsingStrength)));
        string hint = $"It is a probability; with {Phrase.Either("--prior none", "ActivationPrior.None")}, one less the p-value. ";
        Within(Threshold, 0.5, 1 - 1e-12, Option("--threshold", nameof(Threshold)), hint);
        Within(FalseDiscoveryRate, 1e-6, 0.5, Option("--fdr", nameof(FalseDiscoveryRate)));
        Within(SmallestCluster, 1, 1e6, Option("--min-cluster", nameof(SmallestCluster)));
        SpatialPrecision?.AsGamma("the spatial precision");
        if (Conflict() is { } problem)
        {
            throw new TesseraInputException(problem);
        }
    }

    internal static void Within(double? value, double least, double most, string option, string hint = "")
    {
        if (value is { } given && !(given >= least && given <= most))
        {
            throw new TesseraInputException(
                $"{option} cannot be {Wording.Exact(given)}. {hint}Choose a value from {Wording.Rounded(least, 6)} to {Wording.Rounded(most, 6)}."
            );
        }
    }

    private static string Option(string flag, string property) => Phrase.Either(flag, $"FmriModel.{property}");

    private string? Conflict()
    {
        if (Neighbours is not (null or 4 or 6 or 26))
        {
            return $"{Option("--neighbours", nameof(Neighbours))} cannot be {Neighbours}. Choose 4, 6 or 26.";
        }

        if (Threshold is not null && FalseDiscoveryRate is not null)
        {
            return $"{Option("--threshold", nameof(Threshold))} and {Option("--fdr", nameof(FalseDiscoveryRate))} "
                + "each decide what is active. Keep one.";
        }

        if (HighPass is not null && Drift != DriftBasis.Cosine)
        {
            return $"{Option("--high-pass", nameof(HighPass))} is for cosine drift. "
                + $"Remove it, or use {Phrase.Either("--drift cosine", "DriftBasis.Cosine")}.";
        }

        if (DriftDegree is not null && Drift != DriftBasis.Polynomial)
        {
            return $"{Option("--drift-degree", nameof(DriftDegree))} is for polynomial drift. "
                + $"Remove it, or add {Phrase.Either("--drift polynomial", "DriftBasis.Polynomial")}.";
        }

        if ((BasisShare is not null || SpatialPrecision is not null) && Prior != ActivationPrior.Moran)
        {
            return $"{Option("--basis-share", nameof(BasisShare))} and {Option("--spatial-precision", nameof(SpatialPrecision))} "
                + $"are for the Moran prior. Remove them, or use {Phrase.Either("--prior moran", "ActivationPrior.Moran")}.";
        }

        if (IsingStrength is not null && Prior != ActivationPrior.Ising)
        {
            return $"{Option("--ising-strength", nameof(IsingStrength))} is for the Ising prior. "
                + $"Remove it, or add {Phrase.Either("--prior ising", "ActivationPrior.Ising")}.";
        }

        return null;
    }
}
