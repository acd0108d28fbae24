using Tessera.Host.Files;
using Tessera.Host.Runs;
using Tessera.Host.Studies;
using Tessera.Host.Tables;

namespace Tessera;

/// <summary>The first-level fits of every subject of a BIDS study, and the table from which their group is fitted.</summary>
public sealed class FmriStudy
{
    private FmriStudy(string folder, GroupTable group, Notes notes)
    {
        TablePath = Path.Combine(folder, GroupTable.FileName);
        MaskPath = group.Mask is null ? null : Path.Combine(folder, GroupTable.MaskName);
        SubjectCount = group.SubjectCount;
        HasRepeats = group.HasRepeats;
        Maps = group.CompleteColumns;
        Converged = group.Converged;
        Notices = notes.Notices;
        Warnings = notes.Warnings;
    }

    /// <summary>
    /// A row for each subject and session, with <c>MAP_estimate</c> and <c>MAP_variance</c> for each map, and the
    /// columns of <c>participants.tsv</c>. <see cref="ImageRegression.Fit"/> takes it as it is.
    /// </summary>
    /// <exception cref="TesseraInputException">Its file, which is read when it is first asked for, has been spoilt since.</exception>
    public Table Subjects => field ??= TableFile.Read(TablePath);

    /// <summary>How many people were fitted.</summary>
    public int SubjectCount { get; }

    /// <summary>Whether any has several sessions, so that the group's formula needs <c>iid(subject)</c>.</summary>
    public bool HasRepeats { get; }

    /// <summary>The conditions and contrasts that every subject has, as the table's columns name them.</summary>
    public IReadOnlyList<string> Maps { get; }

    /// <summary>The file that holds <see cref="Subjects"/>.</summary>
    public string TablePath { get; }

    /// <summary>The image of the voxels that were fitted in every subject; null if they are not on one grid.</summary>
    public string? MaskPath { get; }

    /// <summary>Whether every subject's fit converged.</summary>
    public bool Converged { get; }

    /// <summary>What was chosen or left out in finding the runs. Each subject's own notices are in its report.</summary>
    public IReadOnlyList<string> Notices { get; }

    /// <summary>Reasons to doubt the study or any of its subjects. Show them to the user.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>
    /// Fits each subject and session into a folder of its own. One that already holds the same fit is kept, so the same call continues
    /// a study that was stopped. The ranks of a cluster share the subjects.
    /// </summary>
    /// <param name="model">What to fit. Its scale is by default percent.</param>
    /// <param name="study">Which runs.</param>
    /// <param name="options">How long to sample, and where. It needs a <see cref="FitOptions.Folder"/>.</param>
    /// <param name="mask">The voxels to analyse. By default, those in the brain masks of all of a subject's runs.</param>
    /// <param name="atlas">Labelled regions, as for <see cref="Fmri.Fit"/>.</param>
    /// <param name="progress">Told of each stage of each subject.</param>
    /// <param name="cancellation">Stops the study, after a checkpoint.</param>
    /// <exception cref="TesseraInputException">
    /// The runs cannot be found, or some cannot be fitted. The other subjects are saved.
    /// </exception>
    public static FmriStudy Fit(
        FmriModel model,
        BidsStudy study,
        FitOptions options,
        Image? mask = null,
        Image? atlas = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(study);
        ArgumentNullException.ThrowIfNull(options);
        model.Check();
        options.Check();
        if (string.IsNullOrWhiteSpace(options.Folder) || File.Exists(options.Folder))
        {
            throw new TesseraInputException($"A study needs a folder for its subjects' results. Name one with {OptionNames.Folder}.");
        }

        return Run(new(study, model with { Scale = model.Scale ?? SignalScale.Percent }, mask, atlas, options), progress, cancellation);
    }

    /// <summary>Whether a folder holds a study, finished or not.</summary>
    public static bool IsIn(string folder)
    {
        ArgumentNullException.ThrowIfNull(folder);
        return File.Exists(Path.Combine(folder, StudyPlan.FileName));
    }

    /// <summary>Continues a stopped study. The arguments are those of <see cref="FittedModel.ResumeOn"/>.</summary>
    /// <exception cref="TesseraInputException">The folder holds no study, or some of its runs cannot be fitted.</exception>
    public static FmriStudy Resume(
        string folder, DeviceKind? device = null, int? deviceIndex = null, int? threads = null, Cluster? cluster = null,
        IProgress<FitProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(folder);
        var plan = StudyPlan.Read(folder);
        var options = plan.Options with
        {
            Device = device ?? plan.Options.Device,
            DeviceIndex = device is null ? deviceIndex ?? plan.Options.DeviceIndex : deviceIndex,
            Threads = threads ?? plan.Options.Threads,
            Cluster = cluster,
        };
        options.Check();
        return Run(plan with { Options = options }, progress, cancellation);
    }

    /// <summary>
    /// Writes a small BIDS data set with an fMRIPrep derivative: 12 subjects with two runs of the task <c>faces</c>, and smooth noise. The
    /// population's effects are in <c>truth_faces.nii.gz</c> and <c>truth_shapes.nii.gz</c>, in percent.
    /// </summary>
    /// <exception cref="TesseraInputException">One of its files exists, and <paramref name="overwrite"/> is false.</exception>
    public static void Simulate(string folder, ulong seed = 1, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(folder);
        Simulation.Save(folder, overwrite, new StudySimulation(seed).Files(subjects: 12));
    }

    private static FmriStudy Run(StudyPlan plan, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        var notes = new Notes();
        var bids = new BidsFolder(plan.Study, notes);
        var visits = bids.Visits();
        var ranks = plan.Options.Ranks;
        RequireRoom(plan);
        ranks.Exchange([]);
        bool isNew = !IsIn(plan.Folder) || plan.Options.Overwrite || !File.Exists(Path.Combine(plan.Folder, GroupTable.FileName));
        if (ranks.Rank == 0 && isNew)
        {
            plan.Write();
        }

        double[][] failures = ranks.Share(visits.Count, index => [.. FitOrExplain(plan, visits[index], progress, cancellation)]);
        RequireNoFailure(plan, visits, failures);
        var group = new GroupTable(notes);
        visits.ForEach(visit => group.Add(visit, (FmriFit)FittedModel.Open(Path.Combine(plan.Folder, visit.Name), cancellation)));
        var table = group.Build(bids.Participants);
        if (ranks.Rank == 0)
        {
            Publish(plan, table, group.Mask, notes);
        }

        ranks.Exchange([]);
        return new(plan.Folder, group, notes);
    }

    private static void RequireRoom(StudyPlan plan)
    {
        foreach (string name in IsIn(plan.Folder) ? [] : new[] { GroupTable.FileName, GroupTable.MaskName, RunFiles.Manifest })
        {
            OutputFile.RequireWritable(Path.Combine(plan.Folder, name), plan.Options.Overwrite);
        }

        bool hasFits = IsIn(plan.Folder) && Directory.EnumerateFiles(plan.Folder, "*.tessera", SearchOption.AllDirectories).Any();
        if (hasFits && !plan.Options.Overwrite && !plan.MatchesSaved())
        {
            throw new TesseraInputException(
                $"{plan.Folder} holds a study with other settings. Choose another folder, or replace it with {OptionNames.Overwrite}.");
        }
    }

    /// <summary>One subject's bad file should not cost the others their night's work. It returns why it failed, or nothing.</summary>
    private static string FitOrExplain(StudyPlan plan, BidsVisit visit, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        try
        {
            cancellation.ThrowIfCancellationRequested();
            new VisitFitter(plan, visit).Run(() => File.Delete(Path.Combine(plan.Folder, GroupTable.FileName)), progress, cancellation);
            return "";
        }
        catch (TesseraInputException failure)
        {
            return failure.Message;
        }
        catch (OperationCanceledException stopped)
        {
            string resume = Phrase.Either(OptionNames.Resume(plan.Folder), $"FmriStudy.Resume(\"{plan.Folder}\")");
            throw new OperationCanceledException($"The study is saved so far; continue it with: {resume}", stopped, cancellation);
        }
    }

    private static void RequireNoFailure(StudyPlan plan, List<BidsVisit> visits, double[][] failures)
    {
        var failed = visits.Zip(failures).Where(visit => visit.Second.Length > 0).ToList();
        if (failed.Count == 0)
        {
            return;
        }

        string reason = string.Concat(failed[0].Second.Select(letter => (char)letter));
        string others = failed.Count == 1 ? "" : $" {Wording.FirstFew(failed.Skip(1).Select(visit => visit.First.Name))} failed too.";
        string saved = failed.Count == visits.Count ? ""
            : $" The rest are saved in {plan.Folder}. Fit again once that is mended, or choose the subjects with "
                + $"{Phrase.Either("--subject", "BidsStudy.Subjects")}.";
        throw new TesseraInputException($"{failed[0].First.Name}: {reason}{others}{saved}");
    }

    /// <summary>The table is written last. Its user may have added columns, so one that is there stays unless it may be replaced.</summary>
    private static void Publish(StudyPlan plan, Table table, Image? mask, Notes notes)
    {
        string path = Path.Combine(plan.Folder, GroupTable.FileName);
        if (File.Exists(path) && !plan.Options.Overwrite)
        {
            using var text = new StringWriter();
            CsvOutput.Write(text, table);
            if (File.ReadAllText(path).ReplaceLineEndings() != text.ToString().ReplaceLineEndings())
            {
                notes.Warn($"{path} differs from the table of these subjects, and was kept. Replace it with {OptionNames.Overwrite}.");
            }

            return;
        }

        if (mask is not null)
        {
            ImageFile.Write(mask, Path.Combine(plan.Folder, GroupTable.MaskName), overwrite: true);
        }

        OutputFile.Write(path, overwrite: true, ResultFile.Csv(path, table).Write);

        // Leave to replace things ends with the study, so that a later resume cannot undo an edit.
        (plan with { Options = plan.Options with { Overwrite = false } }).Write();
    }
}
