using Tessera.Models.Data;
using Tessera.Models.Images;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Voxelwise;

/// <summary>A table with a row for each subject, some of whose columns are images; and the voxels at which those are read.</summary>
/// <param name="Rows">The table.</param>
/// <param name="Images">Each image column's image for a row.</param>
/// <param name="Lattice">The voxels, with their face neighbours.</param>
internal sealed record Subjects(Table Rows, IReadOnlyDictionary<string, Func<int, Image>> Images, VoxelLattice Lattice)
{
    private const int LargeImage = 500_000;

    public int Count => Rows.RowCount;

    public bool IsImage(Variable variable) => variable.ColumnsUsed.Any(Images.ContainsKey);

    /// <summary>Some columns of one subject, with a row for each voxel.</summary>
    public Table VoxelRows(int subject, IEnumerable<string> columns) =>
        new(
            [
                .. columns
                    .Distinct()
                    .Select(name =>
                        Column.OfNumbers(
                            name,
                            Images.TryGetValue(name, out var images) ? Read(images(subject)) : Repeat(Rows.Numbers(name)[subject])
                        )
                    ),
            ],
            Rows.Source,
            [.. Enumerable.Repeat(Rows.Lines[subject], Lattice.Count)]
        );

    /// <summary>A variable's value in each voxel. An interaction is the product of its parts.</summary>
    public double[] Values(Variable variable, int subject)
    {
        if (variable is ColumnVariable column && Images.TryGetValue(column.Name, out var images))
        {
            return Read(images(subject));
        }

        var voxels = VoxelRows(subject, variable.ColumnsUsed);
        return InteractionVariable
            .PartsOf(variable)
            .Select(part => part.Evaluate(voxels))
            .Aggregate((product, part) => [.. product.Zip(part, (a, b) => a * b)]);
    }

    /// <summary>Each subject's response, less its offsets. The images are read each time that it is gone through.</summary>
    public IEnumerable<double[]> Responses(RegressionModel model, CancellationToken cancellation)
    {
        for (int subject = 0; subject < Count; subject++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (Lattice.Grid.VoxelCount > LargeImage)
            {
                MemoryBudget.ReuseLargeArrays();
            }

            double[] values = Values(model.Response, subject);
            foreach (var offset in model.Offsets)
            {
                Vectors.AddScaled(values, -1, Values(offset, subject));
            }

            yield return values;
        }
    }

    /// <summary>The same subjects, in those voxels where a regression can be fitted.</summary>
    public Subjects Within(List<int> usable, Notes notes)
    {
        if (usable.Count == 0)
        {
            throw new TesseraInputException(
                "No voxel of the mask is finite in every image and varies between them. Check the images and the mask.");
        }

        if (usable.Count == Lattice.Count)
        {
            return this;
        }

        notes.Notice($"Left out, as constant or somewhere not finite: {Wording.Count(Lattice.Count - usable.Count, "voxel")} of the mask.");
        return this with { Lattice = new(Lattice.Grid, [.. usable.Select(voxel => Lattice.Voxels[voxel])], 6) };
    }

    /// <summary>"sub-01.nii, voxel (3, 4, 5)", for a message.</summary>
    public string Locate(Variable variable, int subject, int voxel) =>
        $"{Images[variable.ColumnsUsed.First(Images.ContainsKey)](subject).Name}, voxel ({string.Join(", ", Enumerable.Range(0, 3).Select(axis => Lattice.Coordinate(voxel, axis)))})";

    private double[] Repeat(double value) => [.. Enumerable.Repeat(value, Lattice.Count)];

    private double[] Read(Image image)
    {
        double[] volume = image.Only("a subject's image");
        return Array.ConvertAll(Lattice.Voxels, voxel => volume[voxel]);
    }
}
