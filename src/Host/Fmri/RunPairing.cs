using System.Text.RegularExpressions;

namespace Tessera.Host.Fmri;

/// <summary>
/// Pairs each run's image with its events or confounds by their names. A shell lists run-10 before run-2, and people do not.
/// </summary>
internal static partial class RunPairing
{
    private static readonly string[] Entities = ["ses", "task", "acq", "dir", "run"];

    /// <summary>For each image, the place of the file that goes with it.</summary>
    public static int[] Order(IReadOnlyList<string> images, IReadOnlyList<string> files, Notes notes)
    {
        int[] given = [.. Enumerable.Range(0, images.Count)];
        foreach (var label in new Func<string, string>[] { BidsLabel, RunNumber, LastNumber })
        {
            List<string> wanted = [.. images.Select(label)], offered = [.. files.Select(label)];
            if (wanted.Distinct().Count() < wanted.Count || !wanted.Order().SequenceEqual(offered.Order()))
            {
                continue;
            }

            int[] order = [.. wanted.Select(one => offered.IndexOf(one))];
            if (Array.FindIndex(given, run => order[run] != run) is >= 0 and int moved)
            {
                notes.Notice(
                    "The runs' files were given in different orders, and were paired by their names: "
                        + $"{images[moved]} goes with {files[order[moved]]}.");
            }

            return order;
        }

        // One file may rightly serve every run.
        var mismatched = given.Where(run => RunNumber(images[run]) != "" && RunNumber(files[run]) is var number and not ""
            && number != RunNumber(images[run]) && files.Count(file => file == files[run]) == 1);
        foreach (int run in mismatched.Take(1))
        {
            notes.Warn($"{images[run]} was paired with {files[run]}, which is named for another run. Check the order of the files.");
        }

        return given;
    }

    private static string BidsLabel(string path) => string.Join('_', Entities.Select(key => new BidsName(path)[key]));

    private static string RunNumber(string path) => Run().Matches(path).LastOrDefault()?.Groups[1].Value ?? "";

    private static string LastNumber(string path) =>
        Number().Matches(Path.GetFileName(path).Split('.')[0]).LastOrDefault()?.Groups[1].Value ?? "";

    [GeneratedRegex(@"run[-_ ]?0*([0-9]+)", RegexOptions.IgnoreCase)]
    private static partial Regex Run();

    [GeneratedRegex("0*([0-9]+)")]
    private static partial Regex Number();
}
