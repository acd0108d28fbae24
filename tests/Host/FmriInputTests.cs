using System.Text;
using CsCheck;

namespace Tessera.Tests;

public sealed class FmriInputTests : IDisposable
{
    private static readonly FmriModel Classical = Scan.Model with { Prior = ActivationPrior.None };

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData(HemodynamicResponse.Gamma)]
    [InlineData(HemodynamicResponse.DoubleGamma)]
    public void ABlockIsTheSumOfItsImpulsesAndSettlesAtOne(HemodynamicResponse kind)
    {
        double Density(double shape, double time) => MathNet.Numerics.Distributions.Gamma.PDF(shape, 1, time);

        Check.Close(
            kind == HemodynamicResponse.Gamma ? Density(6, 9) : (Density(6, 9) - Density(16, 9) / 6) * 1.2,
            TaskRegressors.Response(kind, 9, 0)
        );
        Check.Close(
            Sample.Sum(4000, i => TaskRegressors.Response(kind, 11 - (i + 0.5) / 1000, 0) / 1000),
            TaskRegressors.Response(kind, 11, 4),
            1e-7
        );
        Check.Close(1, TaskRegressors.Response(kind, 200, 300));
    }

    [Fact]
    public void OverlappingEventsAddUpAndLateOnesAreNamed()
    {
        var fit = Classical.Fit(WithEvents("onset\tduration\ttrial_type\n10\t20\ta\n15\t0\ta\n50\tn/a\ta\n70\t5\tn/a\n160\t5\ta\n"));

        Check.Close(
            Enumerable
                .Range(0, Scan.Volumes)
                .Select(t =>
                    new[] { (10, 20), (15, 0), (50, 0) }.Sum(one => TaskRegressors.Response(default, 2 * t - one.Item1, one.Item2))
                ),
            fit.Design.Numbers("a")
        );
        Assert.Contains("line 6: the event begins after the scan's end", Assert.Single(fit.Warnings), StringComparison.Ordinal);
        Assert.Contains(fit.Notices, notice => notice.Contains("line 5: no condition", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("onset\tduration\ttrial_type\n10\t-1\ta\n", "line 2", "duration")]
    [InlineData("onset\tduration\ttrial_type\nn/a\t1\ta\n", "line 2", "onset")]
    [InlineData("onsets\tduration\ttrial_type\n10\t1\ta\n", "Did you mean 'onsets'")]
    [InlineData("30 74 116\n12 52.5 96\n", "AFNI", "events.tsv for each run")]
    [InlineData("onset\tduration\tcondition\n10\t1\ta\n", "FmriModel.ConditionColumn")]
    [InlineData("onset\tduration\ttrial_type\n10000\t1000\ta\n", "no event during the scan", "seconds")]
    [InlineData("onset\tduration\ttrial_type\n10\t9\ta\n10\t9\tb\n", "'b' cannot be told from a")]
    [InlineData("10 16 1\n84 16\n", "line 2", "height")]
    public void BadEventsAreRefused(string text, params string[] phrases) => Check.Refused(() => Classical.Fit(WithEvents(text)), phrases);

    [Theory]
    [InlineData("Onset\tDURATION\tTrial Type\n10\t9\ta\n90\t9\ta\n", "a", 1)]
    [InlineData("onset\tduration\ttrial_type\n10\t9\ta\nn/a\tn/a\ta\n90\t9\ta\n", "a", 1)]
    [InlineData("onset\tduration\ttrial_type\n10\t9\tnull\n50\tnull\tb\n90\t9\tnull\n", "null", 1)]
    [InlineData("onset\tduration\ttrial_type\tamplitude\n10\t9\ta\t-2\n90\t9\ta\t-2\n", "a", -2)]
    public void EventsAreReadAsTheyWereMeant(string text, string condition, double height)
    {
        var plain = Classical.Fit(WithEvents("onset\tduration\ttrial_type\n10\t9\ta\n90\t9\ta\n")).Design.Numbers("a");

        Check.Close(plain.Select(value => height * value), Classical.Fit(WithEvents(text)).Design.Numbers(condition));
    }

    [Theory]
    [InlineData("gain", "gain.", 1)]
    [InlineData("CS+", "CS-", 0)]
    public void ConditionsThatAreSpeltTwoWaysAreWarnedOf(string one, string other, int warnings) =>
        Assert.Equal(warnings, Classical.Fit(WithEvents($"onset\tduration\ttrial_type\n10\t9\t{one}\n90\t9\t{other}\n")).Warnings.Count);

    [Fact]
    public void TimesThatSeemToCountVolumesAreWarnedOf() => Assert.Contains(
        Classical.Fit(WithEvents("onset\tduration\ttrial_type\n5\t8\ta\n42\t8\ta\n60\t8\ta\n")).Warnings,
        warning => warning.Contains("If they count volumes", StringComparison.Ordinal));

    [Fact]
    public void AContrastThatCanBeReadTwoWaysIsRefused()
    {
        var run = WithEvents("onset\tduration\ttrial_type\n10\t9\tgo\n50\t9\tstop\n90\t9\tstop-go\n");
        FmriFit With(string contrast) => (Classical with { Contrasts = [Formula.ParseContrast(contrast)] }).Fit(run);

        Check.Refused(() => With("stop-go - go"), "backticks");
        Assert.All(["`stop-go` - go", "stop - go"], contrast => Assert.Equal(4, With(contrast).Maps.Count));
    }

    [Theory]
    [InlineData("sub-1_run-1_bold.nii sub-1_run-10_bold.nii sub-1_run-2_bold.nii", "run-01_events.tsv run-02_events.tsv run-10_events.tsv",
        "0 2 1")]
    [InlineData("x_ses-b_run-1_bold.nii x_ses-a_run-1_bold.nii", "x_ses-a_run-1_events.tsv x_ses-b_run-1_events.tsv", "1 0")]
    [InlineData("run2/bold.nii run1/bold.nii", "run1/ev1.txt run2/ev1.txt", "1 0")]
    [InlineData("run1.nii run2.nii", "order2.tsv order1.tsv", "0 1", 1)]
    [InlineData("run1.nii run2.nii", "run1.tsv run1.tsv", "0 1")]
    [InlineData("scan7.nii scan5.nii", "first.tsv second.tsv", "0 1")]
    public void RunsArePairedByTheirNames(string images, string events, string order, int warnings = 0)
    {
        var notes = new Notes();

        Assert.Equal(order, string.Join(' ', RunPairing.Order(images.Split(' '), events.Split(' '), notes)));
        Assert.Equal((order == "0 1" ? 0 : 1, warnings), (notes.Notices.Count, notes.Warnings.Count));
    }

    [Theory]
    [InlineData("{\"SliceTimingCorrected\": true, \"SliceTiming\": [0, 1.5, 0.5, 1]}", 0, 0.75)]
    [InlineData("{\"SliceTimingCorrected\": true}", 0, 1)]
    [InlineData("{\"SliceTimingCorrected\": false, \"SliceTiming\": [0, 1]}", 0, 0)]
    [InlineData("{}", 0.5, 0.5)]
    [InlineData("{\"StartTime\": 0}", 0.5, 0)]
    public void TheTimeOfTheSlicesIsFoundWhereverItIs(string sidecar, float offset, double expected)
    {
        ReadRun(2, 8, sidecar);
        byte[] bytes = File.ReadAllBytes(scratch["bold.nii"]);
        BitConverter.GetBytes(offset).CopyTo(bytes, 136);

        var run = FmriFiles.ReadRun(scratch.Write("bold.nii", bytes), [scratch["events.tsv"]]);

        Assert.Equal((expected, expected == 0 ? 0 : 1), (run.SliceTime, run.Notices.Count));
    }

    [Fact]
    public void ChosenConfoundsKeepTheMarksOfUnsteadyVolumes()
    {
        var confounds = new Table().With("csf", Sample.Normals(Scan.Volumes, 1))
            .With("non_steady_state_outlier00", Enumerable.Range(0, Scan.Volumes).Select(t => t == 0 ? 1.0 : 0));
        var run = Scan.Run(change: (_, t, value) => t == 0 ? 2 * value : value) with { Confounds = confounds };

        Assert.Equal(confounds.ColumnNames, (Classical with { Confounds = ["csf"] }).Fit(run).Design.ColumnNames.TakeLast(2));
    }

    [Fact]
    public void FslTimingsGiveTheSameDesignAsBids()
    {
        string[] files =
        [
            scratch.Write("faces.txt", "10 16 1\r\n  84\t16\t1.0\r\n\r\n"),
            "shapes=" + scratch.Write("ev2", "44 16 1\n120 16 1\n"),
            scratch.Write("absent.txt", "0 0 0\n"),
        ];

        var (fsl, bids) = (Classical.Fit(Scan.Run() with { Events = EventFiles.Read(files) }).Design, Classical.Fit().Design);

        Assert.Equal(bids.ColumnNames, fsl.ColumnNames);
        Assert.All(bids.ColumnNames, name => Assert.Equal(bids.Numbers(name), fsl.Numbers(name)));
    }

    [Theory]
    [InlineData(Scan.EventsText)]
    [InlineData("10 16 1\n84 16 1\n")]
    public void DamagedEventsAreReadOrRefused(string text) =>
        Property
            .Damaged(Encoding.UTF8.GetBytes(text))
            .Seeded(
                500,
                bytes =>
                {
                    string path = scratch.Write("events", bytes);
                    var design = Property.UnlessRefused(() =>
                        FmriDesign.Of([new(new(Scan.Grid, Scan.Volumes, () => []), EventFiles.Read([path]), 2)], new(), new())
                    );
                    Assert.True(design is null || design.Columns.Values.All(double.IsFinite));
                }
            );

    [Theory]
    [InlineData(2000, 16, null, 2)]
    [InlineData(1.5, 0, null, 1.5)]
    [InlineData(1, 0, "{\"RepetitionTime\": 2.5}", 2.5)]
    [InlineData(0.72, 8, "{\"RepetitionTime\": 0.72}", 0.72)]
    public void TheRepetitionTimeHonoursUnitsAndSidecars(float stored, byte unit, string? sidecar, double seconds) =>
        Check.Close(seconds, ReadRun(stored, unit, sidecar).RepetitionTime);

    [Theory]
    [InlineData(2000, 8, null, "2000 s", "not plausible")]
    [InlineData(0, 8, null, "does not give")]
    [InlineData(2, 8, "{\"RepetitionTime\": 3}", "2 s in its header", "3 s in its sidecar")]
    public void ADoubtfulRepetitionTimeIsRefusedUnlessOneIsGiven(float stored, byte unit, string? sidecar, params string[] phrases)
    {
        Check.Refused(() => ReadRun(stored, unit, sidecar), [.. phrases, "repetitionTime"]);
        Assert.Equal(1.25, ReadRun(stored, unit, sidecar, 1.25).RepetitionTime);
    }

    [Fact]
    public void SidecarsAreInheritedAndTheirSliceTimeShiftsTheDesign()
    {
        string bold = scratch["sub-1/func/sub-1_task-a_bold.nii"];
        ImageFile.Write(new(Scan.Grid, Scan.Volumes, Scan.Run().Bold.Volumes), bold);
        scratch.Write("dataset_description.json", "{}");
        scratch.Write("task-a_bold.json", "{\"RepetitionTime\": 2, \"StartTime\": 0.1}");
        scratch.Write("task-other_bold.json", "{\"RepetitionTime\": 9}");
        scratch.Write("sub-1/func/sub-1_task-a_bold.json", "{\"StartTime\": 0.95}");

        var run = FmriFiles.ReadRun(bold, [scratch.Write("events.tsv", Scan.EventsText)]);

        Check.Close((Classical with { OnsetShift = -0.95 }).Fit().Design.Numbers("faces"), Classical.Fit(run).Design.Numbers("faces"));
        scratch.Write("task-a_bold.json", "{\"RepetitionTime\": ");
        Check.Refused(() => FmriFiles.ReadRun(bold, [scratch["events.tsv"]]), "task-a_bold.json", "JSON");
    }

    [Fact]
    public void ConfoundsAreChosenAndTheirFirstRowFilled()
    {
        string[] names =
        [
            "global_signal",
            "framewise_displacement",
            "trans_x",
            "trans_y",
            "trans_z",
            "rot_x",
            "rot_y",
            "rot_z",
            "trans_x_derivative1",
        ];
        var table = names
            .Index()
            .Aggregate(new Table(), (made, column) => made.With(column.Item, Sample.Normals(Scan.Volumes, column.Index)))
            .With("trans_x_derivative1", 0, null)
            .With("constant", Enumerable.Repeat(3.0, Scan.Volumes));
        var run = Scan.Run() with { Confounds = table };

        var chosen = (Classical with { Confounds = ["trans_x*", "constant"] }).Fit(run);

        Assert.Equal(names[2..8], Classical.Fit(run).Design.ColumnNames.Intersect(table.ColumnNames));
        Assert.Equal(["trans_x", "trans_x_derivative1"], chosen.Design.ColumnNames.Intersect(table.ColumnNames));
        Check.Close(table.Numbers("trans_x_derivative1").Skip(1).Average(), chosen.Design.Numbers("trans_x_derivative1")[0]);
        Assert.Equal(
            2,
            chosen.Notices.Count(notice =>
                notice.Contains("first row", StringComparison.Ordinal) || notice.Contains("regressors: constant", StringComparison.Ordinal)
            )
        );
        Check.Refused(() => Classical.Fit(run with { Confounds = table.With("rot_x", 7, null) }), "row 8", "rot_x");
        Check.Refused(() => (Classical with { Confounds = ["rot_w"] }).Fit(run), "Did you mean");
        Check.Refused(() => Classical.Fit(run with { Confounds = table.SelectRows([0, 1]) }), "2 rows", "80 volumes");
    }

    [Fact]
    public void OddVoxelsAreLeftOutOrFittedWithoutHarmToTheRest()
    {
        var run = Scan.Run(
            change: (voxel, t, value) =>
                voxel switch
                {
                    100 => 7,
                    101 when t == 9 => double.NaN,
                    102 when t == 0 => double.PositiveInfinity,
                    103 => 500 + t % 2,
                    104 => t == 3 ? 1e9 : value,
                    _ => value,
                }
        );

        var fit = Fmri.Fit(Scan.Model, [run], Scan.Map(voxel => voxel == 0 ? double.NaN : 1), options: Scan.Quick);

        Assert.Equal([0, 100, 101, 102], fit.Parcels.Volume().Index().Where(voxel => voxel.Item == 0).Select(voxel => voxel.Index));
        Assert.Contains(fit.Notices, notice => notice.Contains("3 voxels of the mask", StringComparison.Ordinal));
        Assert.All(fit.Maps, map => Assert.All(map.Values.Values, value => Assert.True(double.IsFinite(value))));
        Assert.Equal(1, fit["faces"].Active.Volume()[1]);
    }

    [Fact]
    public void BareMotionFilesAndEmptyTimingsAreReadAndARepeatedRunRefused()
    {
        string motion = scratch.Write(
            "mc.par",
            string.Concat(Sample.Normals(2 * Scan.Volumes, 3).Chunk(2).Select(row => $"{row[0]}  {row[1]}  \n"))
        );
        ImageFile.Write(Scan.Run().Bold, scratch["bold.nii"]);

        var run = FmriFiles.ReadRun(
            scratch["bold.nii"],
            [scratch.Write("faces.txt", "10 16 1\n"), scratch.Write("errors.txt", "")],
            motion
        );

        Assert.Equal(Sample.Normals(2 * Scan.Volumes, 3).Where((_, i) => i % 2 == 1), Classical.Fit(run).Design.Numbers("column2"));
        Assert.Contains(Classical.Fit(run).Notices, notice => notice.Contains("errors.txt has no event", StringComparison.Ordinal));
        Check.Refused(() => Classical.Fit(run, run), "the same image");
    }

    [Fact]
    public void LikelyMistakesAreWarnedOf()
    {
        var run = WithEvents("onset\tduration\ttrial_type\tmodulation\n10\t9000\tgo\tn/a\n60\t9\tGo\t2\n");

        var fit = Fmri.Fit(
            Classical,
            [run, Scan.Run(2, (_, _, value) => 10 * value)],
            Scan.Map(voxel => (voxel + 1) / 360.0),
            options: Scan.Quick
        );

        Assert.All(
            ["longer than the scan", "only in case", "fractions", "10 times as bright"],
            phrase => Assert.Contains(fit.Warnings, warning => warning.Contains(phrase, StringComparison.Ordinal))
        );
    }

    [Theory]
    [InlineData(0, 240)]
    [InlineData(500, 360)]
    public void TheAutomaticMaskIsWhatIsBrightUnlessTheMeanIsGone(double removed, int voxels) =>
        Assert.Equal(
            voxels,
            Classical.Fit(Scan.Run(change: (voxel, _, value) => value - (voxel < 240 || removed > 0 ? removed : 480))).VoxelCount
        );

    [Fact]
    public void AnAtlasBoundsTheParcelsAndScatteredVoxelsStandAlone()
    {
        var atlas = Scan.Map(voxel => voxel < 120 ? 7 + voxel % 12 / 6 : voxel is 250 or 251 or 300 ? 3 : 0);

        var fit = Fmri.Fit(Scan.Model, [Scan.Run()], atlas: atlas, options: Scan.Quick);

        Assert.Equal(
            [237, 60, 60, 2, 1],
            fit.Parcels.Volume().CountBy(parcel => parcel).OrderBy(count => count.Key).Select(count => count.Value)
        );
        Assert.True(fit.Converged);
    }

    [Fact]
    public void ImagesThatDoNotFitAreRefused()
    {
        var shifted = new Image(new(12, 10, 3, [2, 0, 0, -11, 0, 2, 0, -8, 0, 0, 3, 0]), new float[360]);

        Check.Refused(() => Fmri.Fit(Classical, [Scan.Run()], shifted), "from (-11, -8, 0)", "from (10, -8, 0)", "Resample");
        Check.Refused(() => Fmri.Fit(Classical, [Scan.Run()], Scan.Run().Bold), "80 volumes", "a mask has one");
        Check.Refused(() => Fmri.Fit(Classical, [Scan.Run()], Scan.Map(_ => 0)), "no voxel in the mask");
        Check.Refused(() => Fmri.Fit(Classical, [Scan.Run()], atlas: Scan.Map(_ => 1.5)), "fractions");
    }

    [Theory]
    [InlineData("a - b", "a-minus-b", 1, -1)]
    [InlineData("mean = (a + b) / 2", "mean", 0.5, 0.5)]
    [InlineData("-a*2 + 1/4 * (b - 2 * -a)", "minus-1.5a-plus-0.25b", -1.5, 0.25)]
    public void ContrastsAreWeightedSums(string text, string name, double a, double b)
    {
        var contrast = Formula.ParseContrast(text);

        Assert.Equal((name, a, b), (contrast.Name, contrast.Weights["a"], contrast.Weights["b"]));
    }

    [Fact]
    public void AnyTextIsAContrastOrIsRefused() =>
        Gen.OneOfConst("faces", "shapes", "x", "+", "-", "*", "/", "(", ")", "0", "2", "=", "`", " ")
            .Array[0, 8]
            .Seeded(
                3000,
                words =>
                {
                    var weights = Property.UnlessRefused(() =>
                        new FmriDesign(["faces", "shapes"], new(0, 2), 2, []).Estimands([Formula.ParseContrast(string.Concat(words))])
                    );
                    Assert.True(weights is null || (weights.Values.All(double.IsFinite) && Vectors.Norm(weights.Row(2)) > 0));
                }
            );

    private FmriRun WithEvents(string text) => Scan.Run() with { Events = EventFiles.Read([scratch.Write("events.tsv", text)]) };

    private FmriRun ReadRun(float stored, byte unit, string? sidecar, double? given = null)
    {
        ImageFile.Write(Scan.Run().Bold, scratch["bold.nii"], overwrite: true);
        byte[] bytes = File.ReadAllBytes(scratch["bold.nii"]);
        scratch.Write(sidecar is null ? "other.json" : "bold.json", sidecar ?? "");
        return FmriFiles.ReadRun(
            scratch.Write("bold.nii", [.. bytes[..92], .. BitConverter.GetBytes(stored), .. bytes[96..123], unit, .. bytes[124..]]),
            [scratch.Write("events.tsv", Scan.EventsText)],
            null,
            given
        );
    }
}
