using System.Text.Json;
using Tessera.Host.Files;
using Tessera.Host.Fmri;
using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Host.Voxelwise;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>A fitted regression on images.</summary>
public sealed class ImageFit : FittedModel
{
    internal const string NoiseName = "noise", BetweenName = "between_subjects";
    internal const double HighestRHat = 1.05, RHatShare = 0.999;

    internal ImageFit(ImageState state)
    {
        (State, Posterior) = (state, state.Posterior!);

        // Traced voxels and points of curves are values of η, as coefficients are.
        var coefficients = state.Design.CoefficientNames.Concat(Posterior.Names[Posterior.ParameterCount..]).Distinct();
        var dispersions = Posterior.Names.Where(name => name.StartsWith($"{Model.Family.Name}.", StringComparison.Ordinal));
        Traces = ParameterSummary.Of(Posterior.Names, coefficients, dispersions, j => Posterior.Draws[j]);
        Parameters = Traces[..Posterior.ParameterCount];
        Maps = [.. state.Design.Fields.Select(MapOfField), .. state.Contrasts.Select(MapOfContrast)];
        Effects = state.Design.Splines.Select(spline => spline.Name).Zip(Posterior.Curves).ToDictionary();
        VoxelRHat = Posterior.Fields.Max(map => VoxelMaps.Quantile(map, FieldMap.RHatRow, RHatShare));
        string? doubt =
            Convergence.Doubt(Traces, state)
            ?? (
                VoxelRHat <= HighestRHat
                    ? null
                    : $"The run has not converged: one voxel in a thousand has an R-hat above {Wording.Rounded(VoxelRHat)}. "
                        + $"The _rhat maps show where. Run again with {OptionNames.WithDraws(3 * Draws)}."
            );
        Converged = doubt is null;
        Convergence.NoteDivergences(state);
        Warnings = [.. new[] { doubt }.OfType<string>(), .. state.Notes.Warnings];
    }

    /// <summary>The model that was fitted.</summary>
    public RegressionModel Model => State.Model;

    /// <summary>The coefficients, then the hyperparameters. A field's coefficient is its average over the mask.</summary>
    public IReadOnlyList<ParameterSummary> Parameters { get; }

    /// <summary>The fields, then the contrasts.</summary>
    public IReadOnlyList<FieldMap> Maps { get; }

    /// <summary>Each spline's curve, by its term's name.</summary>
    public IReadOnlyDictionary<string, Table> Effects { get; }

    /// <summary>The noise's sd in each voxel, from its posterior mean precision; null if voxels have none of their own.</summary>
    public Image? NoiseSd => Posterior.NoiseSd.Length == 0 ? null : Image.Map(State.Mask.Grid, Posterior.Voxels, Posterior.NoiseSd);

    /// <summary>The sd between subjects in each voxel; null unless the model has first-level variances or repeated measures.</summary>
    public Image? SdBetweenSubjects =>
        Posterior.Group?.SdBetweenSubjects is [_, ..] sds ? Image.Map(State.Mask.Grid, Posterior.Voxels, sds) : null;

    /// <summary>The number of voxels that were fitted.</summary>
    public int VoxelCount => Posterior.Voxels.Length;

    internal override ImageState State { get; }

    internal ImagePosterior Posterior { get; }

    /// <summary>The parameters, and then the traced voxels and points of curves.</summary>
    internal ParameterSummary[] Traces { get; }

    internal double VoxelRHat { get; }

    /// <summary>The posterior of a sum of fields, from their covariances in each voxel.</summary>
    /// <exception cref="TesseraInputException">It names no such field.</exception>
    public FieldMap Map(Contrast contrast)
    {
        ArgumentNullException.ThrowIfNull(contrast);
        return new(contrast.Name, State.Mask.Grid, Posterior, State.WeightsOf(contrast));
    }

    /// <summary>Each new subject's expected response, for one trial, at the posterior means. Images are given as for the fit.</summary>
    /// <exception cref="TesseraInputException">A subject lacks a predictor, or has an image on another grid.</exception>
    public IReadOnlyList<ImagePrediction> Predict(Table subjects, IReadOnlyDictionary<string, IReadOnlyList<Image>>? images = null)
    {
        ArgumentNullException.ThrowIfNull(subjects);
        return ImagePrediction.Of(this, subjects, images);
    }

    internal override void WriteReport(TextWriter writer) => ImageReport.Write(writer, this);

    internal override IEnumerable<ResultFile> Results() =>
    [
        ParameterFiles.Summary(Parameters),
        .. ParameterFiles.Draws(this, [.. Traces.Select(trace => (trace.Name, trace))]),
        .. ResultFiles.OfEffects(Effects),
        .. ResultFiles.OfMaps(
            [.. Maps.Select(map => map.Name), NoiseName, BetweenName],
            [.. Maps.Select(Images), [("sd", NoiseSd)], [("sd", SdBetweenSubjects)]]),
    ];

    internal override void Describe(Utf8JsonWriter json)
    {
        json.WriteStartObject("model");
        RegressionResults.Describe(json, Model, State.Table.Rows.RowCount, Posterior.Priors);
        json.WriteString("noise", Model.Noise == ImageNoise.Independent ? "independent" : "smooth");
        json.WriteString("variance", Model.Variance);
        json.WriteEndObject();
        if (Posterior.Group is { } group)
        {
            json.WriteFinite("residual_neighbour_correlation", group.NeighbourCorrelation);
            json.WriteFinite("smoothed_share_of_noise", group.SmoothedShare);
            json.WriteNumber("permutations", group.Permutations);
        }

        json.WriteNumber("voxels", VoxelCount);
        json.WriteFinite("voxel_rhat_q99.9", VoxelRHat);
    }

    private static (string, Image?)[] Images(FieldMap map) =>
        [("mean", map.Mean), ("sd", map.Sd), ("prob_positive", map.ProbabilityPositive), ("rhat", map.RHat), ("p_fwe", map.CorrectedP)];

    private FieldMap MapOfField((string Name, FieldTerm Term) one, int k) =>
        new(one.Name, State.Mask.Grid, Posterior, [.. Posterior.Fields.Select((_, j) => j == k ? 1.0 : 0)], Posterior.Fields[k])
        {
            Corrected = Posterior.Group?.CorrectedP.ElementAtOrDefault(k),
        };

    private FieldMap MapOfContrast(Contrast contrast, int index) =>
        new(contrast.Name, State.Mask.Grid, Posterior, State.WeightsOf(contrast))
        {
            Corrected = Posterior.Group?.CorrectedP.ElementAtOrDefault(Posterior.Fields.Length + index),
        };
}
