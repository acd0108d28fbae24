namespace Tessera.Host.Files;

/// <summary>The names in a run's folder. docs/outputs.md describes them.</summary>
internal static class RunFiles
{
    public const string Checkpoint = "checkpoint.tessera", Posterior = "posterior.tessera", Manifest = "run.json", Report = "report.html";
    public const string Summary = "summary.csv", Fitted = "fitted.csv", FittedMap = "fitted.geojson", Effects = "effects";
    public const string Profile = "profile.csv", Clusters = "clusters.csv", Design = "design.csv", Parcels = "parcels.nii.gz";
    public const string DrawsPrefix = "draws-";

    private static readonly string[] Results =
        [Posterior, Manifest, Report, Summary, Fitted, FittedMap, Effects, Profile, Clusters, Design, Parcels];

    private static readonly string[] MapKinds =
        ["mean", "sd", "prob_positive", "rhat", "p_fwe", "probability", "effect", "active", "z", "mcse", "estimate", "variance"];

    /// <summary>Whether a file or folder at the top of a run's folder has a name that a run writes.</summary>
    public static bool IsResultName(string name) =>
        Results.Contains(name)
        || MapKinds.Any(kind => name.EndsWith($"_{kind}.nii.gz", StringComparison.Ordinal))
        || (name.StartsWith(DrawsPrefix, StringComparison.Ordinal) && name.EndsWith(".csv", StringComparison.Ordinal));
}
