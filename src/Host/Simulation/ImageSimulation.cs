using Tessera.Host.Runs;
using Tessera.Models.Images;
using Tessera.Models.Voxelwise;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>Subjects' images drawn from known fields, in the shape of one of Schmidt's (2017) applications.</summary>
public sealed class ImageSimulation
{
    private ImageSimulation(ImageScenario design, VoxelLattice lattice)
    {
        (Model, Data) = (Formula.Parse(design.Formula, design.Family), design.Rows);
        Mask = Image.Map(lattice.Grid, lattice.Voxels, [.. lattice.Voxels.Select(_ => 1.0)], isWhole: true);
        Truth = design.Truth.ToDictionary(truth => truth.Key, truth => Image.Map(lattice.Grid, lattice.Voxels, truth.Value));
        Images = design.Images.ToDictionary(
            column => column.Key,
            IReadOnlyList<Image> (column) =>

                [
                    .. Enumerable
                        .Range(0, design.Count)
                        .Select(subject => new Image(
                            lattice.Grid,
                            1,
                            () => Image.Map(lattice.Grid, lattice.Voxels, column.Value(subject)).Volumes()
                        )),
                ]
        );
    }

    /// <summary>The names of the designs.</summary>
    public static IReadOnlyList<string> Scenarios => [.. ImageScenario.Published.Keys];

    /// <summary>The model to fit.</summary>
    public RegressionModel Model { get; }

    /// <summary>The subjects' covariates that are not images.</summary>
    public Table Data { get; }

    /// <summary>The columns of images. Each is drawn when it is read.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<Image>> Images { get; }

    /// <summary>The voxels that have data.</summary>
    public Image Mask { get; }

    /// <summary>Each true field, by its term's name.</summary>
    public IReadOnlyDictionary<string, Image> Truth { get; }

    /// <summary>Draws one data set, on a mask; by default on a ball of some 17,000 voxels.</summary>
    /// <exception cref="TesseraInputException">There is no such scenario.</exception>
    public static ImageSimulation Run(string scenario, ulong seed = 1, Image? mask = null)
    {
        ArgumentNullException.ThrowIfNull(scenario);
        var design = Simulation.Find(ImageScenario.Published, scenario);
        var grid = new ImageGrid(32, 32, 32, [2, 0, 0, -31, 0, 2, 0, -31, 0, 0, 2, -31]);
        var lattice =
            mask?.Inside(new())
            ?? new(
                grid,
                [
                    .. Enumerable
                        .Range(0, grid.VoxelCount)
                        .Where(voxel => Vectors.Norm([.. Enumerable.Range(0, 3).Select(axis => grid.Position(voxel, axis))]) < 32),
                ],
                6
            );
        return new(design(lattice, seed), lattice);
    }

    /// <summary>
    /// Writes <c>subjects.csv</c>, the images that it names, <c>mask.nii.gz</c> and each <c>truth_FIELD.nii.gz</c> to a folder.
    /// </summary>
    /// <exception cref="TesseraInputException">One of them exists, and <paramref name="overwrite"/> is false.</exception>
    public void Save(string folder, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(folder);
        Simulation.Save(
            folder,
            overwrite,
            [
                .. Images.SelectMany(column =>
                    column.Value.Select((image, subject) => new ResultFile(Name(column.Key, subject), ImageFile.Writer(image)))
                ),
                .. ResultFiles
                    .Stems(Truth.Keys)
                    .Zip(Truth.Values, (stem, truth) => new ResultFile($"truth_{stem}.nii.gz", ImageFile.Writer(truth))),
                new("mask.nii.gz", ImageFile.Writer(Mask)),
                ResultFile.Csv(
                    "subjects.csv",
                    Images.Aggregate(
                        Data,
                        (table, column) => table.With(column.Key, column.Value.Select((_, subject) => Name(column.Key, subject)))
                    )
                ),
            ]
        );

        static string Name(string column, int subject) => $"images/{column}-{subject + 1:000}.nii.gz";
    }
}
