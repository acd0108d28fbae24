using Tessera.Host.Fmri;
using Tessera.Host.Runs;
using Tessera.Models.Data;
using Tessera.Models.Fmri;
using Tessera.Models.Images;

namespace Tessera;

/// <summary>Maps activation in one subject's task fMRI.</summary>
public static class Fmri
{
    /// <summary>
    /// Fits every voxel, and samples on until 99% of each map's probabilities have a Monte Carlo error below
    /// <see cref="FitOptions.Mcse"/>, by default 0.02.
    /// </summary>
    /// <param name="model">What to fit.</param>
    /// <param name="runs">One or more runs, on one grid.</param>
    /// <param name="mask">The voxels to analyse are those that are not zero. By default they are found from the mean volume.</param>
    /// <param name="atlas">Labelled regions. No parcel spans two, and what has no label is left out.</param>
    /// <param name="options">How long to sample, and where.</param>
    /// <param name="progress">Told of each stage, and of sweeps within it.</param>
    /// <param name="cancellation">Stops the fit, after a checkpoint if it has a folder.</param>
    /// <exception cref="TesseraInputException">The model, data or options cannot be used.</exception>
    /// <exception cref="IOException">The folder cannot be written.</exception>
    public static FmriFit Fit(
        FmriModel model,
        IReadOnlyList<FmriRun> runs,
        Image? mask = null,
        Image? atlas = null,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(runs);
        runs = Arguments.Copy(runs);
        options ??= new();
        model.Check();
        if (runs.Count == 0)
        {
            throw new TesseraInputException("There is no run to fit. Give at least one.");
        }

        if (options is not { Method: InferenceMethod.Mcmc, Route: Route.Auto })
        {
            throw new TesseraInputException(
                "fMRI has no approximate method, and no routes. Leave the method as MCMC, and the route as it is.");
        }

        var state = new FmriState(setting => BoldReduction.Of(model, runs, mask, atlas, new(options.Chains, options.Seed), setting))
        {
            Model = model,
            Options = options,
            Grid = runs[0].Bold.Grid,
            Inputs = FilesOf(model, runs, mask, atlas),
            Anatomy = options.Anatomy is { } anatomy ? Anatomy.Around(runs[0].Bold, anatomy) : null,
        };
        foreach (string notice in runs.SelectMany(run => run.Notices.Concat(run.Events.Notices).Concat(run.Confounds?.Notices ?? [])))
        {
            state.Notes.Notice(notice);
        }

        runs.SelectMany(run => run.Warnings).ToList().ForEach(state.Notes.Warn);
        return (FmriFit)RunSession.Start(state, progress, cancellation);
    }

    internal static InputFile[] FilesOf(FmriModel model, IReadOnlyList<FmriRun> runs, Image? mask, Image? atlas)
    {
        var images = new[] { mask, atlas, model.PriorProbabilities }.OfType<Image>();
        return [.. runs.SelectMany(run => run.Files).Concat(images.SelectMany(image => image.Files)).Distinct()];
    }
}
