using System.Globalization;
using System.Text.RegularExpressions;

namespace Tessera.Host.Voxelwise;

/// <summary>A 4-D file whose volumes are rows of a table. A cell names one as SPM does: <c>all.nii,3</c>, counting from 1.</summary>
internal sealed partial class ImageStack(Image whole)
{
    /// <summary>A compressed file can only be read from its start, so this many values are kept from each reading.</summary>
    private const int MostHeld = 1 << 25;

    private List<double[]> held = [];
    private int firstHeld;

    /// <summary>A cell's file, and its volume from 0 if it names one.</summary>
    public static (string File, int? Volume) Split(string cell) => Numbered().Match(cell) is { Success: true } match
        ? (match.Groups[1].Value, int.Parse(match.Groups[2].Value, CultureInfo.InvariantCulture) - 1)
        : (cell, null);

    /// <summary>Where several rows name a file that has as many volumes, gives each row its own, in order.</summary>
    public static Table NumberVolumes(Table table, string column, Func<string, int> countVolumes, Notes notes)
    {
        string?[] cells = [.. table.Text(column)];
        var repeated = table.RowsWhere(row => cells[row] is { } cell && Split(cell).Volume is null).GroupBy(row => cells[row]!).ToList();
        bool hasChanged = false;
        foreach (var rows in repeated.Where(rows => rows.Count() > 1))
        {
            int volumes = countVolumes(rows.Key);
            if (volumes == 1)
            {
                continue;
            }

            if (volumes != rows.Count())
            {
                throw new TesseraInputException(
                    $"{rows.Key} has {Wording.Count(volumes, "volume")}, and {Wording.Count(rows.Count(), "row")} of {table.Source.Name} "
                        + $"name it. Give a row for each volume, or name each row's own, as in \"{rows.Key},3\".");
            }

            notes.Notice($"The {volumes} volumes of {rows.Key} were taken to be in the order of the rows that name it.");
            foreach (var (volume, row) in rows.Index())
            {
                cells[row] = $"{rows.Key},{volume + 1}";
            }

            hasChanged = true;
        }

        return hasChanged ? table.With(column, cells) : table;
    }

    public Image Volume(int index)
    {
        if (index < 0 || index >= whole.VolumeCount)
        {
            throw new TesseraInputException(
                $"{whole.Name} has {Wording.Count(whole.VolumeCount, "volume")}, and a row names number {index + 1}. They count from 1.");
        }

        return new(whole.Grid, 1, () => [Read(index)])
        {
            Name = $"{whole.Name},{index + 1}",
            Warnings = whole.Warnings,
            PlaceInFile = index,
            Files = whole.Files,
        };
    }

    [GeneratedRegex(@"^(.*\S)\s*,\s*([0-9]{1,9})$")]
    private static partial Regex Numbered();

    private double[] Read(int index)
    {
        if (index < firstHeld || index >= firstHeld + held.Count)
        {
            int count = Math.Max(1, MostHeld / whole.Grid.VoxelCount);
            firstHeld = index - index % count;
            held = [.. whole.Volumes().Skip(firstHeld).Take(count).Select(volume => volume.ToArray())];
        }

        return held[index - firstHeld];
    }
}
