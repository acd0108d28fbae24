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
        var image = ImageFile.Read(bold);
        if (image.VolumeCount == 1)
        {
            throw new TesseraInputException($"{bold} has one volume, and a run is a series of them. Give the 4-D image.");
        }

        var (sidecar, notes) = (BoldSidecar.Of(bold), new Notes());
        double interval = repetitionTime ?? RepetitionTime(image, sidecar, notes);
        if ((sidecar.RepetitionTime ?? image.RepetitionTime) is { } stated && Math.Abs(stated - interval) > 1e-3 * interval)
        {
            notes.Notice(
                $"The repetition time was given as {Wording.Exact(interval)} s, where the files of {bold} say {Wording.Rounded(stated, 6)}."
            );
        }

        if (sidecar.StartTime > 0)
        {
            notes.Notice(
                $"The sidecar of {bold} says that slices were corrected to {Wording.Exact(sidecar.StartTime)} s into each volume, so the design is taken at that time."
            );
        }

        return new(image, EventFiles.Read(events), interval)
        {
            Confounds = confounds is null ? null : ReadConfounds(confounds),
            SliceTime = sidecar.StartTime,
            Notices = notes.Notices,
            Sidecars = sidecar.Files,
        };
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
