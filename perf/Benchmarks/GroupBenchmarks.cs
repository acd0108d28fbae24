using MathNet.Numerics.Distributions;
using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Group maps of real images with covariates of pure noise, beside least squares in each voxel.</summary>
internal static class GroupBenchmarks
{
    private const int Covariates = 40;

    /// <summary>The maps need only the posterior mean and the smoother, which short chains give closely.</summary>
    private static readonly FitOptions Short = new() { Device = DeviceKind.Cpu, Chains = 2, Draws = 100, Warmup = 50 };
    private static readonly RegressionModel Model = Formula.Parse("image ~ field() + field(by=x)", Family.Gaussian);

    public static void Wager()
    {
        var mask = ImageFile.Read(Bench.Data("stacks/wager-reappraisal/mask.nii.gz"));
        int[] inside = mask.Inside(new()).Voxels;
        double[][] images = [.. Enumerable.Range(1, 30).Select(Subject)];
        var empty = Enumerable.Range(0, Covariates).Select(seed => Fit(mask, inside, images, seed, new double[inside.Length])).ToList();
        double share = empty.Average(fit => fit.Probabilities.Average(p => p is > 0.025 and < 0.975 ? 0.0 : 1));
        double critical = StudentT.InvCDF(0, 1, images.Length - 2, 0.975);
        double plainShare = empty.Average(fit => fit.PlainT.Average(t => Math.Abs(t) > critical ? 1.0 : 0));
        Target.AtMost($"share of voxels outside 0.025 to 0.975 (least squares: {plainShare:F3})", share, 0.08);

        // Of 40 tests at 5%, more than 5 reject once in 70 tries.
        Target.AtMost($"corrected maps with a find, of {Covariates}", empty.Count(fit => fit.LeastCorrectedP <= 0.05), 5);
        Target.AtMost($"intervals of the field's average that miss zero, of {Covariates}", empty.Count(fit => fit.AverageMissesZero), 5);

        foreach (bool isSharp in new[] { true, false })
        {
            var added = Enumerable.Range(0, Covariates)
                .Select(seed => Fit(mask, inside, images, seed, Effect(mask.Grid, inside, seed, isSharp)))
                .ToList();
            foreach (double rate in new[] { 0.05, 0.005 })
            {
                double plain = Power(empty, added, fit => fit.PlainT, rate), ours = Power(empty, added, fit => fit.OurT, rate);
                string what = $"{(isSharp ? "sharp" : "smooth")} effects at a false rate of {rate}: % found (least squares: {plain:F2})";
                Target.AtLeast(what, ours, Math.Round(plain, 2));
            }
        }

        double[] Subject(int number)
        {
            double[] volume = ImageFile.Read(Bench.Data($"stacks/wager-reappraisal/sub-{number:00}.nii.gz")).Volume();
            return Array.ConvertAll(inside, voxel => volume[voxel]);
        }
    }

    /// <summary>At four random places: balls of radius 12 mm with a slope of 0.5, or normal bumps of sd 12 mm and height 0.7.</summary>
    private static double[] Effect(ImageGrid grid, int[] inside, int seed, bool isSharp)
    {
        int[] centres = new Random(seed).GetItems(inside, 4);
        var squares = inside.Select(voxel => centres.Min(centre => SquaredDistance(voxel, centre)) / (12 * 12));
        return [.. squares.Select(square => isSharp ? square < 1 ? 0.5 : 0 : 0.7 * Math.Exp(-square / 2))];

        double SquaredDistance(int one, int other) =>
            Sample.Sum(3, axis => Math.Pow(grid.Position(one, axis) - grid.Position(other, axis), 2));
    }

    /// <summary>Each method's threshold is the one that gives it that false rate on the images with nothing added.</summary>
    private static double Power(List<Outcome> empty, List<Outcome> added, Func<Outcome, double[]> statistic, double rate)
    {
        double[] nulls = [.. empty.SelectMany(statistic).Select(Math.Abs).Order()];
        double threshold = nulls[(int)((1 - rate) * nulls.Length)];
        return added.SelectMany(fit => statistic(fit).Where((_, voxel) => fit.Effect[voxel] > 0.35))
            .Average(t => t > threshold ? 100.0 : 0);
    }

    private static Outcome Fit(Image mask, int[] inside, double[][] images, int seed, double[] effect)
    {
        double[] x = Sample.Normals(images.Length, seed);
        double[][] y = [.. images.Select((image, subject) => image.Zip(effect, (value, slope) => value + slope * x[subject]).ToArray())];
        Dictionary<string, IReadOnlyList<Image>> columns = new() { ["image"] = [.. y.Select(one => Image.Map(mask.Grid, inside, one))] };
        var fit = ImageRegression.Fit(Model, new Table().With("x", x), mask, columns, options: Short);
        var (map, average) = (fit.Maps[1], fit.Parameters[1]);
        return new(
            effect,
            [.. inside.Select((_, voxel) => map.PositiveAt(voxel))],
            [.. inside.Select((_, voxel) => map.MeanAt(voxel) / map.SdAt(voxel))],
            [.. inside.Select((_, voxel) => PlainT(x, Array.ConvertAll(y, image => image[voxel])))],
            map.Corrected!.Min(),
            average.Lower > 0 || average.Upper < 0);
    }

    private static double PlainT(double[] x, double[] y)
    {
        double r = MathNet.Numerics.Statistics.Correlation.Pearson(x, y);
        return r * Math.Sqrt((x.Length - 2) / (1 - r * r));
    }

    private sealed record Outcome(
        double[] Effect, double[] Probabilities, double[] OurT, double[] PlainT, double LeastCorrectedP, bool AverageMissesZero);
}
