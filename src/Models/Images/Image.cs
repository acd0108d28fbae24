using Tessera.Models.Data;
using Tessera.Models.Images;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>One or more volumes on a grid. An image from a file is read a volume at a time, whenever it is used.</summary>
public sealed class Image
{
    private readonly Func<IEnumerable<double[]>> volumes;

    /// <summary>Creates an image of the given values, which it does not copy: each volume's voxels in turn.</summary>
    /// <exception cref="TesseraInputException">The values are not a whole number of volumes.</exception>
    public Image(ImageGrid grid, ReadOnlyMemory<float> values)
        : this(grid, values.Length / Arguments.NotNull(grid).VoxelCount, () => Widen(values, grid.VoxelCount))
    {
        if (values.IsEmpty || values.Length % grid.VoxelCount != 0)
        {
            throw new TesseraInputException(
                $"The image has {Wording.Count(values.Length, "value")}, and its grid {Wording.Count(grid.VoxelCount, "voxel")}. Give whole volumes."
            );
        }
    }

    internal Image(ImageGrid grid, int count, Func<IEnumerable<double[]>> volumes) =>
        (Grid, VolumeCount, this.volumes) = (grid, count, volumes);

    /// <summary>Where the voxels are.</summary>
    public ImageGrid Grid { get; }

    /// <summary>The number of volumes.</summary>
    public int VolumeCount { get; }

    /// <summary>The seconds between volumes, if the image says.</summary>
    public double? RepetitionTime { get; init; }

    /// <summary>What to call it in a message.</summary>
    internal string Name { get; init; } = "The image";

    /// <summary>Whether the file gave <see cref="RepetitionTime"/> no unit.</summary>
    internal bool IsTimeUnitless { get; init; }

    /// <summary>Whether it holds whole numbers, such as labels, and is to be stored so.</summary>
    internal bool IsWhole { get; init; }

    /// <summary>What its reader assumed.</summary>
    internal IReadOnlyList<string> Notices { get; init; } = [];

    /// <summary>What its reader doubts.</summary>
    internal IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>The time of its first volume, in seconds, as its header gives it.</summary>
    internal double TimeOffset { get; init; }

    /// <summary>If it is one volume of a file that has several, which.</summary>
    internal int PlaceInFile { get; init; }

    internal IReadOnlyList<InputFile> Files { get; init; } = [];

    /// <summary>A copy of one volume's values. Volumes count from zero.</summary>
    /// <exception cref="TesseraInputException">The image's file is cut short or damaged.</exception>
    public double[] Volume(int index = 0)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)index, (uint)VolumeCount, nameof(index));
        return [.. Volumes().ElementAt(index)];
    }

    /// <summary>A map with values in some voxels, and one value in all the rest.</summary>
    internal static Image Map(ImageGrid grid, int[] voxels, IReadOnlyList<double> values, bool isWhole = false, double outside = 0)
    {
        return new(grid, 1, Spread) { IsWhole = isWhole };

        IEnumerable<double[]> Spread()
        {
            var volume = new double[grid.VoxelCount];
            Array.Fill(volume, outside);
            for (int i = 0; i < voxels.Length; i++)
            {
                volume[voxels[i]] = values[i];
            }

            return [volume];
        }
    }

    /// <summary>The voxels of a mask that are not zero, with their face neighbours.</summary>
    internal VoxelLattice Inside(Notes notes) =>
        AsMask(notes).Index().Where(voxel => Math.Abs(voxel.Item) > 0).Select(voxel => voxel.Index).ToArray() is [_, ..] voxels
            ? new(Grid, voxels, 6)
            : throw new TesseraInputException(
                $"{Name} is zero everywhere, so as a mask it leaves nothing to fit. Check that it is the right file."
            );

    /// <summary>The volumes in turn. Each is valid until the next is asked for.</summary>
    internal IEnumerable<double[]> Volumes() => volumes();

    /// <summary>The image on another's grid, from which its own may differ only in the order and direction of the axes.</summary>
    internal Image On(Image other)
    {
        if (Grid.Matches(other.Grid))
        {
            return this;
        }

        var order = AxisOrder.Between(Grid, other.Grid) ?? throw new TesseraInputException(
            $"{Name} has {Grid}, and {other.Name} has {other.Grid}. Resample one to the other's grid.");
        return new(other.Grid, VolumeCount, () => order.Rearrange(Volumes()))
        {
            Name = Name,
            RepetitionTime = RepetitionTime,
            Notices = Notices,
            Warnings = Warnings,
            PlaceInFile = PlaceInFile,
            Files = Files,
        };
    }

    /// <summary>Passes on what its reader assumed and doubts.</summary>
    internal void Tell(Notes notes)
    {
        Notices.ToList().ForEach(notes.Notice);
        Warnings.ToList().ForEach(notes.Warn);
    }

    /// <summary>The one volume of an image that serves as <paramref name="role"/>.</summary>
    internal double[] Only(string role) =>
        VolumeCount == 1
            ? Volumes().Single()
            : throw new TesseraInputException(
                $"{Name} has {Wording.Count(VolumeCount, "volume")}, and {role} has one. Check that it is the right file."
            );

    internal double[] AsMask(Notes notes)
    {
        double[] values = Only("a mask");
        if (values.Any(value => value is > 0 and < 0.5) && values.Where(value => value > 0).Distinct().Skip(1).Any())
        {
            notes.Warn(
                $"{Name} holds fractions, and every voxel that is not zero was taken as inside the mask. If they are probabilities, threshold them first."
            );
        }

        return values;
    }

    private static IEnumerable<double[]> Widen(ReadOnlyMemory<float> values, int size)
    {
        var volume = new double[size];
        for (int start = 0; start < values.Length; start += size)
        {
            var source = values.Span.Slice(start, size);
            for (int i = 0; i < size; i++)
            {
                volume[i] = source[i];
            }

            yield return volume;
        }
    }
}
