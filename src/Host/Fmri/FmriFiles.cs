using Tessera.Host.Files;
using Tessera.Host.Fmri;
using Tessera.Models.Data;

namespace Tessera;

/// <summary>Reads a run from the files that scanners and pipelines write.</summary>
public static class FmriFiles
{
    /// <summary>Reads one run. Its timing comes from the image's header and from its BIDS sidecar, which must agree.</summary>
    /// <param name="bold">The image.</param>
    /// <param name="events">
    /// A BIDS table, or FSL's three-column files, one for each condition. One of those is named by its file, or given as
    /// <c>name=file</c>.
    /// </param>
    /// <param name="confounds">A table with a row for each volume.</param>
    /// <param name="repetitionTime">The seconds between volumes, whatever the files say.</param>
    /// <exception cref="TesseraInputException">A file cannot be read, or the repetition time is in doubt.</exception>
    public static FmriRun ReadRun(string bold, IReadOnlyList<string> events, string? confounds = null, double? repetitionTime = null)
    {
        ArgumentNullException.ThrowIfNull(bold);
        ArgumentNullException.ThrowIfNull(events);
        return ReadRun(bold, events, confounds, repetitionTime, sourceSidecars: []);
    }

    /// <summary>
    /// Reads several runs. Events and confounds go with the images in the order given, unless their names show that order to be wrong.
    /// </summary>
    /// <param name="bolds">Each run's image.</param>
    /// <param name="events">Each run's events, as for <see cref="ReadRun(string, IReadOnlyList{string}, string?, double?)"/>.</param>
    /// <param name="confounds">Each run's confounds.</param>
    /// <param name="repetitionTime">The seconds between volumes, whatever the files say.</param>
    /// <exception cref="TesseraInputException">The lists differ in length, or a run cannot be read.</exception>
    public static IReadOnlyList<FmriRun> ReadRuns(
        IReadOnlyList<string> bolds,
        IReadOnlyList<IReadOnlyList<string>> events,
        IReadOnlyList<string>? confounds = null,
        double? repetitionTime = null)
    {
        ArgumentNullException.ThrowIfNull(bolds);
        ArgumentNullException.ThrowIfNull(events);
        bolds = Arguments.Copy(bolds);
        events = [.. Arguments.Copy(events).Select(files => Arguments.Copy(files, nameof(events)))];
        confounds = confounds is null ? null : Arguments.Copy(confounds);
        RequireOneEach(bolds.Count, events.Count, Phrase.Either("--events", "events"), "; join a run's FSL timing files by commas.");
        RequireOneEach(bolds.Count, confounds?.Count ?? bolds.Count, Phrase.Either("--confounds", "confounds"), ".");
        var notes = new Notes();
        int[] ofEvents = RunPairing.Order(bolds, [.. events.Select(files => files.Count > 0 ? files[0] : "")], notes);
        int[]? ofConfounds = confounds is null ? null : RunPairing.Order(bolds, confounds, notes);
        return
        [
            .. bolds.Select((bold, i) => ReadRun(bold, events[ofEvents[i]], confounds?[ofConfounds![i]], repetitionTime))
                .Select(run => run with { Notices = [.. notes.Notices, .. run.Notices], Warnings = [.. notes.Warnings, .. run.Warnings] }),
        ];
    }

    internal static FmriRun ReadRun(
        string bold, IReadOnlyList<string> events, string? confounds, double? repetitionTime, IEnumerable<string> sourceSidecars)
    {
        var image = ImageFile.Read(bold);
        if (image.VolumeCount == 1)
        {
            throw new TesseraInputException($"{bold} has one volume, and a run is a series of them. Give the 4-D image.");
        }

        var (sidecar, notes) = (new BoldSidecar(bold, sourceSidecars), new Notes());
        double interval = repetitionTime ?? RepetitionTime(image, sidecar, notes);
        if ((sidecar.RepetitionTime ?? image.RepetitionTime) is { } stated && Math.Abs(stated - interval) > 1e-3 * interval)
        {
            notes.Notice(
                $"The repetition time was given as {Wording.Exact(interval)} s, where the files of {bold} say {Wording.Rounded(stated, 6)}."
            );
        }

        return new(image, EventFiles.Read(events), interval)
        {
            Confounds = confounds is null ? null : ReadConfounds(confounds),
            SliceTime = SliceTime(image, sidecar, interval, notes),
            Notices = notes.Notices,
            Warnings = notes.Warnings,
            Sidecars = sidecar.Files,
        };
    }

    private static void RequireOneEach(int runs, int count, string option, string ifTooMany)
    {
        if (count != runs)
        {
            throw new TesseraInputException(
                $"{Phrase.Either("--bold", "bolds")} names {Wording.Count(runs, "run")}, and {option} {count}. "
                    + $"Give one for each run, in the same order{(count > runs ? ifTooMany : ".")}");
        }
    }

    /// <summary>The sidecar's StartTime; or else the header's offset; or else, for corrected slices, the usual reference.</summary>
    private static double SliceTime(Image image, BoldSidecar sidecar, double interval, Notes notes)
    {
        string remedy = $"If that is wrong, give the sidecar a StartTime, or use {OptionNames.OnsetShift}.";
        if (sidecar.StartTime is { } start)
        {
            if (start > 0)
            {
                notes.Notice(
                    $"The sidecar of {image.Name} says that slices were corrected to {Wording.Exact(start)} s into each volume, so the "
                        + "design is taken at that time.");
            }

            return start;
        }

        string offset = $"{image.Name} has a time offset of {Wording.Rounded(image.TimeOffset, 4)} s in its header";
        if (image.TimeOffset > 0 && image.TimeOffset < interval)
        {
            notes.Notice($"{offset}. That was taken as the time within each volume to which its slices were corrected. {remedy}");
            return image.TimeOffset;
        }

        if (Math.Abs(image.TimeOffset) > 0)
        {
            notes.Warn($"{offset}, which was not used. Onsets count from its first volume; if they do not, use {OptionNames.OnsetShift}.");
        }

        if (!sidecar.IsSliceTimeCorrected)
        {
            return 0;
        }

        double middle = sidecar.MiddleSliceTime is { } time && time >= 0 && time < interval ? time : interval / 2;
        notes.Notice(
            $"The sidecar of {image.Name} says that slice timing was corrected, but not to when. It was taken to be the middle slice, "
                + $"{Wording.Rounded(middle, 4)} s into each volume. {remedy}");
        return middle;
    }

    /// <summary>FSL's and SPM's motion files are bare columns of numbers.</summary>
    private static Table ReadConfounds(string path)
    {
        var file = InputBytes.Read(path);
        if (
            NumberLines.Of(file) is not [var first, ..] lines
            || !lines.TrueForAll(line => line.Numbers.Length == first.Numbers.Length && line.Numbers.All(double.IsFinite))
        )
        {
            return TableFile.Read(file, new());
        }

        return new(
            [.. first.Numbers.Select((_, j) => Column.OfNumbers($"column{j + 1}", [.. lines.Select(line => line.Numbers[j])]))],
            new(path, "line", [file.Record]),
            [.. lines.Select(line => line.Line)]
        );
    }

    private static double RepetitionTime(Image image, BoldSidecar sidecar, Notes notes)
    {
        string remedy = $"Give the seconds between volumes with {Phrase.Either("--tr", "the repetitionTime argument")}.";

        // Programs that know no repetition time leave a 1, with no unit.
        double? header = image is { IsTimeUnitless: true, RepetitionTime: 1 } ? null : image.RepetitionTime;
        if (header is { } one && sidecar.RepetitionTime is { } other && Math.Abs(one - other) > 1e-3 * other)
        {
            throw new TesseraInputException(
                $"{image.Name} has a repetition time of {Wording.Rounded(one, 6)} s in its header, "
                    + $"and {Wording.Rounded(other, 6)} s in its sidecar. {remedy}"
            );
        }

        double interval =
            sidecar.RepetitionTime
            ?? header
            ?? throw new TesseraInputException(
                $"{image.Name} does not give its repetition time{(image.RepetitionTime is null ? "" : ", but for a 1 with no unit")}. "
                    + remedy
            );
        if (interval is not (>= FmriRun.ShortestRepetition and <= FmriRun.LongestRepetition))
        {
            throw new TesseraInputException(
                $"{image.Name} has a repetition time of {Wording.Rounded(interval, 6)} s, which is not plausible; its unit may be wrong. "
                    + remedy
            );
        }

        if (sidecar.RepetitionTime is null && image.IsTimeUnitless)
        {
            notes.Notice($"{image.Name} gives no unit for its repetition time, which was taken as {Wording.Rounded(interval, 6)} s.");
        }

        return interval;
    }
}
