namespace Tessera;

/// <summary>Which runs of a BIDS data set to fit.</summary>
/// <param name="Folder">The data set, or its fMRIPrep derivative.</param>
/// <param name="Task">The task's label, as in <c>task-NAME</c>.</param>
public sealed record BidsStudy(string Folder, string Task)
{
    /// <summary>The data set, or its fMRIPrep derivative.</summary>
    public string Folder { get; init => field = Arguments.NotNull(value, nameof(Folder)); } = Arguments.NotNull(Folder);

    /// <summary>The task's label.</summary>
    public string Task { get; init => field = Arguments.NotNull(value, nameof(Task)); } = Arguments.NotNull(Task);

    /// <summary>The subjects' labels, with or without <c>sub-</c>. By default, all that have the task.</summary>
    public IReadOnlyList<string> Subjects { get; init => field = Arguments.Copy(value, nameof(Subjects)); } = [];

    /// <summary>
    /// The space, as fMRIPrep names it: <c>MNI152NLin6Asym</c>, or <c>MNI152NLin6Asym:res-2</c>. By default the only one, or the only
    /// MNI one, or MNI152NLin2009cAsym.
    /// </summary>
    public string? Space { get; init; }

    /// <summary>The seconds between volumes, whatever the files say.</summary>
    public double? RepetitionTime { get; init; }
}
