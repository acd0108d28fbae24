using Tessera.Host.Files;
using Tessera.Host.Runs;
using Tessera.Models.Fmri;

namespace Tessera.Host.Fmri;

/// <summary>An fMRI run's tables and files. docs/fmri.md describes them.</summary>
internal static class FmriResults
{
    public static IEnumerable<ResultFile> Of(FmriFit fit) =>
        [
            ResultFile.Csv(RunFiles.Summary, fit.Summary),
            ResultFile.Csv(RunFiles.Clusters, fit.Clusters),
            ResultFile.Csv(RunFiles.Design, fit.Design),
            new(RunFiles.Parcels, ImageFile.Writer(fit.Parcels)),
            .. ResultFiles.OfMaps(
                fit.Maps.Select(map => map.Name),
                fit.Maps.Select(
                    (string, Image?)[] (map) =>

                        [
                            ("probability", map.Probability),
                            ("effect", map.Effect),
                            ("sd", map.Sd),
                            ("active", map.Active),
                            ("z", map.Z),
                            ("mcse", map.Mcse),
                            ("rhat", map.RHat),
                            ("estimate", map.Estimate),
                            ("variance", map.Variance),
                        ]
                )
            ),
        ];

    public static Table Summary(FmriFit fit)
    {
        return new Table()
            .With("map", fit.Maps.Select(map => map.Name))
            .With("active", fit.Maps.Select(map => (double)map.Found.Length))
            .With("positive", fit.Maps.Select(map => (double)map.Found.Count(voxel => map.Values[VoxelMaps.Effect, voxel] > 0)))
            .With("negative", fit.Maps.Select(map => (double)map.Found.Count(voxel => map.Values[VoxelMaps.Effect, voxel] <= 0)))
            .With("clusters", fit.Maps.Select(map => (double)map.Clusters.Length))
            .With("threshold", fit.Maps.Select(map => map.Threshold))
            .With("expected_false", fit.Maps.Select((_, index) => fit.ExpectedFalse(index)))
            .With("mcse_q99", Posterior(map => VoxelMaps.Quantile(map.Values, VoxelMaps.Mcse, FmriRunner.McseShare)))
            .With("rhat_q99.9", Posterior(map => VoxelMaps.Quantile(map.Values, VoxelMaps.RHat, FmriRunner.RHatShare)))
            .With("file_prefix", ResultFiles.Stems(fit.Maps.Select(map => map.Name)))
            .With("sham_mean", OfShams(counts => counts.Average()))
            .With("sham_most", OfShams(counts => counts.Max()));

        IEnumerable<double> OfShams(Func<IEnumerable<double>, double> summary) =>
            fit.Maps.Select((_, index) => summary(fit.ShamsFor(index).Select(sham => sham.Voxels).DefaultIfEmpty(double.NaN)));

        IEnumerable<double> Posterior(Func<ActivationMap, double> value) =>
            fit.Maps.Select(map => map.Probability is null ? double.NaN : value(map));
    }

    public static Table Clusters(FmriFit fit)
    {
        var grid = fit.Lattice.Grid;
        var rows = fit.Maps.SelectMany((map, index) => map.Clusters.Select(
            (voxels, i) => (Map: map, Number: i + 1.0, Voxels: voxels, Peak: map.Peak(voxels), Shams: fit.ShamsFor(index)))).ToList();
        return new Table()
            .With("map", rows.Select(row => row.Map.Name))
            .With("cluster", rows.Select(row => row.Number))
            .With("voxels", rows.Select(row => (double)row.Voxels.Length))
            .With("volume_mm3", rows.Select(row => row.Voxels.Length * grid.VoxelVolume))
            .With("x", Position(0)).With("y", Position(1)).With("z", Position(2))
            .With("peak_effect", rows.Select(row => row.Map.Values[VoxelMaps.Effect, row.Peak]))
            .With("peak_z", rows.Select(row => row.Map.Values[VoxelMaps.Z, row.Peak]))
            .With("mean_effect", rows.Select(row => row.Voxels.Average(voxel => row.Map.Values[VoxelMaps.Effect, voxel])))
            .With("sham_share", rows.Select(row => ShamCheck.ShareAsStrong(row.Shams, row.Map.Mass(row.Voxels))));

        IEnumerable<double> Position(int axis) =>
            rows.Select(row => Math.Round(grid.Position(fit.Lattice.Voxels[row.Peak], axis), 3) + 0.0);
    }

    public static Table Design(FmriDesign design) =>
        Enumerable
            .Range(0, design.Names.Length)
            .OrderBy(j => j < design.Names.Length - design.ConditionCount)
            .Aggregate(
                new Table(),
                (table, j) =>
                    table.With(table.Has(design.Names[j]) ? $"{design.Names[j]}.{j + 1}" : design.Names[j], design.Columns.Column(j))
            );
}
