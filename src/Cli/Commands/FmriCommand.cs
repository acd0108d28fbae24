using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class FmriCommand : Command
{
    public FmriCommand(Terminal terminal)
        : base("fmri", "Map activation in one subject's task fMRI.")
    {
        var bold = this.With(Several("--bold", "FILE", "The 4-D image of each run.", required: true));
        var events = this.With(
            Several(
                "--events",
                "FILE",
                "For each run: a BIDS events.tsv, or FSL timing files joined by commas, as in faces=ev1.txt,shapes=ev2.txt.",
                required: true
            )
        );
        var confounds = this.With(Several("--confounds", "FILE", "For each run: a table of nuisance regressors."));
        var interval = this.With(Number<double>("--tr", "SECONDS", "The time between volumes. Default: from the header and the sidecar."));
        var mask = this.With(Text("--mask", "FILE", "The voxels to analyse. Default: found from the mean volume."));
        var atlas = this.With(Text("--atlas", "FILE", "An image of labelled regions, within which parcels are made."));
        var model = ModelInput(this);
        var run = new RunInput(
            this,
            terminal,
            "Draws kept from each chain. Default 300.",
            "Sample on until 99% of the probabilities have a Monte Carlo error below X. Default 0.02."
        );
        SetAction(given =>
        {
            if (
                given.Tokens.FirstOrDefault(token =>
                    token.Value.StartsWith("--", StringComparison.Ordinal) && Options.All(option => option.Name != token.Value)
                )
                is not null
            )
            {
                throw new TesseraInputException(UsageError.Describe(given));
            }

            string[] images = given.GetRequiredValue(bold),
                timings = given.GetRequiredValue(events),
                tables = given.GetValue(confounds) ?? [];
            if (timings.Length != images.Length || (tables.Length > 0 && tables.Length != images.Length))
            {
                var (option, count) = timings.Length != images.Length ? ("--events", timings.Length) : ("--confounds", tables.Length);
                throw new TesseraInputException(
                    $"--bold names {Wording.Count(images.Length, "run")}, and {option} {count}. Give one for each run, in the same order"
                        + (timings.Length > images.Length ? "; join a run's FSL timing files by commas." : ".")
                );
            }

            var fitted = model(given);
            FmriRun[] runs =
            [
                .. images.Select(
                    (image, i) =>
                        FmriFiles.ReadRun(
                            image,
                            File.Exists(timings[i]) ? [timings[i]] : timings[i].Split(','),
                            tables.ElementAtOrDefault(i),
                            given.GetValue(interval)
                        )
                ),
            ];
            Image? inside = Read(given.GetValue(mask)),
                regions = Read(given.GetValue(atlas));
            run.Fit(given, (options, progress) => Fmri.Fit(fitted, runs, inside, regions, options, progress, terminal.Cancellation));
        });
    }

    private static Image? Read(string? path) => path is null ? null : ImageFile.Read(path);

    private static Func<ParseResult, FmriModel> ModelInput(Command command)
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
        var probability = command.With(Number<double>("--prior-probability", "P", "The prior probability of activation. Default 0.02."));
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
            OnsetShift = given.GetValue(shift) ?? 0,
            Drift = given.GetValue(drift) ?? defaults.Drift,
            HighPass = given.GetValue(highPass),
            DriftDegree = given.GetValue(degree),
            ArOrder = given.GetValue(order) ?? defaults.ArOrder,
            Prior = given.GetValue(prior) ?? defaults.Prior,
            PriorProbability = given.GetValue(probability) ?? defaults.PriorProbability,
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
}
