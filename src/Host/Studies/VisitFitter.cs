using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Host.Fitting;
using Tessera.Host.Fmri;
using Tessera.Host.Runs;
using Tessera.Models.Fmri;
using Tessera.Models.Images;

namespace Tessera.Host.Studies;

/// <summary>Brings one subject's folder to its end. What it holds of this very fit is kept, whether finished or stopped.</summary>
internal sealed class VisitFitter(StudyPlan plan, BidsVisit visit)
{
    private string Folder => Path.Combine(plan.Folder, visit.Name);

    /// <param name="beforeReplacing">Is called if the folder holds another fit, which is about to be replaced.</param>
    /// <param name="progress">Told of each stage.</param>
    /// <param name="cancellation">Stops the fit, after a checkpoint.</param>
    public void Run(Action beforeReplacing, IProgress<FitProgress>? progress, CancellationToken cancellation)
    {
        FmriRun[] runs =
        [
            .. visit.Runs.Select(
                run => FmriFiles.ReadRun(run.Bold, [run.Events], run.Confounds, plan.Study.RepetitionTime, run.SourceSidecars)),
        ];
        var mask = plan.Mask ?? CommonMask(runs[0].Bold);
        var options = plan.Options with { Folder = Folder, Cluster = null, LocalRank = plan.Options.Ranks.LocalRank };
        if (Saved() is { } saved)
        {
            if (IsThisFit(saved, runs, mask))
            {
                FittedModel.ResumeOn(Folder, options.Device, options.DeviceIndex, options.Threads, cluster: null, progress, cancellation);
                return;
            }

            if (!options.Overwrite)
            {
                throw new TesseraInputException(
                    $"{Folder} holds a fit of other files or settings. Choose another folder, or replace it with {OptionNames.Overwrite}.");
            }

            beforeReplacing();
        }

        options = options with { Anatomy = Picture() };
        Tessera.Fmri.Fit(plan.Model, runs, mask, plan.Atlas, options, progress, cancellation);
    }

    private Image? Picture() => plan.Options.Anatomy ?? (visit.Anatomy is null ? null : ImageFile.Read(visit.Anatomy));

    private RunState? Saved()
    {
        if (!File.Exists(Path.Combine(Folder, RunFiles.Checkpoint)) && !File.Exists(Path.Combine(Folder, RunFiles.Posterior)))
        {
            return null;
        }

        using var folder = RunFolder.Existing(Folder);
        try
        {
            return folder.ReadLatest(RunKinds.Read);
        }
        catch (TesseraInputException) when (plan.Options.Overwrite)
        {
            return null;
        }
    }

    /// <summary>The design is compared as well as the files, since a repetition time may be given apart from them.</summary>
    private bool IsThisFit(RunState saved, FmriRun[] runs, Image? mask)
    {
        if (saved is not FmriState state || Settings(state.Model, state.Options) != Settings(plan.Model, plan.Options))
        {
            return false;
        }

        // An image that is no file leaves no checksum by which to know it again.
        if (new[] { plan.Mask, plan.Atlas, plan.Model.PriorProbabilities }.Any(image => image is { Files: [] }))
        {
            return false;
        }

        var anatomy = Picture() is { } picture ? Anatomy.Around(runs[0].Bold, picture) : null;
        if (!(anatomy?.Greys ?? []).SequenceEqual(state.Anatomy?.Greys ?? []))
        {
            return false;
        }

        var files = Tessera.Fmri.FilesOf(plan.Model, runs, mask, plan.Atlas);
        FmriDesign design = FmriDesign.Of(runs, plan.Model, new()), old = state.Data.Design;
        return state.Inputs.Select(file => file.Sha256).SequenceEqual(files.Select(file => file.Sha256))
            && LastColumn(design).Zip(LastColumn(old)).All(pair => Math.Abs(pair.First - pair.Second) < 1e-9);

        static double[] LastColumn(FmriDesign one) => one.Columns.Column(one.Names.Length - 1);

        static string Settings(FmriModel model, FitOptions options) =>
            JsonSerializer.Serialize(model, FmriState.Json)
                + $"{options.Chains} {options.Draws} {options.Warmup} {options.Seed} {options.Mcse}";
    }

    /// <summary>The voxels that are in every run's mask; null if no run has one.</summary>
    private Image? CommonMask(Image bold)
    {
        var masks = visit.Runs.Select(run => run.Mask).OfType<string>().Select(path => ImageFile.Read(path).On(bold)).ToList();
        if (masks.Count < 2)
        {
            return masks.FirstOrDefault();
        }

        return new(bold.Grid, 1, () => [masks.Select(mask => mask.Only("a mask")).Aggregate(Both)])
        {
            Name = $"The mask of {visit.Name}",
            Files = [.. masks.SelectMany(mask => mask.Files)],
        };

        static double[] Both(double[] one, double[] other) => [.. one.Zip(other, (a, b) => Math.Abs(a * b) > 0 ? 1.0 : 0)];
    }
}
