namespace Tessera.Tests;

/// <summary>A small run: 12 × 10 × 3 voxels. Faces raise one box of them, and shapes lower another that overlaps it.</summary>
internal static class Scan
{
    public const int Volumes = 80;
    public const string EventsText = "onset\tduration\ttrial_type\n10\t16\tfaces\n44\t16\tshapes\n84\t16\tfaces\n120\t16\tshapes\n";

    public static ImageGrid Grid { get; } = new(12, 10, 3, [-2, 0, 0, 10, 0, 2, 0, -8, 0, 0, 3, 0]);

    public static Table Events { get; } =
        TableFile.Read(InputBytes.Of("events.tsv", System.Text.Encoding.UTF8.GetBytes(EventsText)), new());

    public static FitOptions Quick { get; } = new() { Draws = 100, Warmup = 50, Device = DeviceKind.Cpu, Threads = 1 };

    public static FmriModel Model { get; } = new() { ParcelSize = 120 };

    public static double Faces(int voxel) => Grid.Coordinate(voxel, 0) < 4 && Grid.Coordinate(voxel, 1) < 4 ? 4 : 0;

    public static double Shapes(int voxel) => Grid.Coordinate(voxel, 0) is 3 or 4 or 5 && Grid.Coordinate(voxel, 1) < 2 ? -4 : 0;

    /// <summary><paramref name="change"/> is given each voxel, volume and value.</summary>
    public static FmriRun Run(int seed = 1, Func<int, int, double, double>? change = null, double noiseSd = 1)
    {
        var task = TaskRegressors.Of(new(new(Grid, Volumes, () => []), Events, 2), new(), new());
        float[] values = [.. Sample.Normals(Volumes * Grid.VoxelCount, seed).Select((noise, i) =>
        {
            var (t, voxel) = Math.DivRem(i, Grid.VoxelCount);
            double value = 500 + noiseSd * noise + Faces(voxel) * task["faces"][t] + Shapes(voxel) * task["shapes"][t];
            return (float)(change?.Invoke(voxel, t, value) ?? value);
        })];
        return new(new(Grid, values) { RepetitionTime = 2 }, Events, 2);
    }

    public static Image Map(Func<int, double> value) =>
        new(Grid, Enumerable.Range(0, Grid.VoxelCount).Select(voxel => (float)value(voxel)).ToArray());

    public static FmriFit Fit(this FmriModel model, params FmriRun[] runs) =>
        Fmri.Fit(model, runs.Length == 0 ? [Run()] : runs, options: Quick);

    /// <summary>Writes the run, and returns the command that fits it.</summary>
    public static string[] Command(Scratch scratch)
    {
        ImageFile.Write(Run().Bold, scratch["bold.nii.gz"], overwrite: true);
        return
        [
            "fmri",
            "--bold",
            scratch["bold.nii.gz"],
            "--events",
            scratch.Write("events.tsv", EventsText),
            "--draws",
            "100",
            "--warmup",
            "50",
            "--parcel-size",
            "120",
        ];
    }
}
