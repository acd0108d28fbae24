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
        if ((OrderBy(BidsLabel, images, files) ?? OrderBy(RunNumber, images, files)) is { } order)
        {
            if (Array.FindIndex(given, run => order[run] != run) is >= 0 and int moved)
            {
                notes.Notice(
                    "The runs' files were given in different orders, and were paired by their names: "
                        + $"{images[moved]} goes with {files[order[moved]]}.");
            }

            return order;
        }

        // A bare number may be of something else, such as one of several orders of the stimuli.
        if (OrderBy(LastNumber, images, files) is { } guess && Array.FindIndex(given, run => guess[run] != run) is >= 0 and int odd)
        {
            notes.Warn(
                $"{images[odd]} was paired with {files[odd]}, as given, although their numbers differ. Check the order of the files.");
            return given;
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

    /// <summary>Null unless the images have distinct labels, and the files the same ones.</summary>
    private static int[]? OrderBy(Func<string, string> label, IReadOnlyList<string> images, IReadOnlyList<string> files)
    {
        List<string> wanted = [.. images.Select(label)], offered = [.. files.Select(label)];
        bool match = wanted.Distinct().Count() == wanted.Count && wanted.Order().SequenceEqual(offered.Order());
        return match ? [.. wanted.Select(one => offered.IndexOf(one))] : null;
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
