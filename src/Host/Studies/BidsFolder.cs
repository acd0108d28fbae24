using Tessera.Host.Fmri;

namespace Tessera.Host.Studies;

/// <summary>The files of one preprocessed run.</summary>
internal sealed record BidsRun(string Bold, string Events, string? Confounds, string? Mask, string[] SourceSidecars);

/// <summary>One subject's runs in one session, which are fitted together.</summary>
internal sealed record BidsVisit(string Subject, string? Session, BidsRun[] Runs, string? Anatomy)
{
    public string Name => Session is null ? $"sub-{Subject}" : $"sub-{Subject}_ses-{Session}";
}

/// <summary>Finds a task's runs in an fMRIPrep derivative, and what goes with them there and in the raw data set.</summary>
internal sealed class BidsFolder
{
    private const string UsualSpace = "MNI152NLin2009cAsym", NativeSpace = "func";

    /// <summary>Where a raw data set is usually kept, from its derivative.</summary>
    private static readonly string[] RawPlaces = ["..", "../..", "../../..", "../rawdata", "../../rawdata", "sourcedata", "sourcedata/raw"];
    private static readonly string[] SpaceModifiers = ["cohort", "res"];

    private readonly BidsStudy study;
    private readonly Notes notes;
    private readonly string derivative;
    private readonly List<BidsName> images;

    /// <summary>Where events may be: the derivative, and then wherever its raw data set may lie.</summary>
    private readonly string[] roots;

    public BidsFolder(BidsStudy study, Notes notes)
    {
        this.study = study;
        this.notes = notes;
        if (!Directory.Exists(study.Folder))
        {
            throw new TesseraInputException(
                $"{Wording.Quote(study.Folder)} is not a folder. Name a BIDS data set, or its fMRIPrep derivative.");
        }

        derivative = FindDerivative();
        images = [.. Preprocessed(derivative)];
        var above = RawPlaces
            .Select(step => Path.GetRelativePath(".", Path.Combine(derivative, step)))
            .Where(root => File.Exists(Path.Combine(root, "dataset_description.json")));
        roots = [derivative, study.Folder, .. above];
    }

    /// <summary>The table of the subjects' ages, groups and so on, if there is one.</summary>
    public string? Participants => roots.Select(root => Path.Combine(root, "participants.tsv")).FirstOrDefault(File.Exists);

    public List<BidsVisit> Visits()
    {
        var chosen = InOneSpace(OfSubjects(OfTask()));
        return
        [
            .. chosen.GroupBy(image => (Subject: image["sub"]!, Session: image["ses"]))
                .Select(visit => new BidsVisit(visit.Key.Subject, visit.Key.Session, RunsOf(visit), AnatomyOf(visit.First())))
                .OrderBy(visit => visit.Name, StringComparer.Ordinal),
        ];
    }

    /// <summary>Single echoes and phase images are passed over: fMRIPrep writes them for other programs.</summary>
    private static IEnumerable<BidsName> Preprocessed(string root) =>
        from subject in Directory.EnumerateDirectories(root, "sub-*")
        from visit in Directory.EnumerateDirectories(subject, "ses-*").Prepend(subject)
        where Directory.Exists(Path.Combine(visit, "func"))
        from path in Directory.EnumerateFiles(Path.Combine(visit, "func"), "sub-*_desc-preproc_bold.nii*")
        where path.EndsWith(".nii.gz", StringComparison.Ordinal)
            || (path.EndsWith(".nii", StringComparison.Ordinal) && !File.Exists($"{path}.gz"))
        let name = new BidsName(path)
        where name["echo"] is null && name["part"] is null or "mag" && name["task"] is not null
        select name;

    private static string SpaceOf(BidsName image) =>
        string.Concat(SpaceModifiers.Where(key => image[key] is not null).Select(key => $":{key}-{image[key]}")
            .Prepend(image["space"] ?? NativeSpace));

    private static string Unprefixed(string label, string prefix) =>
        label.StartsWith(prefix, StringComparison.Ordinal) ? label[prefix.Length..] : label;

    private string FindDerivative()
    {
        string derivatives = Path.Combine(study.Folder, "derivatives");
        List<string> candidates = [study.Folder, Path.Combine(study.Folder, "fmriprep"), derivatives];
        if (Directory.Exists(derivatives))
        {
            foreach (string pipeline in Directory.EnumerateDirectories(derivatives).Order(StringComparer.Ordinal))
            {
                candidates.AddRange([pipeline, Path.Combine(pipeline, "fmriprep")]);
            }
        }

        var found = candidates.Where(root => Directory.Exists(root) && Preprocessed(root).Any()).ToList();
        if (found.Count == 0)
        {
            throw new TesseraInputException(
                $"{study.Folder} has no preprocessed run, named sub-*/func/*_desc-preproc_bold.nii.gz, and nor have its derivatives. "
                    + "Raw images cannot be fitted: run fMRIPrep on them, or name the folder that it wrote.");
        }

        if (found.Count > 1 && found[0] != study.Folder)
        {
            throw new TesseraInputException($"{study.Folder} has several derivatives: {Wording.FirstFew(found)}. Name the one to fit.");
        }

        return found[0];
    }

    private List<BidsName> OfTask()
    {
        string task = Unprefixed(study.Task, "task-");
        var tasks = images.Select(image => image["task"]!).Distinct().Order(StringComparer.Ordinal);
        return images.FindAll(image => image["task"] == task) is [_, ..] found ? found
            : throw new TesseraInputException($"{derivative} has no run of the task {Wording.Quote(task)}. {Wording.Suggest(task, tasks)}");
    }

    private List<BidsName> OfSubjects(List<BidsName> runs)
    {
        var present = runs.Select(image => image["sub"]!).Distinct().Order(StringComparer.Ordinal).ToList();
        var wanted = study.Subjects.Select(subject => Unprefixed(subject, "sub-")).ToList();
        if (wanted.Except(present).FirstOrDefault() is { } unknown)
        {
            throw new TesseraInputException(
                $"{derivative} has no run of that task for the subject {Wording.Quote(unknown)}. {Wording.Suggest(unknown, present)}");
        }

        var all = roots.SelectMany(root => Directory.EnumerateDirectories(root, "sub-*")).Select(folder => Path.GetFileName(folder)[4..]);
        if (wanted.Count == 0 && all.Except(present).Order(StringComparer.Ordinal).ToList() is [_, ..] absent)
        {
            notes.Notice(
                $"Left out, as having no preprocessed run of the task: {Wording.FirstFew(absent.Select(label => $"sub-{label}"))}.");
        }

        return wanted.Count == 0 ? runs : runs.FindAll(image => wanted.Contains(image["sub"]!));
    }

    private List<BidsName> InOneSpace(List<BidsName> runs)
    {
        var spaces = runs.Select(SpaceOf).Distinct().Order(StringComparer.Ordinal).ToList();
        List<string> Named(string name) => spaces.FindAll(space => space.Split(':')[0] == name);
        List<string>[] choices = study.Space is { } asked
            ? [spaces.FindAll(space => space == asked), Named(asked)]
            : [spaces, spaces.FindAll(space => space.StartsWith("MNI", StringComparison.Ordinal)), Named(UsualSpace)];
        string chosen = Array.Find(choices, choice => choice.Count == 1)?[0] ?? throw new TesseraInputException(
            $"The runs in {derivative} are in the spaces {string.Join(", ", spaces)}. "
                + $"Choose one of those with {Phrase.Either("--space", "BidsStudy.Space")}.");
        if (spaces.Count > 1 && study.Space is null)
        {
            notes.Notice($"Of the spaces {string.Join(", ", spaces)}, the runs in {chosen} were fitted.");
        }

        var kept = runs.FindAll(image => SpaceOf(image) == chosen);
        if (runs.Select(Scan).Except(kept.Select(Scan)).ToList() is [_, ..] lost)
        {
            notes.Warn($"Left out, as not in the space {chosen}: {Wording.FirstFew(lost)}.");
        }

        return kept;

        static string Scan(BidsName image) =>
            Path.GetFileName(image.Path).Split(["_space-", "_res-", "_desc-"], StringSplitOptions.None)[0];
    }

    private BidsRun[] RunsOf(IEnumerable<BidsName> visit)
    {
        var images = visit.OrderBy(image => image["run"]?.Length).ThenBy(image => image.Path, StringComparer.Ordinal).ToList();
        if (images.GroupBy(image => (image["acq"], image["ce"], image["dir"], image["run"]))
            .FirstOrDefault(scan => scan.Count() > 1) is { } twice)
        {
            throw new TesseraInputException(
                $"{string.Join(" and ", twice.Select(image => image.Path))} are one scan, which would count twice. Move all but one away.");
        }

        return [.. images.Select(RunOf)];
    }

    private BidsRun RunOf(BidsName image)
    {
        string[] own = [Path.GetDirectoryName(image.Path)!];
        string events = image.Inherited(FoldersAbove(image), "events.tsv").FirstOrDefault() ?? throw new TesseraInputException(
            $"No events.tsv goes with {image.Path}. fMRIPrep does not copy those: keep its folder in the raw data set's derivatives, "
                + "or copy them into it.");
        string? confounds = image.Inherited(own, "desc-confounds_timeseries.tsv")
            .Concat(image.Inherited(own, "desc-confounds_regressors.tsv"))
            .FirstOrDefault();
        if (confounds is null)
        {
            notes.Warn($"sub-{image["sub"]} has a run with no table of confounds, so its motion is not in the model.");
        }

        string stem = image.Path[..image.Path.LastIndexOf("_desc-preproc_bold", StringComparison.Ordinal)];
        string? mask = new[] { $"{stem}_desc-brain_mask.nii.gz", $"{stem}_desc-brain_mask.nii" }.FirstOrDefault(File.Exists);
        return new(image.Path, events, confounds, mask, [.. image.Inherited(FoldersAbove(image), "bold.json")]);
    }

    /// <summary>In each root, the run's own folder and then those above it.</summary>
    private IEnumerable<string> FoldersAbove(BidsName image)
    {
        string subject = $"sub-{image["sub"]}", visit = image["ses"] is { } session ? Path.Combine(subject, $"ses-{session}") : subject;
        string[] levels = [Path.Combine(visit, "func"), visit, subject, ""];
        return roots.SelectMany(root => levels.Select(level => Path.Combine(root, level))).Distinct();
    }

    private string? AnatomyOf(BidsName image)
    {
        string subject = Path.Combine(derivative, $"sub-{image["sub"]}");
        return Directory.EnumerateFiles(subject, "sub-*_desc-preproc_T1w.nii*", SearchOption.AllDirectories)
            .Order(StringComparer.Ordinal)
            .FirstOrDefault(path => (new BidsName(path)["space"] ?? "T1w") == image["space"] && File.Exists(path));
    }
}
