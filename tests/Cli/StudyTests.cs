using Tessera.Host.Studies;

namespace Tessera.Tests;

/// <summary>
/// A BIDS study, from its folder to its group. The first level is classical, which gives the group the same images sooner.
/// </summary>
public sealed class StudyTests : IDisposable
{
    private const string Func = "study/derivatives/fmriprep/sub-02/func/sub-02_task-faces_run-1";

    private readonly Scratch scratch = new();

    private string[] FirstLevel =>
        ["fmri", "--bids", scratch["study"], "--task", "faces", "--prior", "none", "--shams", "0", "--threads", "1", "--out",
            scratch["out"]];

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void TwelveSubjectsGoToTheTrueGroupMapInTwoCommands()
    {
        Run.Tessera("simulate", "fmri-study", "--out", scratch["study"]).Succeeded();

        var first = Run.Tessera([.. FirstLevel, "--contrast", "faces - shapes"]).Succeeded();
        Run.Tessera(
            "fit", "faces_minus_shapes_estimate ~ field()", "--variance", "faces_minus_shapes_variance", "--family", "gaussian",
            "--data", scratch["out/subjects.csv"], "--mask", scratch["out/mask.nii.gz"], "--draws", "200", "--out", scratch["group"])
                .Succeeded();

        double[] truth = [.. Read("study/truth_faces").Zip(Read("study/truth_shapes"), (faces, shapes) => faces - shapes)];
        var voxels = truth.Zip(Read("group/field_prob_positive"), Read("out/mask")).Where(voxel => voxel.Third > 0).ToList();
        Assert.All(voxels.Where(voxel => voxel.First != 0), voxel => Assert.InRange(voxel.First * (voxel.Second - 0.5), 0.475, 0.5));
        Assert.InRange(voxels.Where(voxel => voxel.First == 0).Average(voxel => Math.Abs(voxel.Second - 0.5) > 0.475 ? 1.0 : 0), 0, 0.08);
        var corrected = truth.Zip(Read("group/field_p_fwe")).Where(voxel => voxel.Second <= 0.05).ToList();
        Assert.NotEmpty(corrected);
        Assert.All(corrected, voxel => Assert.NotEqual(0, voxel.First));
        Assert.Contains("--variance faces_minus_shapes_variance", first.Output, StringComparison.Ordinal);
        Assert.Contains("age", TableFile.Read(scratch["out/subjects.csv"]).ColumnNames);
        Assert.Contains(">L</text>", File.ReadAllText(scratch["group/report.html"]), StringComparison.Ordinal);
    }

    [Fact]
    public void AStoppedStudyResumesAndKeepsWhatWasFinished()
    {
        Simulate(subjects: 3);
        using var stop = new CancellationTokenSource();
        var model = new FmriModel { Shams = 0, ParcelSize = 100 };
        var options = new FitOptions { Folder = scratch["out"], Threads = 1, Chains = 1, Draws = 20, Warmup = 5, Mcse = 0.5 };
        var watcher = new Watcher(progress =>
        {
            if (progress.Stage == FitStage.Sampling && Directory.Exists(scratch["out/sub-02"]))
            {
                stop.Cancel();
            }
        });
        var study = new BidsStudy(scratch["study/derivatives/fmriprep"], "faces") { Subjects = ["sub-01", "02"] };

        Assert.ThrowsAny<OperationCanceledException>(
            () => FmriStudy.Fit(model, study, options, progress: watcher, cancellation: stop.Token));
        var finished = File.GetLastWriteTimeUtc(scratch["out/sub-01/run.json"]);
        Assert.True(File.Exists(scratch["out/sub-02/checkpoint.tessera"]));
        Check.Refused(() => FmriStudy.Fit(model, study with { Subjects = [] }, options with { Seed = 2 }), "other settings");
        Run.Tessera("resume", scratch["out"]).Succeeded();

        FmriStudy.Fit(model, study with { Subjects = ["02"] }, options with { Folder = scratch["whole"] });
        Assert.Equal(Read("whole/sub-02/faces_probability"), Read("out/sub-02/faces_probability"));
        Assert.Equal(finished, File.GetLastWriteTimeUtc(scratch["out/sub-01/run.json"]));
        Assert.Equal(["sub-01", "sub-02"], TableFile.Read(scratch["out/subjects.csv"]).Text("subject"));
    }

    [Fact]
    public void OneBadSubjectCostsNoOtherAndNothingIsReplacedUnasked()
    {
        Simulate(subjects: 3);
        string confounds = File.ReadAllText(scratch[$"{Func}_desc-confounds_timeseries.tsv"]);
        scratch.Write($"{Func}_desc-confounds_timeseries.tsv", "csf\twhite_matter\n1\t2\n");

        Run.Tessera(FirstLevel).WasRefused("sub-02: ");
        Assert.Equal((true, false), (File.Exists(scratch["out/sub-03/run.json"]), File.Exists(scratch["out/subjects.csv"])));
        scratch.Write($"{Func}_desc-confounds_timeseries.tsv", confounds);
        Run.Tessera(FirstLevel).Succeeded();
        File.AppendAllText(scratch["out/subjects.csv"], "my own note\n");

        Run.Tessera([.. FirstLevel, "--ar", "1"]).WasRefused("--overwrite");
        Run.Tessera([.. FirstLevel, "--tr", "2.1"]).WasRefused("--overwrite");
        Run.Tessera([.. FirstLevel, "--anatomy", scratch["out/mask.nii.gz"]]).WasRefused("--overwrite");
        Run.Tessera("resume", scratch["out"]).Succeeded();
        Assert.EndsWith("my own note\n", File.ReadAllText(scratch["out/subjects.csv"]), StringComparison.Ordinal);
    }

    [Fact]
    public void SessionsSpacesAndInheritedFilesAreFound()
    {
        string[] files =
        [
            "dataset_description.json", "task-a_events.tsv", "task-a_bold.json", "task-ab_events.tsv", "task-a_backup_events.tsv",
            "sub-1/ses-post/func/sub-1_ses-post_task-a_run-01_events.tsv",
            .. from session in new[] { "pre", "post" }
               from ending in new[] { "space-T1w_desc-preproc_bold.nii.gz", "space-MNI152NLin6Asym_res-2_desc-preproc_bold.nii.gz",
                   "desc-confounds_regressors.tsv" }
               select $"derivatives/fmriprep-23/sub-1/ses-{session}/func/sub-1_ses-{session}_task-a_run-1_{ending}",
        ];
        Array.ForEach(files, name => scratch.Write($"study/{name}", ""));
        List<BidsVisit> Visits(BidsStudy study) => new BidsFolder(study, new()).Visits();
        var asked = new BidsStudy(scratch["study"], "a");

        var visits = Visits(asked);

        Assert.Equal(["sub-1_ses-post", "sub-1_ses-pre"], visits.Select(visit => visit.Name));
        Assert.Equal(["sub-1_ses-post_task-a_run-01_events.tsv", "task-a_events.tsv"],
            visits.Select(visit => Path.GetFileName(visit.Runs[0].Events)));
        Assert.All(
            visits.Select(visit => Assert.Single(visit.Runs)), run => Assert.True(run.Bold.Contains("MNI") && run.Confounds is not null));
        Assert.Contains("T1w", Visits(asked with { Space = "T1w" })[0].Runs[0].Bold, StringComparison.Ordinal);
        Check.Refused(() => Visits(asked with { Space = "fsaverage" }), "MNI152NLin6Asym:res-2, T1w");
        Check.Refused(() => Visits(asked with { Task = "b" }), "no run of the task");
        Check.Refused(() => Visits(asked with { Subjects = ["01"] }), "the subject '01'");
        Check.Refused(() => Visits(asked with { Folder = scratch["study/sub-1"] }), "run fMRIPrep");
        scratch.Write($"study/{files[^2].Replace("_run-1", "_rec-raw_run-1")}", "");
        Check.Refused(() => Visits(asked), "count twice");
    }

    [SkippableFact]
    public void TwoRanksShareTheSubjects()
    {
        Simulate(subjects: 3);

        var shared = ChildProcess.Run(Places.Program("mpirun"), ClusterTests.Ranks(2, FirstLevel));
        Run.Tessera([.. FirstLevel[..^1], scratch["alone"]]).Succeeded();

        Assert.True(shared.ExitCode == 0, shared.Error);
        Assert.All(
            ["subjects.csv", "mask.nii.gz", "sub-02/faces_estimate.nii.gz"],
            name => Assert.Equal(File.ReadAllBytes(scratch[$"alone/{name}"]), File.ReadAllBytes(scratch[$"out/{name}"])));
    }

    private void Simulate(int subjects) =>
        Simulation.Save(scratch["study"], overwrite: false, new StudySimulation(seed: 1).Files(subjects));

    private double[] Read(string name) => ImageFile.Read(scratch[$"{name}.nii.gz"]).Volume();
}
