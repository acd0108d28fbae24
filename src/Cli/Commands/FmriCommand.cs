using System.CommandLine;
using Tessera.Cli.Display;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

internal sealed class FmriCommand : Command
{
    private readonly Terminal terminal;
    private readonly Option<string[]> bold, events, confounds, subjects;
    private readonly Option<string> bids, task, space, mask, atlas;
    private readonly Option<double?> interval;
    private readonly Func<ParseResult, FmriModel> model;
    private readonly RunInput run;

    public FmriCommand(Terminal terminal)
        : base("fmri", "Map activation in task fMRI: one subject's runs, or every subject of a BIDS study.")
    {
        this.terminal = terminal;
        bold = this.With(Several("--bold", "FILE", "The 4-D image of each run."));
        events = this.With(Several(
            "--events", "FILE",
            "For each run: a BIDS events.tsv, or FSL timing files joined by commas, as in faces=ev1.txt,shapes=ev2.txt."));
        confounds = this.With(Several("--confounds", "FILE", "For each run: a table of nuisance regressors."));
        bids = this.With(Text("--bids", "FOLDER", "In place of those three: a BIDS data set, or its fMRIPrep derivative."));
        task = this.With(Text("--task", "NAME", "With --bids, the task to fit."));
        subjects = this.With(Several("--subject", "LABEL", "With --bids, the subjects to fit. Default: all."));
        space = this.With(Text("--space", "NAME", "With --bids, the images' space, such as MNI152NLin6Asym:res-2. Default: MNI's."));
        interval = this.With(Number<double>("--tr", "SECONDS", "The time between volumes. Default: from the header and the sidecar."));
        mask = this.With(Text("--mask", "FILE", "The voxels to analyse. Default: found from the mean volume, or with --bids, fMRIPrep's."));
        atlas = this.With(Text("--atlas", "FILE", "An image of labelled regions, within which parcels are made."));
        model = FmriModelInput.AddTo(this);
        run = new(
            this,
            terminal,
            "Draws kept from each chain. Default 300.",
            "Sample on until 99% of the probabilities have a Monte Carlo error below X. Default 0.02.")
        {
            Anatomy = this.With(Anatomy()),
        };
        SetAction(Run);
    }

    private static Image? Read(string? path) => path is null ? null : ImageFile.Read(path);

    private static bool Has(ParseResult given, Option option) => given.GetResult(option) is not null;

    private void Run(ParseResult given)
    {
        if (given.Tokens.Any(
            token => token.Value.StartsWith("--", StringComparison.Ordinal) && Options.All(one => one.Name != token.Value)))
        {
            throw new TesseraInputException(UsageError.Describe(given));
        }

        if (given.GetValue(bids) is { } folder)
        {
            FitStudy(given, folder);
        }
        else
        {
            FitSubject(given);
        }
    }

    private void FitSubject(ParseResult given)
    {
        if (Array.Find<Option>([task, subjects, space], option => Has(given, option)) is { } ofStudy)
        {
            throw new TesseraInputException($"{ofStudy.Name} is for a study. Add --bids FOLDER, or remove it.");
        }

        if (Array.Find<Option>([bold, events], option => !Has(given, option)) is { } missing)
        {
            throw new TesseraInputException($"{missing.Name} is required. Give it; or for a study, give --bids and --task.");
        }

        var fitted = model(given);
        var runs = FmriFiles.ReadRuns(
            given.GetValue(bold)!,
            [.. given.GetValue(events)!.Select(files => File.Exists(files) ? [files] : files.Split(','))],
            given.GetValue(confounds) is [_, ..] tables ? tables : null,
            given.GetValue(interval));
        Image? inside = Read(given.GetValue(mask)), regions = Read(given.GetValue(atlas));
        run.Fit(given, (options, progress) => Fmri.Fit(fitted, runs, inside, regions, options, progress, terminal.Cancellation));
    }

    private void FitStudy(ParseResult given, string folder)
    {
        if (Array.Find<Option>([bold, events, confounds], option => Has(given, option)) is { } ofSubject)
        {
            throw new TesseraInputException($"--bids finds the runs' files itself. Remove {ofSubject.Name}.");
        }

        if (!Has(given, task))
        {
            throw new TesseraInputException("--bids needs to know which task to fit. Name it with --task.");
        }

        var study = new BidsStudy(folder, given.GetValue(task)!)
        {
            Subjects = [.. (given.GetValue(subjects) ?? []).SelectMany(labels => labels.Split(','))],
            Space = given.GetValue(space),
            RepetitionTime = given.GetValue(interval),
        };
        var fitted = model(given);
        var options = run.Read(given);
        Image? inside = Read(given.GetValue(mask)), regions = Read(given.GetValue(atlas));
        bool isQuiet = run.IsQuiet(given);
        var fit = terminal.WithProgress(
            isQuiet, progress => FmriStudy.Fit(fitted, study, options, inside, regions, progress, terminal.Cancellation));
        StudyDisplay.Show(terminal, fit, isQuiet);
    }
}
