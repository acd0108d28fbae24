using System.CommandLine;
using System.Globalization;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

/// <summary>The options of <c>fmri</c> that make up its model.</summary>
internal static class FmriModelInput
{
    /// <summary>Adds the options to a command, and returns what reads them.</summary>
    public static Func<ParseResult, FmriModel> AddTo(Command command)
    {
        var contrasts = command.With(Several("--contrast", "SUM", "Such as \"faces - shapes\", or \"objects = (house + chair) / 2\"."));
        var column = command.With(Text("--condition-column", "NAME", "The events' column of conditions. Default trial_type."));
        var confounds = command.With(
            Text("--confound-columns", "NAMES", "Such as \"trans_*,rot_*,csf\". Default: all, or fMRIPrep's six of motion.")
        );
        var response = command.With(
            Choice<HemodynamicResponse>(
                "--hrf",
                new() { ["double-gamma"] = HemodynamicResponse.DoubleGamma, ["gamma"] = HemodynamicResponse.Gamma },
                "The response to an event. Default double-gamma."
            )
        );
        var derivatives = command.With(Choice<ResponseDerivatives>(
            "--derivatives",
            new()
            {
                ["none"] = ResponseDerivatives.None,
                ["time"] = ResponseDerivatives.Time,
                ["time-dispersion"] = ResponseDerivatives.TimeAndDispersion,
            },
            "The response's derivatives, as nuisance regressors. Default none."));
        var modulators =
            command.With(Several("--modulator", "COLUMN", "A column of the events whose own effect is mapped, in each condition."));
        var scale = command.With(Choice<SignalScale>(
            "--scale",
            new() { ["signal"] = SignalScale.Signal, ["percent"] = SignalScale.Percent },
            "The effects' unit. Default signal; with --bids, percent signal change."));
        var dropped =
            command.With(Number<int>("--drop-volumes", "N", "Ignore each run's first volumes. Onsets still count from the first."));
        var keepOutliers = command.With(Flag("--keep-outliers", "Fit outlying volumes, which are otherwise modelled out."));
        var shams =
            command.With(Number<int>("--shams", "N", "Sham designs that check the maps. Default 20, or 3 if the noise is not smooth."));
        var shift = command.With(Number<double>("--onset-shift", "SECONDS", "Added to every onset."));
        var drift = command.With(
            Choice<DriftBasis>(
                "--drift",
                new() { ["cosine"] = DriftBasis.Cosine, ["polynomial"] = DriftBasis.Polynomial },
                "Default cosine."
            )
        );
        var highPass = command.With(Number<double>("--high-pass", "SECONDS", "The shortest period of cosine drift. Default 128."));
        var degree = command.With(
            Number<int>("--drift-degree", "N", "The degree of polynomial drift. Default: 1, and one more for each 150 s.")
        );
        var order = command.With(Number<int>("--ar", "N", "The order of the noise's autoregression, 0 to 5. Default 2."));
        var prior = command.With(
            Choice<ActivationPrior>(
                "--prior",
                new()
                {
                    ["moran"] = ActivationPrior.Moran,
                    ["ising"] = ActivationPrior.Ising,
                    ["none"] = ActivationPrior.None,
                },
                "The spatial prior. Default moran; none is the classical fit."
            )
        );
        var probability = command.With(
            Text("--prior-probability", "P|FILE", "The prior probability of activation, or an image of it. Default 0.02."));
        var neighbours = command.With(Number<int>("--neighbours", "26|6|4", "A voxel's neighbours. Default 26, or 4 for a single slice."));
        var parcel = command.With(Number<int>("--parcel-size", "N", "The voxels to aim for in a parcel. Default 700."));
        var share = command.With(
            Number<double>("--basis-share", "X", "A parcel's Moran patterns, as a share of its voxels. Default 0.125.")
        );
        var precision = command.With(
            Text(
                "--spatial-precision",
                "PRIOR",
                "The prior of those patterns' precision. The thesis's is \"gamma(shape=0.5, scale=2000)\"."
            )
        );
        var strength = command.With(
            Number<double>("--ising-strength", "X", "The log odds gained when all neighbours are active. Default 6.")
        );
        var threshold = command.With(
            Number<double>("--threshold", "P", "The probability that declares a voxel active. Default 0.8722; for a contrast, 0.975.")
        );
        var rate = command.With(Number<double>("--fdr", "RATE", "In place of a threshold, the expected share of false finds."));
        var cluster = command.With(Number<int>("--min-cluster", "N", "Declare no cluster of fewer voxels."));
        var defaults = new FmriModel();
        return given => new()
        {
            Contrasts = [.. (given.GetValue(contrasts) ?? []).Select(Formula.ParseContrast)],
            ConditionColumn = given.GetValue(column),
            Confounds = given.GetValue(confounds)?.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries),
            Response = given.GetValue(response) ?? defaults.Response,
            Derivatives = given.GetValue(derivatives) ?? defaults.Derivatives,
            Modulators = [.. (given.GetValue(modulators) ?? []).SelectMany(names => names.Split(','))],
            Scale = given.GetValue(scale),
            DroppedVolumes = given.GetValue(dropped) ?? 0,
            KeepOutliers = given.GetValue(keepOutliers),
            Shams = given.GetValue(shams),
            OnsetShift = given.GetValue(shift) ?? 0,
            Drift = given.GetValue(drift) ?? defaults.Drift,
            HighPass = given.GetValue(highPass),
            DriftDegree = given.GetValue(degree),
            ArOrder = given.GetValue(order) ?? defaults.ArOrder,
            Prior = given.GetValue(prior) ?? defaults.Prior,
            PriorProbability = AsNumber(given.GetValue(probability)) ?? defaults.PriorProbability,
            PriorProbabilities = given.GetValue(probability) is { } path && AsNumber(path) is null ? ReadProbabilities(path) : null,
            Neighbours = given.GetValue(neighbours),
            ParcelSize = given.GetValue(parcel) ?? defaults.ParcelSize,
            BasisShare = given.GetValue(share),
            SpatialPrecision = given.GetValue(precision) is { } text ? Formula.ParsePrior(text) : null,
            IsingStrength = given.GetValue(strength),
            Threshold = given.GetValue(threshold),
            FalseDiscoveryRate = given.GetValue(rate),
            SmallestCluster = given.GetValue(cluster) ?? defaults.SmallestCluster,
        };
    }

    private static double? AsNumber(string? text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number : null;

    private static Image ReadProbabilities(string path) => File.Exists(path) ? ImageFile.Read(path) : throw new TesseraInputException(
        $"--prior-probability takes a number or an image, and {Wording.Quote(path)} is neither. Write a number with a decimal point.");
}
