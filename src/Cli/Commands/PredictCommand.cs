using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class PredictCommand : Command
{
    public PredictCommand(Terminal terminal)
        : base("predict", "Predict new rows, a grid, areas with no data, or new subjects' images, from a finished run.")
    {
        var run = this.WithRun();
        var data = new TableInput(this, "The rows to predict, with the columns on the right of the formula.", isRequired: false);
        var grid = this.With(
            Number<int>("--grid", "N", "In place of --data, a grid over the fitted points, with N along its longer side.")
        );
        var target = this.With(Text("--out", "PATH", "The CSV file to write; for images, the folder.", required: true));
        var threshold = this.With(
            Number<double>("--threshold", "P", "For Bernoulli images, the probability above which a voxel is segmented. Default 0.5.")
        );
        var volume = this.With(
            Number<double>(
                "--min-volume",
                "MM3",
                $"For Bernoulli images, the least volume of a cluster. Default {ImagePrediction.DefaultLeastVolume} cubic mm."
            )
        );
        var overwrite = this.With(Overwrite());
        var quiet = this.With(Quiet());
        SetAction(given =>
        {
            string path = given.GetRequiredValue(target);
            if (data.IsGiven(given) == given.GetValue(grid).HasValue)
            {
                throw new TesseraInputException("Give either --data, with the rows to predict, or --grid.");
            }

            if (data.Names(given, path))
            {
                throw new TesseraInputException("--out names the same file as --data. Choose another name for the predictions.");
            }

            var fit = FittedModel.Open(given.GetRequiredValue(run), terminal.Cancellation);
            var rows = given.GetValue(grid) is { } side ? GridOf(fit, side) : terminal.Reading(() => data.Read(given));
            bool segments = fit is ImageFit { Model.Family.Name: "bernoulli" };
            if (
                (!segments && (given.GetValue(threshold) ?? given.GetValue(volume)) is not null)
                || given.GetValue(threshold) is not (null or (> 0 and < 1))
                || given.GetValue(volume) is not (null or >= 0)
            )
            {
                throw new TesseraInputException(
                    "--threshold is a probability and --min-volume a volume, and both are for a run on Bernoulli images. Correct or remove them."
                );
            }

            IReadOnlyList<string> notices = [];
            if (fit is ImageFit images)
            {
                var subjects = terminal.Reading(() => images.Predict(rows));
                notices = [.. subjects.SelectMany(subject => subject.Notices)];
                WriteImages(
                    subjects,
                    path,
                    given.GetValue(overwrite),
                    !segments
                        ? null
                        : subject =>
                            subject.Segment(given.GetValue(threshold) ?? 0.5, given.GetValue(volume) ?? ImagePrediction.DefaultLeastVolume)
                );
            }
            else
            {
                var predictions = fit is JointFit joint ? joint.Predict(rows, terminal.Cancellation)
                    : fit is CopulaFit copula ? copula.Predict(rows)
                    : (
                        fit as RegressionFit
                        ?? throw new TesseraInputException("An fMRI run has nothing to predict. Name a folder that 'tessera fit' wrote.")
                    ).Predict(rows, terminal.Cancellation);
                TableFile.Write(predictions, path, given.GetValue(overwrite));
                notices = predictions.Notices;
            }

            terminal.Notes(given.GetValue(quiet) ? [] : notices, fit.Warnings);
            if (!given.GetValue(quiet))
            {
                terminal.Output.WriteLine($"Wrote {Wording.Count(rows.RowCount, fit is ImageFit ? "subject" : "row")} to {path}");
            }
        });
    }

    private static void WriteImages(
        IReadOnlyList<ImagePrediction> subjects,
        string folder,
        bool overwrite,
        Func<ImagePrediction, Image>? segment
    )
    {
        var files = subjects
            .Select(subject => (Path: Path.Combine(folder, $"{subject.Name}_expected.nii.gz"), Make: (Func<Image>)(() => subject.Mean)))
            .Concat(
                segment is null
                    ? []
                    : subjects.Select(subject =>
                        (Path: Path.Combine(folder, $"{subject.Name}_segmentation.nii.gz"), Make: (Func<Image>)(() => segment(subject)))
                    )
            )
            .ToList();
        if (!overwrite && files.Select(file => file.Path).FirstOrDefault(File.Exists) is { } taken)
        {
            throw new TesseraInputException($"{taken} exists already. Choose another folder, or replace it with --overwrite.");
        }

        files.ForEach(file => ImageFile.Write(file.Make(), file.Path, overwrite));
    }

    private static Table GridOf(FittedModel fit, int side) => fit switch
    {
        RegressionFit regression => regression.Grid(side),
        JointFit joint => joint.Grid(side),
        _ => throw new TesseraInputException("A grid is for a model of points. Give the rows with --data."),
    };
}
