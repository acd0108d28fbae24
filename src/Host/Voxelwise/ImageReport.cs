using Tessera.Host.Regression;
using Tessera.Host.Report;
using Tessera.Models.Priors;

namespace Tessera.Host.Voxelwise;

/// <summary>The report of a regression on images.</summary>
internal static class ImageReport
{
    private const double Clear = 0.999;

    public static void Write(TextWriter writer, ImageFit fit)
    {
        var mosaic = new SliceMosaic(fit.State.Mask.Grid, fit.Posterior.Voxels, anatomy: null);
        var conditional = CovariateKind.Conditional(fit.State.Design.Kinds, fit.State.Design.CoefficientNames);
        ReportPage.Write(writer, fit.Model.Response.Label, $"{fit.Model}", $"""
            {ReportPage.Verdict(fit, $"{ReportPage.Mixing(fit.Traces)} In 99.9% of the voxels, every field's R-hat is below {fit.VoxelRHat:F3} (at most {ImageFit.HighestRHat:F2} is good).")}
            {RegressionReport.Estimates(fit.Model, fit.Parameters, conditional, "A field's coefficient is its average over the mask.")}
            <section id="maps"><h2>Fields</h2><p>Posterior means, on the {fit.Model.Family.Link} scale. Slices run from the bottom to the top, with the
            subject's left on the left if the mask's header is right.</p>{fit.Maps.Select(map => Slices(fit, map, mosaic))}</section>
            {EffectSection.Of($"the {fit.Model.Family.Link} scale", [.. fit.Effects.Select(curve => EffectSection.Curve(curve.Key, curve.Value.Columns[0].Name, curve.Value.Columns[0].Numbers, curve.Value))])}
            {ReportPage.Traces(fit, fit.Traces)}
            {ReportPage.ModelSection(fit, [
                .. RegressionReport.Facts(fit.Model, fit.Posterior.Priors),
                ["Data", $"{Wording.Count(fit.State.Table.Rows.RowCount, "subject")}; {Wording.Count(fit.VoxelCount, "voxel")} of {fit.State.Mask.Grid}"],
                .. ReportPage.Provenance(fit),
            ])}
            """);
    }

    private static Html Slices(ImageFit fit, FieldMap map, SliceMosaic mosaic)
    {
        double[] means = [.. Enumerable.Range(0, fit.VoxelCount).Select(map.MeanAt)];
        double[] clear = [.. means.Select((mean, voxel) => map.PositiveAt(voxel) is > Clear or < 1 - Clear ? mean : double.NaN)];
        int count = clear.Count(double.IsFinite);
        return $"""
            <h3>{map.Name}</h3>{mosaic.Render("Every voxel", means, means.Min() < 0 && means.Max() > 0 ? ColourScale.AboutZero(means) : ColourScale.Quantiles(means))}
            {(count == 0 || count > 0.99 * means.Length ? Html.Of($"<p>The sign is 99.9% certain in {Wording.Count(count, "voxel")}.</p>")
                : mosaic.Render($"The {Wording.Count(count, "voxel")} whose sign is 99.9% certain", clear, ColourScale.Signed(clear)))}
            """;
    }
}
