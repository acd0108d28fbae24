namespace Tessera;

/// <summary>The BOLD response to a brief event. Each has unit area, so a long block's regressor settles at 1.</summary>
public enum HemodynamicResponse
{
    /// <summary>A gamma density of shape 6 and scale 1 s, less a sixth of one of shape 16: the canonical response.</summary>
    DoubleGamma,

    /// <summary>The first of those alone, with no undershoot.</summary>
    Gamma,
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
public sealed record Contrast(string Name, IReadOnlyDictionary<string, double> Weights);

/// <summary>A regression at each voxel with autoregressive noise, in which each condition's effect may be exactly zero.</summary>
public sealed record FmriModel
{
    /// <summary>By default, the double gamma.</summary>
    public HemodynamicResponse Response { get; init; }

    /// <summary>Seconds added to every onset.</summary>
    public double OnsetShift { get; init; }

    /// <summary>The column of the events that names their conditions. By default <c>trial_type</c>.</summary>
    public string? ConditionColumn { get; init; }

    /// <summary>By default, cosines.</summary>
    public DriftBasis Drift { get; init; }

    /// <summary>For cosine drift, the shortest period in seconds; 128 by default.</summary>
    public double? HighPass { get; init; }

    /// <summary>For polynomial drift, the degree. By default 1, and one more for each 150 s of the run.</summary>
    public int? DriftDegree { get; init; }

    /// <summary>
    /// The confounds' columns to use; <c>*</c> matches anything. By default all, or of an fMRIPrep table the six of motion
    /// and those that mark unsteady first volumes.
    /// </summary>
    public IReadOnlyList<string>? Confounds { get; init; }

    /// <summary>The order of the noise's autoregression, from 0 to 5.</summary>
    public int ArOrder { get; init; } = 2;

    /// <summary>By default, the Moran prior.</summary>
    public ActivationPrior Prior { get; init; }

    /// <summary>The prior probability of activation, where the spatial prior adds nothing.</summary>
    public double PriorProbability { get; init; } = 0.02;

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
    public IReadOnlyList<Contrast> Contrasts { get; init; } = [];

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
        Within(ArOrder, 0, 5, "--ar");
        Within(OnsetShift, -1e4, 1e4, "--onset-shift");
        Within(HighPass, 10, 1e6, "--high-pass", "It is a period in seconds, and not a frequency. ");
        Within(DriftDegree, 0, 50, "--drift-degree");
        Within(PriorProbability, 1e-6, 0.999, "--prior-probability");
        Within(ParcelSize, 8, 5000, "--parcel-size");
        Within(BasisShare, 0, 0.5, "--basis-share");
        Within(IsingStrength, 0, 50, "--ising-strength");
        Within(Threshold, 0.5, 1 - 1e-12, "--threshold", "It is a probability; with --prior none, one less the p-value. ");
        Within(FalseDiscoveryRate, 1e-6, 0.5, "--fdr");
        Within(SmallestCluster, 1, 1e6, "--min-cluster");
        SpatialPrecision?.Require("the spatial precision", "gamma");
        string? problem = Neighbours is not (null or 4 or 6 or 26) ? $"--neighbours cannot be {Neighbours}. Choose 4, 6 or 26."
            : Threshold is not null && FalseDiscoveryRate is not null ? "--threshold and --fdr each decide what is active. Keep one."
            : HighPass is not null && Drift != DriftBasis.Cosine ? "--high-pass is for cosine drift. Remove it, or use --drift cosine."
            : DriftDegree is not null && Drift != DriftBasis.Polynomial
                ? "--drift-degree is for polynomial drift. Remove it, or add --drift polynomial."
            : (BasisShare is not null || SpatialPrecision is not null) && Prior != ActivationPrior.Moran
                ? "--basis-share and --spatial-precision are for the Moran prior. Remove them, or use --prior moran."
            : IsingStrength is not null && Prior != ActivationPrior.Ising
                ? "--ising-strength is for the Ising prior. Remove it, or add --prior ising."
            : null;
        if (problem is not null)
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
}
