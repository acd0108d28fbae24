using Tessera.Host.Runs;
using Tessera.Host.Voxelwise;
using Tessera.Models.Images;
using Tessera.Models.Preparation;
using Tessera.Models.Regression;

namespace Tessera;

/// <summary>Fits regressions in which each row of the table is a subject, and the response is an image.</summary>
public static class ImageRegression
{
    /// <summary>Draws from the model's posterior, and summarises each field in every voxel.</summary>
    /// <param name="model">It has at least one <see cref="FieldTerm"/>.</param>
    /// <param name="data">
    /// A row for each subject. A column of NIfTI or Analyze file names, relative to the table's own file, is a column of images.
    /// </param>
    /// <param name="mask">The voxels to fit are those that are not zero. Every image is on its grid.</param>
    /// <param name="images">More columns, with an image for each row. A run with any of these writes no checkpoint until it ends.</param>
    /// <param name="contrasts">Sums of fields to map as well. A field is named as its term is, or by its <see cref="Term.By"/>.</param>
    /// <param name="options">How long to sample, and where.</param>
    /// <param name="progress">Told of each stage, and of iterations within it.</param>
    /// <param name="cancellation">Stops the fit, after a checkpoint if it has a folder.</param>
    /// <exception cref="TesseraInputException">The model, data or options cannot be used.</exception>
    /// <exception cref="NotConvergedException">A linear solve failed.</exception>
    public static ImageFit Fit(
        RegressionModel model,
        Table data,
        Image mask,
        IReadOnlyDictionary<string, IReadOnlyList<Image>>? images = null,
        IReadOnlyList<Contrast>? contrasts = null,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(mask);
        images = images?.ToDictionary(column => column.Key, column => Arguments.Copy(column.Value, nameof(images)));
        options ??= new();
        if (
            options.Method != InferenceMethod.Mcmc
            || options.Mcse is not null
            || model.Id is not null
            || model.ExceedanceThreshold is not null
        )
        {
            ModelChecks.Require(model, graph: null, hasMask: true);
            throw new TesseraInputException(
                $"A model of images takes no {OptionNames.Method}, {OptionNames.Mcse}, {OptionNames.Id} or {OptionNames.Exceedance}. "
                    + $"Remove that, and set the run's length with {OptionNames.Draws}."
            );
        }

        var notes = new Notes();
        data.NoticesOfFile.ToList().ForEach(notes.Notice);
        mask.Tell(notes);
        WarnOfRepeatedSubjects(model, data, notes);
        var prepared = new FitInput(data, Graph: null, [model], notes) { TakesBounds = false }.Prepared().Table;
        var table = SubjectTable.Of(model.ColumnsUsed, prepared, images, model.DropMissing, notes);
        var lattice = mask.Inside(notes);
        var state = new ImageState(table, mask, lattice.Voxels)
        {
            Model = model,
            Contrasts = [.. Arguments.Copy(contrasts ?? [], nameof(contrasts))],
            Options = options,
            Notes = notes,
            Target = options.Draws ?? 1000,
            Anatomy = options.Anatomy is { } anatomy ? Anatomy.Around(mask, anatomy) : null,
        };
        return (ImageFit)RunSession.Start(state, progress, cancellation);
    }

    private static void WarnOfRepeatedSubjects(RegressionModel model, Table data, Notes notes)
    {
        string[] usualNames = ["subject", "subject_id", "participant", "participant_id", "sub"];
        string? name = data.ColumnNames.FirstOrDefault(column => usualNames.Contains(column, StringComparer.OrdinalIgnoreCase));
        if (name is null || model.Family != Family.Gaussian || model.Terms.Any(term => term is IidTerm))
        {
            return;
        }

        if (data.Text(name).OfType<string>().CountBy(label => label).FirstOrDefault(label => label.Value > 1).Key is { } repeated)
        {
            notes.Warn(
                $"The {name} {Wording.Quote(repeated)} has several rows, which were taken to be different people. "
                    + $"For paired or repeated measures, add iid({name}) to the formula.");
        }
    }
}
