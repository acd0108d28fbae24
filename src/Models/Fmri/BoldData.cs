using Tessera.Models.Images;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Voxels;

namespace Tessera.Models.Fmri;

/// <summary>A subject's runs, reduced in two passes to what the model needs. Its size does not depend on their length.</summary>
/// <param name="Grid">The images' grid.</param>
/// <param name="Mean">The mean volume.</param>
/// <param name="Voxels">The voxels that are analysed, ascending.</param>
/// <param name="Parcels">Each of those voxels' parcel.</param>
/// <param name="Design">The regressors.</param>
/// <param name="Products">See <see cref="LaggedProducts.OfVoxels"/>. A finished run does not keep them.</param>
internal sealed record BoldData(ImageGrid Grid, double[] Mean, int[] Voxels, int[] Parcels, FmriDesign Design, Matrix Products)
{
    public static BoldData Reduce(
        FmriModel model,
        IReadOnlyList<FmriRun> runs,
        Image? mask,
        Image? atlas,
        int chains,
        CompileSetting setting
    )
    {
        var (device, notes, first) = (setting.Device, setting.Notes, runs[0].Bold);
        foreach (var run in runs)
        {
            run.Bold.On(first);
            string option = Phrase.Either("--tr", "FmriRun.RepetitionTime");
            FmriModel.Within(run.RepetitionTime, FmriRun.ShortestRepetition, FmriRun.LongestRepetition, option, "It is in seconds. ");
            FmriModel.Within(run.SliceTime, 0, run.RepetitionTime, "The slice time (a sidecar's StartTime)");
        }

        if (
            runs.Where(run => run.Bold.Files.Count > 0)
                .GroupBy(run => run.Bold.Files[^1].Sha256)
                .FirstOrDefault(same => same.Count() > 1) is
            { } repeated
        )
        {
            throw new TesseraInputException(
                $"{string.Join(" and ", repeated.Select(run => run.Bold.Name))} are the same image, which would count twice. Give each run once."
            );
        }

        first.Notices.ToList().ForEach(notes.Notice);
        var design = FmriDesign.Of(runs, model, notes);
        int estimands = design.Estimands(model.Contrasts).Rows;
        double[]? inside = mask?.On(first).AsMask(notes), regions = atlas?.On(first).Only("an atlas");
        if (regions?.Any(label => double.IsFinite(label) && Math.Abs(label - Math.Round(label)) > 1e-3) == true)
        {
            throw new TesseraInputException(
                $"{atlas!.Name} holds fractions, and an atlas holds whole-numbered labels. Resample it by nearest neighbours."
            );
        }

        int[]? chosen =
            inside is null && regions is null
                ? null
                :
                [
                    .. Enumerable
                        .Range(0, first.Grid.VoxelCount)
                        .Where(voxel => Math.Abs(inside?[voxel] ?? 1) > 0 && Math.Abs(regions?[voxel] ?? 1) > 0.5),
                ];
        var survey = BoldSurvey.Of(runs, notes, setting.Cancellation);
        int[] voxels = survey.Voxels(first, chosen, notes);

        // The products are on the host and on the device; the chains' state is also copied for a checkpoint.
        var products = design.Products(model.ArOrder);
        double state =
            chains
            * (3.0 * design.ConditionCount + model.ArOrder + 1 + (BatchMeans.MostBatches + 1.0) * (2 * estimands - design.ConditionCount));
        MemoryBudget.RequireOn(
            setting.Device,
            voxels.Length
                * (2.0 * products.PerVoxel + 3 * state + 2 * model.ParcelSize * (model.BasisShare ?? CompiledFmri.DefaultBasisShare)),
            $"Fitting {Wording.Count(design.Names.Length, "regressor")} in {Wording.Count(voxels.Length, "voxel")}",
            "Use a smaller mask, fewer confounds or fewer chains.");
        return new(
            first.Grid,
            survey.Mean,
            voxels,
            Parcellation.Of(Lattice(first.Grid, voxels, model), model.ParcelSize, voxel => Math.Round(regions?[voxels[voxel]] ?? 0)),
            design,
            products.OfVoxels(device, voxels.Length, runs.SelectMany(run => Responses(run, voxels, setting.Cancellation))));
    }

    public VoxelLattice Lattice(FmriModel model) => Lattice(Grid, Voxels, model);

    private static VoxelLattice Lattice(ImageGrid grid, int[] voxels, FmriModel model) =>
        new(grid, voxels, model.Neighbours ?? (grid.Sides.Min() == 1 ? 4 : 26));

    /// <summary>
    /// The run's first volume is taken from each, or the baseline's square would swamp the noise. The run's level absorbs that.
    /// </summary>
    private static IEnumerable<double[]> Responses(FmriRun run, int[] voxels, CancellationToken cancellation)
    {
        double[]? first = null;
        var response = new double[voxels.Length];
        foreach (double[] volume in run.Bold.Volumes())
        {
            cancellation.ThrowIfCancellationRequested();
            first ??= Array.ConvertAll(voxels, voxel => volume[voxel]);
            for (int i = 0; i < voxels.Length; i++)
            {
                response[i] = volume[voxels[i]] - first[i];
            }

            yield return response;
        }
    }
}
