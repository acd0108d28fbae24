using Tessera.Host.Regression;
using Tessera.Host.Report;
using Tessera.Models.Images;
using Tessera.Models.Priors;

namespace Tessera.Host.Voxelwise;

/// <summary>The report of a regression on images.</summary>
internal static class ImageReport
{
    private const double Clear = 0.999;

    public static void Write(TextWriter writer, ImageFit fit)
    {
        var mosaic = new SliceMosaic(fit.State.Mask.Grid, fit.Posterior.Voxels, anatomy: null);
        var lattice = new VoxelLattice(fit.State.Mask.Grid, fit.Posterior.Voxels, 6);
        double[] inside = Image.Map(lattice.Grid, lattice.Voxels, Array.ConvertAll(lattice.Voxels, _ => 1.0)).Volume();
        var views = new OrthogonalViews(lattice.Grid, lattice.Voxels, fit.State.Anatomy ?? Anatomy.Of(lattice.Grid, lattice.Grid, inside));
        var conditional = CovariateKind.Conditional(fit.State.Design.Kinds, fit.State.Design.CoefficientNames);
        ReportPage.Write(writer, fit.Model.Response.Label, $"{fit.Model}", $"""
            {ReportPage.Verdict(fit, $"{ReportPage.Mixing(fit.Traces)} In 99.9% of the voxels, every field's R-hat is below {fit.VoxelRHat:F3} (at most {ImageFit.HighestRHat:F2} is good).")}
            {RegressionReport.Estimates(fit.Model, fit.Parameters, conditional, "A field's coefficient is its average over the mask.")}
            <section id="maps"><h2>Fields</h2><p>Posterior means, on the {fit.Model.Family.Link} scale. Slices run from the bottom to the top, with the
            subject's left on the left if the mask's header is right. {OrthogonalViews.Key}</p>
            {fit.Maps.Select(map => Slices(fit, map, mosaic, Peaks(fit, map, lattice, views)))}</section>
            {EffectSection.Of($"the {fit.Model.Family.Link} scale", [.. fit.Effects.Select(curve => EffectSection.Curve(curve.Key, curve.Value.Columns[0].Name, curve.Value.Columns[0].Numbers, curve.Value))])}
            {ReportPage.Traces(fit, fit.Traces)}
            {ReportPage.ModelSection(fit, [
                .. RegressionReport.Facts(fit.Model, fit.Posterior.Priors),
                ["Data", $"{Wording.Count(fit.State.Table.Rows.RowCount, "subject")}; {Wording.Count(fit.VoxelCount, "voxel")} of {fit.State.Mask.Grid}"],
                .. ReportPage.Provenance(fit),
            ])}
            """);
    }

    private static Html Slices(ImageFit fit, FieldMap map, SliceMosaic mosaic, Html peaks)
    {
        double[] means = [.. Enumerable.Range(0, fit.VoxelCount).Select(map.MeanAt)];
        double[] clear = [.. means.Select((mean, voxel) => map.PositiveAt(voxel) is > Clear or < 1 - Clear ? mean : double.NaN)];
        int count = clear.Count(double.IsFinite);
        return $"""
            <h3>{map.Name}</h3>{mosaic.Render("Every voxel", means, means.Min() < 0 && means.Max() > 0 ? ColourScale.AboutZero(means) : ColourScale.Quantiles(means))}
            {(count == 0 || count > 0.99 * means.Length ? Html.Of($"<p>The sign is 99.9% certain in {Wording.Count(count, "voxel")}.</p>")
                : mosaic.Render($"The {Wording.Count(count, "voxel")} whose sign is 99.9% certain", clear, ColourScale.Signed(clear)))}
            {peaks}
            """;
    }

    /// <summary>The clusters that survive the correction; or where there is none to make, those whose sign is clear.</summary>
    private static Html Peaks(ImageFit fit, FieldMap map, VoxelLattice lattice, OrthogonalViews views)
    {
        MemoryBudget.ReuseLargeArrays();
        int[] found = [.. Enumerable.Range(0, lattice.Count).Where(IsFound)];
        double[] means = [.. Enumerable.Repeat(double.NaN, lattice.Count)];
        Array.ForEach(found, voxel => means[voxel] = map.MeanAt(voxel));
        var scale = ColourScale.Signed(means);
        var clusters = found.GroupBy(voxel => means[voxel] > 0).SelectMany(lattice.Pieces).OrderByDescending(cluster => cluster.Length);
        var figures = clusters.Take(OrthogonalViews.PeaksForEach(fit.Maps.Count)).Select(cluster => views.Render(
            $"The peak of a cluster of {Wording.Count(cluster.Length, "voxel")}",
            cluster.MaxBy(voxel => Math.Abs(means[voxel]) / map.SdAt(voxel)),
            means,
            scale));
        var corrected = map.Corrected is null ? Html.Empty : Html.Of($"""
            <p>Corrected for testing every voxel, by {fit.Posterior.Group!.Permutations:N0} permutations or sign flips, p is at most
            {GroupResults.Significant:F2} in {Wording.Count(found.Length, "voxel")}.</p>
            """);
        return $"{corrected}{figures}{(found.Length == 0 ? Html.Empty : scale.Legend(hasNoData: false))}";

        bool IsFound(int voxel) =>
            map.Corrected is { } p ? p[voxel] <= GroupResults.Significant : map.PositiveAt(voxel) is > Clear or < 1 - Clear;
    }
}
