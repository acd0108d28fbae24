using Tessera.Models.Data;
using Tessera.Models.Images;
using Tessera.Models.Voxelwise;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Voxelwise;

/// <summary>The columns that a model uses of a table of subjects, and the images that some of them name.</summary>
/// <param name="Rows">The columns. One of images holds their file names.</param>
/// <param name="ImageColumns">Those that are images.</param>
/// <param name="InMemory">The columns of images that were not given as files.</param>
internal sealed record SubjectTable(Table Rows, string[] ImageColumns, IReadOnlyDictionary<string, IReadOnlyList<Image>> InMemory)
{
    private static readonly string[] Endings = [".nii", ".nii.gz", ".hdr", ".img", ".hdr.gz", ".img.gz", ".gii"];

    public static SubjectTable Of(
        IEnumerable<string> columns,
        Table data,
        IReadOnlyDictionary<string, IReadOnlyList<Image>>? images,
        bool dropsMissing,
        Notes notes
    )
    {
        images ??= new Dictionary<string, IReadOnlyList<Image>>();
        var all = images
            .Aggregate(data, (table, column) => table.With(column.Key, column.Value.Select((_, row) => $"{column.Key} {row + 1}")))
            .SelectColumns(columns);
        foreach (string name in all.Columns.Where(NamesImages).Select(column => column.Name).ToList())
        {
            all = ImageStack.NumberVolumes(all, name, cell => ImageFile.Read(Locate(data, cell)).VolumeCount, notes);
        }

        int[] kept = all.RowsWhere(row => !dropsMissing || all.Columns.All(column => !column.IsMissing(row)));
        if (kept.Length < all.RowCount)
        {
            notes.Notice(
                $"Dropped {Wording.Count(all.RowCount - kept.Length, "row")} with a missing value: {all.Locate([.. all.RowsWhere(_ => true).Except(kept)])}."
            );
        }

        var rows =
            kept.Length > 0
                ? all.SelectRows(kept)
                : throw new TesseraInputException($"{data.Source.Name} has no usable row. Check the table.");
        foreach (var column in rows.Columns)
        {
            rows.Refuse(
                column.IsMissing,
                _ => $"column {Wording.Quote(column.Name)} has no value. Fill it in, or remove the row; "
                    + $"in a fit, {OptionNames.DropMissing} does that."
            );
        }

        return new(
            rows,
            [
                .. rows
                    .Columns.Where(column => images.ContainsKey(column.Name) || NamesImages(column))
                    .Select(column => column.Name),
            ],
            images.ToDictionary(column => column.Key, IReadOnlyList<Image> (column) => [.. kept.Select(row => column.Value[row])])
        );
    }

    /// <summary>Reads every header now, so that a wrong file is refused before any work is done.</summary>
    public Dictionary<string, Image[]> Open(Image mask)
    {
        Dictionary<string, ImageStack> stacks = [];
        return ImageColumns.ToDictionary(
            name => name,
            name => (InMemory.GetValueOrDefault(name) ?? [.. Rows.Text(name).Select(cell => Read(cell!))])
                .Select(image => image.On(mask))
                .ToArray());

        Image Read(string cell)
        {
            var (file, volume) = ImageStack.Split(cell);
            if (volume is null)
            {
                return ImageFile.Read(Locate(Rows, file));
            }

            if (!stacks.TryGetValue(file, out var stack))
            {
                stack = stacks[file] = new(ImageFile.Read(Locate(Rows, file)));
            }

            return stack.Volume(volume.Value);
        }
    }

    public Subjects On(Dictionary<string, Image[]> images, VoxelLattice lattice) =>
        new(Rows, images.ToDictionary(column => column.Key, Func<int, Image> (column) => row => column.Value[row]), lattice);

    private static bool NamesImages(Column column) => !column.IsComputed && column.Text.OfType<string>().Any(IsImageName);

    private static bool IsImageName(string cell) =>
        Endings.Any(ending => ImageStack.Split(cell).File.EndsWith(ending, StringComparison.OrdinalIgnoreCase));

    /// <summary>A name is relative to the table's file. A table saved on Windows has backslashes.</summary>
    private static string Locate(Table table, string cell)
    {
        string folder = table.Source.Files is [var file, ..] ? Path.GetDirectoryName(file.Path)! : ".";
        return Path.GetRelativePath(".", Path.Combine(folder, cell.Replace('\\', '/')));
    }
}
