using Tessera.Models.Data;

namespace Tessera;

/// <summary>One run of a subject.</summary>
/// <param name="Bold">The volumes.</param>
/// <param name="Events">
/// As in BIDS: <c>onset</c> and <c>duration</c> in seconds from the start of the first volume, <c>trial_type</c>, and
/// optionally a height in <c>modulation</c>.
/// </param>
/// <param name="RepetitionTime">The seconds between volumes.</param>
public sealed record FmriRun(Image Bold, Table Events, double RepetitionTime)
{
    internal const double ShortestRepetition = 0.02, LongestRepetition = 60;

    /// <summary>The volumes.</summary>
    public Image Bold { get; init => field = Arguments.NotNull(value, nameof(Bold)); } = Arguments.NotNull(Bold);

    /// <summary>The events, as in BIDS.</summary>
    public Table Events { get; init => field = Arguments.NotNull(value, nameof(Events)); } = Arguments.NotNull(Events);

    /// <summary>Nuisance regressors, with a row for each volume.</summary>
    public Table? Confounds { get; init; }

    /// <summary>The time, in seconds from its start, to which a volume's slices were corrected.</summary>
    public double SliceTime { get; init; }

    internal IReadOnlyList<string> Notices { get; init; } = [];

    internal IReadOnlyList<string> Warnings { get; init; } = [];

    internal IReadOnlyList<InputFile> Sidecars { get; init; } = [];

    internal double Duration => Bold.VolumeCount * RepetitionTime;

    internal IEnumerable<InputFile> Files => [.. Bold.Files, .. Sidecars, .. Events.Source.Files, .. Confounds?.Source.Files ?? []];
}
