using Tessera.Host.Files;
using Tessera.Models.Data;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Fmri;

/// <summary>A run's events: a BIDS table, or FSL's files of onset, duration and height.</summary>
internal static class EventFiles
{
    public static Table Read(IReadOnlyList<string> paths)
    {
        List<(string Condition, int Line, double[] Numbers)> events = [];
        List<InputBytes> files = [];
        List<string> notices = [];
        foreach (string given in paths)
        {
            var (name, path) = !File.Exists(given) && given.Split('=', 2) is [var before, var after] ? (before, after) : (null, given);
            var file =
                paths.Count > 1 && File.Exists(path) && new FileInfo(path).Length == 0 ? InputBytes.Of(path, []) : InputBytes.Read(path);
            var lines = NumberLines.Of(file);
            if (lines is not null && AreOnsetsAcrossRows(path, lines))
            {
                throw file.Error(
                    "it looks like AFNI's stim_times, with a row of onsets for each run. Those have no durations, and cannot be read. "
                        + "Write a BIDS events.tsv for each run, with the columns onset, duration and trial_type.");
            }

            if (lines is null || (lines is [var first, ..] && double.IsNaN(first.Numbers[0])))
            {
                return paths.Count == 1 && name is null
                    ? TableFile.Read(file, new() { NotMissing = RealWords(file) })
                    : throw file.Error(
                        "it does not begin with three numbers, as FSL's timings do. Give a BIDS table on its own, with no name."
                    );
            }

            if (lines.Find(line => line.Numbers.Length != 3 || !line.Numbers.All(double.IsFinite)) is { Line: > 0 } odd)
            {
                throw file.Error(
                    $"line {odd.Line} is not an onset, a duration and a height. Give those three numbers, with decimal points; or, for a BIDS table, a row of column names."
                );
            }

            // FSL marks a condition that did not occur with one line of zeros, or none.
            notices.AddRange(
                lines.Exists(line => line.Numbers[2] != 0) ? [] : [$"{path} has no event, so its condition is not in that run."]
            );
            events.AddRange(
                lines
                    .Where(line => line.Numbers[2] != 0)
                    .Select(line => (name ?? Path.GetFileNameWithoutExtension(path), line.Line, line.Numbers))
            );
            files.Add(file);
        }

        string[] columns = ["onset", "duration", "modulation"];
        return new(
            [
                .. columns.Select((name, j) => Column.OfNumbers(name, [.. events.Select(one => one.Numbers[j])])),
                Column.OfText("trial_type", [.. events.Select(one => one.Condition)]),
            ],
            new(
                files.Count == 0 ? "The list of timings" : string.Join(" or ", files.Select(file => file.Name)),
                "line",
                [.. files.Select(file => file.Record)]
            ),
            [.. events.Select(one => one.Line)]
        )
        {
            Notices = notices,
        };
    }

    /// <summary>A condition may be called null. In a column of numbers that word still stands for none.</summary>
    private static string[] RealWords(InputBytes file)
    {
        var columns = TableFile.Read(file, new()).Columns.Where(column => !column.Numbers.Any(double.IsFinite));
        var labels = columns.Where(column => column.Text.Any(cell => cell is not null));
        return [.. labels.SelectMany(column => new[] { $"{column.Name}=null", $"{column.Name}=NULL" })];
    }

    /// <summary>In FSL's files onsets grow down the rows, and soon pass the durations. In AFNI's they grow along each row.</summary>
    private static bool AreOnsetsAcrossRows(string path, List<(int Line, double[] Numbers)> lines)
    {
        var rows = lines.Select(line => line.Numbers.Where(double.IsFinite).ToArray()).Where(row => row.Length > 0).ToList();
        bool rise = rows.Count > 0 && rows.TrueForAll(row => row.Zip(row.Skip(1)).All(pair => pair.First < pair.Second));
        bool hasThreeColumns = lines.TrueForAll(line => line.Numbers.Length == 3 && line.Numbers.All(double.IsFinite));
        if (hasThreeColumns)
        {
            return rise && rows.TrueForAll(row => row[2] > 5);
        }

        return path.EndsWith(".1D", StringComparison.OrdinalIgnoreCase) && (rise || rows.Count == 0) && lines.Count > 0;
    }
}
