using Tessera.Host.Runs;
using Tessera.Host.Tables;
using Tessera.Models.Fmri;
using Tessera.Models.Images;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Host.Studies;

/// <summary>
/// A small study, laid out as BIDS and fMRIPrep would. Faces and shapes each raise one ball, by an amount that varies between subjects.
/// Runs differ in brightness, begin with two unsettled volumes, and have noise that is smooth in space and time.
/// </summary>
internal sealed class StudySimulation(ulong seed)
{
    private const int Volumes = 100, Runs = 2, Unsettled = 2;
    private const double RepetitionTime = 2, BlockSeconds = 14, Effect = 1, BetweenSubjects = 0.25, Noise = 1.5;
    private const string Derivative = "derivatives/fmriprep", Space = "space-MNI152NLin2009cAsym";

    private static readonly ImageGrid Grid = new(14, 16, 12, [10, 0, 0, -65, 0, 10, 0, -90, 0, 0, 10, -45]);
    private static readonly (string Name, double[] Centre)[] Conditions = [("faces", [35, -50, -5]), ("shapes", [-25, 10, 25])];
    private static readonly string[] Motion = ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"];

    private static readonly VoxelLattice Brain = new(Grid, [.. Enumerable.Range(0, Grid.VoxelCount).Where(IsInBrain)], 6);
    private static readonly SparseMatrix Links = Brain.Links(1);

    public List<ResultFile> Files(int subjects)
    {
        var ages = Random(0);
        var participants = new Table()
            .With("participant_id", Enumerable.Range(1, subjects).Select(subject => $"sub-{subject:00}"))
            .With("age", Enumerable.Range(1, subjects).Select(_ => (double)ages.Next(20, 60)));
        return
        [
            Json("dataset_description.json", """{"Name": "A simulated study", "BIDSVersion": "1.9.0"}"""),
            Json("task-faces_bold.json", $$"""{"TaskName": "faces", "RepetitionTime": {{RepetitionTime}}}"""),
            Json($"{Derivative}/dataset_description.json",
                """{"Name": "Its derivative", "BIDSVersion": "1.9.0", "DatasetType": "derivative"}"""),
            Tsv("participants.tsv", participants),
            .. Conditions.Select((condition, j) => new ResultFile($"truth_{condition.Name}.nii.gz", ImageFile.Writer(Map(Truth(j))))),
            .. Enumerable.Range(1, subjects).SelectMany(OfSubject),
        ];
    }

    private static ResultFile Json(string name, string text) => ResultFile.Text(name, writer => writer.WriteLine(text));

    private static ResultFile Tsv(string name, Table table) =>
        ResultFile.Text(name, writer => CsvOutput.Write(writer, table, separator: '\t'));

    private static bool IsInBrain(int voxel) =>
        Enumerable.Range(0, 3).Sum(axis => Math.Pow((Grid.Coordinate(voxel, axis) + 0.5) / Grid.Sides[axis] * 2 - 1, 2)) < 0.9;

    private HostRandom Random(int part) => new(RandomUse.Simulation.Stream(seed, part));

    private static Image Map(double[] values) => Image.Map(Grid, Brain.Voxels, values);

    private static double[] Truth(int condition) => Array.ConvertAll(Brain.Voxels, voxel =>
        Conditions[condition].Centre.Select((place, axis) => Math.Pow(Grid.Position(voxel, axis) - place, 2)).Sum() < 20 * 20 ? Effect : 0);

    private IEnumerable<ResultFile> OfSubject(int subject)
    {
        var random = Random(subject);
        double[][] effects =
            [.. Conditions.Select((_, j) => Truth(j).Zip(Smooth(random), (mean, own) => mean + BetweenSubjects * own).ToArray())];
        for (int run = 1; run <= Runs; run++)
        {
            string name = $"sub-{subject:00}/func/sub-{subject:00}_task-faces_run-{run}";
            string[] order = [.. Enumerable.Range(0, 6).Select(block => Conditions[block % 2].Name)];
            random.Shuffle(order);
            var events = new Table()
                .With("onset", order.Select((_, block) => 12 + 30.0 * block))
                .With("duration", order.Select(_ => BlockSeconds))
                .With("trial_type", order);
            int part = 1000 * subject + run;
            var bold = new Image(Grid, Volumes, () => Series(events, effects, Random(part))) { RepetitionTime = RepetitionTime };
            yield return Tsv($"{name}_events.tsv", events);
            yield return Tsv($"{Derivative}/{name}_desc-confounds_timeseries.tsv", Confounds(random));
            yield return new($"{Derivative}/{name}_{Space}_desc-preproc_bold.nii.gz", ImageFile.Writer(bold));
            yield return new(
                $"{Derivative}/{name}_{Space}_desc-brain_mask.nii.gz", ImageFile.Writer(Map([.. Brain.Voxels.Select(_ => 1.0)])));
        }
    }

    private static Table Confounds(Random random)
    {
        var table = new Table();
        foreach (string name in Motion.Append("global_signal"))
        {
            table = table.With(name, Enumerable.Range(0, Volumes).Select(_ => Math.Round(Gaussian.Sample(random, 0, 0.05), 4)).ToArray());
        }

        for (int volume = 0; volume < Unsettled; volume++)
        {
            table = table.With($"non_steady_state_outlier{volume:00}", Enumerable.Range(0, Volumes).Select(t => t == volume ? 1.0 : 0));
        }

        return table;
    }

    private static IEnumerable<double[]> Series(Table events, double[][] effects, Random random)
    {
        var task = TaskRegressors.Of(new(new(Grid, Volumes, () => []), events, RepetitionTime), new(), new());
        double brightness = 500 + 1000 * random.NextDouble();
        var noise = new double[Brain.Count];
        for (int t = 0; t < Volumes; t++)
        {
            noise = [.. noise.Zip(Smooth(random), (last, fresh) => 0.3 * last + Noise * fresh)];
            double[] percents = [.. noise.Select(value => value + (t < Unsettled ? 30.0 / (t + 1) : 0))];
            foreach (var (j, condition) in Conditions.Index())
            {
                Vectors.AddScaled(percents, task[condition.Name][t], effects[j]);
            }

            yield return Map(Array.ConvertAll(percents, percent => brightness * (1 + percent / 100))).Volume();
        }
    }

    /// <summary>Normals of variance 1, each the scaled sum of white noise over a voxel and its face neighbours.</summary>
    private static double[] Smooth(Random random)
    {
        double[] white = Array.ConvertAll(Brain.Voxels, _ => Gaussian.Sample(random, 0, 1)), sums = Links.Apply(white);
        return [.. sums.Select((sum, voxel) => (sum + 2 * white[voxel]) / Math.Sqrt(4 + Links.ColumnsOf(voxel).Length))];
    }
}
