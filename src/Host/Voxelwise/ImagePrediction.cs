using Tessera.Host.Report;
using Tessera.Host.Runs;
using Tessera.Host.Voxelwise;
using Tessera.Models.Images;
using Tessera.Models.Preparation;
using Tessera.Models.Voxelwise;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>What a regression on images expects of one new subject.</summary>
public sealed class ImagePrediction
{
    /// <summary>Schmidt's (2017) least volume of a lesion, in cubic millimetres.</summary>
    public const double DefaultLeastVolume = 15;

    private readonly VoxelLattice lattice;
    private readonly Func<double[]> means;

    private ImagePrediction(string name, VoxelLattice lattice, Func<double[]> means, IEnumerable<string> notices) =>
        (Name, this.lattice, this.means, Notices) = (name, lattice, means, [.. notices]);

    /// <summary>The subject's row, from 1, and the name of its first image if it has one. It is safe in a file's name.</summary>
    public string Name { get; }

    /// <summary>Says where a spline is taken beyond its fitted range.</summary>
    public IReadOnlyList<string> Notices { get; }

    /// <summary>The expected response: for Bernoulli data, the probability. It is computed when it is read.</summary>
    public Image Mean => new(lattice.Grid, 1, () => Image.Map(lattice.Grid, lattice.Voxels, means()).Volumes());

    /// <summary>
    /// 1 where the mean is above a threshold, in clusters of face neighbours that are at least so many cubic millimetres.
    /// </summary>
    public Image Segment(double threshold = 0.5, double leastVolume = DefaultLeastVolume)
    {
        int[] kept =
        [
            .. lattice
                .Pieces(means().Index().Where(voxel => voxel.Item > threshold).Select(voxel => voxel.Index))
                .Where(cluster => cluster.Length * lattice.Grid.VoxelVolume >= leastVolume)
                .SelectMany(cluster => cluster)
                .Select(voxel => lattice.Voxels[voxel]),
        ];
        return Image.Map(lattice.Grid, kept, Array.ConvertAll(kept, _ => 1.0), isWhole: true);
    }

    internal static ImagePrediction[] Of(ImageFit fit, Table rows, IReadOnlyDictionary<string, IReadOnlyList<Image>>? images)
    {
        rows = NewRows.Like(fit.State.Table.Rows, rows, fit.Model, new());
        var table = SubjectTable.Of(fit.Model.PredictorColumns, rows, images, dropsMissing: false, new());
        if (
            fit.Model.PredictorColumns.FirstOrDefault(name =>
                table.ImageColumns.Contains(name) != fit.State.Table.ImageColumns.Contains(name)
            ) is
            { } changed
        )
        {
            throw new TesseraInputException(
                $"{rows.Source.Name}: column {Wording.Quote(changed)} holds images in only one of this table and the fitted one. Give it as it was fitted."
            );
        }

        var subjects = table.On(table.Open(fit.State.Mask), new(fit.State.Mask.Grid, fit.Posterior.Voxels, 6));
        var plain = fit.State.Design.PlainCovariates(table.Rows);
        return
        [
            .. Enumerable
                .Range(0, subjects.Count)
                .Select(subject => new ImagePrediction(
                    ResultFiles.Stems(
                        [
                            $"{subject + 1}"
                                + (
                                    table.ImageColumns is [var first, ..]
                                        ? $"_{Path.GetFileName(table.Rows.Text(first)[subject]!).Split('.')[0]}"
                                        : ""
                                ),
                        ]
                    )[0],
                    subjects.Lattice,
                    () => Means(fit, Predictor(fit, subjects, plain, subject)),
                    Extrapolations(fit, subjects, subject)
                )),
        ];
    }

    /// <summary>Where the mean depends on the family's own parameter too, that is taken at its median.</summary>
    private static double[] Means(ImageFit fit, double[] predictor)
    {
        var family = fit.Model.Family;
        double factor = 1;
        if (family.Likelihood.HasMeanFactor)
        {
            double reported = fit.Parameters.Single(parameter => parameter.Role == ParameterRole.OfFamily).Median;
            factor = family.Likelihood.MeanFactor(family.DispersionSlope * Math.Log(reported));
        }

        return Array.ConvertAll(predictor, eta => factor * family.Likelihood.InverseLink(eta));
    }

    private static IEnumerable<string> Extrapolations(ImageFit fit, Subjects subjects, int subject) =>
        from spline in fit.State.Design.Splines
        let x = fit.Effects[spline.Name].Columns[0].Numbers
        let outside = subjects.Values(spline.Term.Columns[0], subject).Count(value => value < x[0] || value > x[^1])
        where outside > 0
        select $"{subjects.Rows.Locate([subject])}: {spline.Term.Columns[0]} is outside the fitted range, {Wording.Rounded(x[0], 6)} to "
            + $"{Wording.Rounded(x[^1], 6)}, in {Wording.Count(outside, "voxel")}. {spline.Name} is continued as a straight line; check the image's units.";

    private static double[] Predictor(ImageFit fit, Subjects subjects, List<double[]> plain, int subject)
    {
        var design = fit.State.Design;
        var eta = new double[fit.VoxelCount];
        fit.Model.Offsets.ToList().ForEach(offset => Vectors.AddScaled(eta, 1, subjects.Values(offset, subject)));
        for (int j = 0; j < design.CoefficientNames.Length; j++)
        {
            int field = Array.IndexOf(design.Levels, j);
            double[]? image = j < plain.Count ? null : subjects.Values(design.ImageCovariates[j - plain.Count], subject);
            for (int voxel = 0; voxel < eta.Length; voxel++)
            {
                eta[voxel] +=
                    (image?[voxel] ?? plain[j][subject])
                    * (field < 0 ? fit.Parameters[j].Mean : fit.Posterior.Fields[field][FieldMap.MeanRow, voxel]);
            }
        }

        // A curve is straight between the points of its table, and beyond its ends.
        foreach (var (name, term) in design.Splines)
        {
            double[] x = fit.Effects[name].Columns[0].Numbers,
                curve = fit.Effects[name].Find("mean").Numbers,
                values = subjects.Values(term.Columns[0], subject);
            double[]? by = term.By is null ? null : subjects.Values(term.By, subject);
            for (int voxel = 0; voxel < eta.Length; voxel++)
            {
                double at = (values[voxel] - x[0]) / (x[1] - x[0]);
                int left = Math.Clamp((int)at, 0, x.Length - 2);
                eta[voxel] += (by?[voxel] ?? 1) * (curve[left] + (at - left) * (curve[left + 1] - curve[left]));
            }
        }

        return eta;
    }
}
