using Tessera.Models.Images;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.State;

namespace Tessera.Models.Fmri;

/// <summary>
/// A subject's runs after two passes over their volumes: one to find the voxels and the outliers, and one for the products.
/// </summary>
/// <param name="Data">The data, for the real design.</param>
/// <param name="Shams">The sham conditions.</param>
/// <param name="Wide">The data, for a design that spans those too.</param>
internal sealed record BoldReduction(BoldData Data, List<ShamDesign> Shams, BoldData Wide)
{
    public static BoldReduction Of(
        FmriModel model, IReadOnlyList<FmriRun> runs, Image? mask, Image? atlas, ChainSettings chains, CompileSetting setting)
    {
        var (notes, first) = (setting.Notes, runs[0].Bold);
        runs = [.. runs.Select(run => run with { Bold = run.Bold.On(first) })];
        RequireUsable(runs, model);
        first.Tell(notes);

        // A fault in the design is found before any volume is read.
        var design = FmriDesign.Of(runs, model, notes);
        int estimands = design.Estimands(model.Contrasts).Rows;
        double[]? regions = Regions(atlas?.On(first));
        int[]? chosen = Chosen(mask?.On(first).AsMask(notes), regions);
        double[]? probabilities = PriorProbabilities(model.PriorProbabilities?.On(first));
        var survey = BoldSurvey.Of(runs, model, chosen, notes, setting.Cancellation);
        if (survey.Faults.Any(faults => faults.Volumes.Length + faults.Steps.Length > 0))
        {
            design = FmriDesign.Of(runs, model, notes, survey.Faults);
        }

        var signal = new BoldSignal(runs, model, survey, survey.Voxels(first, chosen, notes), setting);
        int[] voxels = signal.Voxels;
        var lattice = BoldData.Lattice(first.Grid, voxels, model);
        var shams = ShamDesigns.Of(runs, model, design, chains.Seed);
        var spanning = design.Spanning(shams.ConvertAll(sham => sham.Regressor));
        RequireMemory(setting.Device, model, spanning, design, estimands, chains.Chains, voxels.Length);
        var sample = new ResidualSample(lattice, design.Columns.Rows);
        var products = spanning.Products(model.ArOrder).OfVoxels(setting.Device, voxels.Length, signal.Responses().Select(sample.Keep));
        var correlations = sample.Measure(setting.Device, design.Columns);
        int[] parcels = Parcellation.Of(lattice, model.ParcelSize, voxel => Math.Round(regions?[voxels[voxel]] ?? 0));
        var wide = new BoldData(first.Grid, survey.Mean, voxels, parcels, spanning, products)
        {
            Smoothness = new(correlations.OfNeighbours, correlations.Redundancy),
            PriorProbabilities = probabilities is null ? [] : Array.ConvertAll(voxels, voxel => probabilities[voxel]),
        };
        int wanted = model.Shams ?? (wide.Smoothness.IsSmooth ? ShamDesigns.UsualCount : ShamDesigns.CountIfIndependent);
        return new(wide.For(setting.Device, design, model.ArOrder), [.. shams.Take(wanted)], wide);
    }

    private static void RequireUsable(IReadOnlyList<FmriRun> runs, FmriModel model)
    {
        foreach (var run in runs)
        {
            string option = Phrase.Either("--tr", "FmriRun.RepetitionTime");
            FmriModel.Within(run.RepetitionTime, FmriRun.ShortestRepetition, FmriRun.LongestRepetition, option, "It is in seconds. ");
            FmriModel.Within(run.SliceTime, 0, run.RepetitionTime, "The slice time (a sidecar's StartTime)");
            FmriModel.Within(
                model.DroppedVolumes, 0, run.Bold.VolumeCount / 2, Phrase.Either("--drop-volumes", "FmriModel.DroppedVolumes"));
        }

        var fromFiles = runs.Where(run => run.Bold.Files.Count > 0);
        if (fromFiles.GroupBy(run => run.Bold.Files[^1].Sha256).FirstOrDefault(same => same.Count() > 1) is { } repeated)
        {
            throw new TesseraInputException(
                $"{string.Join(" and ", repeated.Select(run => run.Bold.Name))} are the same image, which would count twice. "
                    + "Give each run once.");
        }
    }

    private static double[]? Regions(Image? atlas)
    {
        double[]? regions = atlas?.Only("an atlas");
        if (regions?.Any(label => double.IsFinite(label) && Math.Abs(label - Math.Round(label)) > 1e-3) == true)
        {
            throw new TesseraInputException(
                $"{atlas!.Name} holds fractions, and an atlas holds whole-numbered labels. Resample it by nearest neighbours.");
        }

        return regions;
    }

    /// <summary>The voxels that are in the mask and have a label; null if there is neither a mask nor an atlas.</summary>
    private static int[]? Chosen(double[]? inside, double[]? regions) => (inside ?? regions) is { Length: var count }
        ? [.. Enumerable.Range(0, count).Where(voxel => Math.Abs(inside?[voxel] ?? 1) > 0 && Math.Abs(regions?[voxel] ?? 1) > 0.5)]
        : null;

    /// <summary>A probability of exactly 0 or 1 would leave the data no say, so those are moved a little. NaN counts as 0.</summary>
    private static double[]? PriorProbabilities(Image? image)
    {
        double[]? values = image?.Only("an image of prior probabilities");
        if (values?.Where(value => value is < -1e-6 or > 1 + 1e-6).ToList() is [var odd, ..])
        {
            throw new TesseraInputException(
                $"{image!.Name} holds {Wording.Rounded(odd)}, and a prior probability is from 0 to 1. "
                    + "If they are percentages, divide by 100.");
        }

        return values?.Select(value => double.IsNaN(value) ? 0 : value)
            .Select(value => Math.Clamp(value, FmriModel.LeastProbability, FmriModel.MostProbability))
            .ToArray();
    }

    /// <summary>The products are on the host and on the device; the chains' state is also copied for a checkpoint.</summary>
    private static void RequireMemory(
        Device device, FmriModel model, FmriDesign spanning, FmriDesign design, int estimands, int chains, int voxels)
    {
        int fits = 1 + model.Contrasts.Count;
        double products = spanning.Products(model.ArOrder).PerVoxel + (1.0 + fits) * design.Products(model.ArOrder).PerVoxel;
        double batches = (BatchMeans.MostBatches + 1.0) * (2 * estimands - design.ConditionCount);
        double state = chains * (3.0 * estimands + fits * (model.ArOrder + 1) + batches);
        double bases = (1 + fits) * model.ParcelSize * (model.BasisShare ?? CompiledFmri.DefaultBasisShare);
        MemoryBudget.RequireOn(
            device,
            voxels * (products + 3 * state + bases),
            $"Fitting {Wording.Count(design.Names.Length, "regressor")} in {Wording.Count(voxels, "voxel")}",
            "Use a smaller mask, fewer confounds or fewer chains.");
    }
}
