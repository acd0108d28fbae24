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
            if (lines is null || (lines is [var first, ..] && double.IsNaN(first.Numbers[0])))
            {
                return paths.Count == 1 && name is null
                    ? TableFile.Read(file, new())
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
}
