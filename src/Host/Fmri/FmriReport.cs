using Tessera.Host.Report;
using Tessera.Models.Fmri;
using Tessera.Models.Images;

namespace Tessera.Host.Fmri;

/// <summary>An fMRI run's report.</summary>
internal static class FmriReport
{
    private const int MostClusters = 10;

    public static void Write(TextWriter writer, FmriFit fit)
    {
        var data = fit.State.Data;
        var mosaic = new SliceMosaic(data.Grid, data.Voxels, data.Mean);
        var views = new OrthogonalViews(data.Grid, data.Voxels, fit.State.Anatomy ?? Anatomy.Of(data.Grid, data.Grid, data.Mean));
        string unit = fit.Model.Scale == SignalScale.Percent ? "as percent signal change" : "in the signal's units";
        string size = $"{Wording.Count(fit.VoxelCount, "voxel")} in {Wording.Count(data.Parcels.Max() + 1, "parcel")}; "
            + $"{Wording.Count(fit.Design.RowCount, "volume")} in {Wording.Count(data.Design.Runs.Length, "run")}";
        double[] volumes = [.. Enumerable.Range(1, fit.Design.RowCount)];
        ReportPage.Write(writer, "fMRI activation", size, $"""
            {Verdict(fit)}
            <section id="estimates"><h2>Active voxels</h2>{Overview(fit)}</section>
            {ShamSection(fit)}
            <section id="maps"><h2>Maps</h2><p>The effect in each active voxel, {unit}. Slices run from the bottom of the head to the
            top, with the subject's left on the left if the image's header is right. {OrthogonalViews.Key}</p>
            {fit.Maps.Select(map => Slices(fit, map, mosaic, views))}</section>
            <section id="design"><h2>Design</h2><div class="figures">
            {data.Design.Conditions.Select(name => new Chart(name, "volume").Line("main", volumes, fit.Design.Numbers(name)).Render())}</div></section>
            {ReportPage.ModelSection(fit, [
                .. CompiledFmri.Describe(fit.Model, data, fit.Lattice.MostNeighbours)
                    .Select((line, i) => new[] { i == 0 ? "Model" : "", line }),
                ["Nuisance", Wording.FirstFew(data.Design.Names[..^data.Design.ConditionCount], 30)],
                ["Data", $"{data.Grid}"],
                .. ReportPage.Provenance(fit),
            ])}
            """);
    }

    private static Html Verdict(FmriFit fit) =>
        fit.Model.Prior == ActivationPrior.None
            ? ReportPage.Verdict(fit, "doubtful", "This is the classical fit of each voxel alone, and not a posterior.")
            : ReportPage.Verdict(
                fit,
                $"""
                In every map, 99% of the probabilities have a Monte Carlo error below {fit.Summary.Numbers(
                    "mcse_q99"
                ).Max():F3}, and 99.9% have an R-hat
                below {fit.Summary.Numbers("rhat_q99.9").Max():F3} (at most {FmriRunner.HighestRHat:F2} is good).
                """
            );

    private static Html Overview(FmriFit fit) =>
        Numbers(
            fit.Summary,
            _ => true,
            ("Map", "map"),
            ("Raised", "positive"),
            ("Lowered", "negative"),
            ("Clusters", "clusters"),
            ("Threshold", "threshold"),
            ("Expected false", "expected_false")
        );

    private static Html ShamSection(FmriFit fit)
    {
        if (fit.State.Data.Smoothness is not { } smoothness)
        {
            return Html.Empty;
        }

        return $"""
            <section id="shams"><h2>Check with sham designs</h2>
            <p>The residuals of neighbouring voxels correlate at {smoothness.NeighbourCorrelation:F2}, so that {smoothness.Redundancy:F1}
            voxels say about as much as one independent voxel would.</p>{ShamFinds(fit)}</section>
            """;
    }

    private static Html ShamFinds(FmriFit fit)
    {
        if (fit.State.Shams.Count == 0)
        {
            return $"<p>No sham design was fitted, so the false finds may be far more than expected.</p>";
        }

        var table = Numbers(
            fit.Summary, _ => true, ("Map", "map"), ("Found", "active"), ("By a sham, on average", "sham_mean"), ("At most", "sham_most"));
        return $"""
            <p>These images were also fitted with {Wording.Count(fit.State.Shams.Count, "sham design")}, like the real conditions but
            with events at random times. Whatever those found is false. Noise comes in patches, so a cluster that few shams matched is
            better evidence than a large count of voxels.</p>{table}
            """;
    }

    private static Html Slices(FmriFit fit, ActivationMap map, SliceMosaic mosaic, OrthogonalViews views)
    {
        double[] effects = [.. Enumerable.Repeat(double.NaN, fit.VoxelCount)];
        Array.ForEach(map.Found, voxel => effects[voxel] = map.Values[VoxelMaps.Effect, voxel]);
        var scale = ColourScale.Signed(effects);
        var (names, numbers) = (fit.Clusters.Text("map"), fit.Clusters.Numbers("cluster"));
        var table = map.Found.Length == 0 ? Html.Empty : Numbers(
            fit.Clusters,
            row => names[row] == map.Name && numbers[row] <= MostClusters,
            ("Cluster", "cluster"), ("Voxels", "voxels"), ("Peak x", "x"), ("y", "y"), ("z", "z"), ("Effect there", "peak_effect"),
            ("Classical z", "peak_z"), ("Mean effect", "mean_effect"), ("Share of shams with one as strong", "sham_share"));
        var peaks = map.Clusters.Take(OrthogonalViews.PeaksForEach(fit.Maps.Count))
            .Select((cluster, index) => views.Render($"The peak of cluster {index + 1}", map.Peak(cluster), effects, scale));
        string caption = $"{Wording.Count(map.Found.Length, "active voxel")} in {Wording.Count(map.Clusters.Length, "cluster")}";
        return $"<h3>{map.Name}</h3>{mosaic.Render(caption, effects, scale)}{table}{peaks}";
    }

    private static Html Numbers(Table table, Func<int, bool> isShown, params (string Heading, string Name)[] columns) =>
        Html.Table(
            "numbers",
            [.. columns.Select(column => column.Heading)],
            table
                .RowsWhere(isShown)
                .Select(row =>
                    columns
                        .Select(column =>
                            table.Find(column.Name) is var cells && !cells.IsComputed ? cells.Text[row]!
                            : !double.IsFinite(cells.Numbers[row]) ? ""
                            : Wording.Rounded(cells.Numbers[row], double.IsInteger(cells.Numbers[row]) ? 15 : 4)
                        )
                        .ToArray()
                )
        );
}
