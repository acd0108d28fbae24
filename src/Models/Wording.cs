using System.Globalization;
using Tessera.Samplers.Algebra;

namespace Tessera.Models;

/// <summary>Pieces of messages, alike in every culture.</summary>
internal static class Wording
{
    private const int LongestQuote = 60;

    /// <summary>The shortest text that reads back as the same number.</summary>
    public static string Exact(double value) => value.ToString("R", CultureInfo.InvariantCulture).Replace('E', 'e');

    public static string Rounded(double value, int digits = 3) =>
        Exact(double.Parse(value.ToString($"G{digits}", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture));

    /// <summary>A value to the precision that its standard deviation supports: three digits of that.</summary>
    public static string Estimate(double value, double sd)
    {
        int decimals = sd > 0 && double.IsFinite(sd) ? 2 - (int)Math.Floor(Math.Log10(sd)) : 3;
        return decimals is > 8 or < -6 || Math.Abs(value) > 1e15
            ? Rounded(value, 4)
            : value.ToString($"F{Math.Max(0, decimals)}", CultureInfo.InvariantCulture);
    }

    /// <summary>The same for a quantile, which keeps two digits where a skewed posterior's spread would leave it none.</summary>
    public static string Bound(double value, double sd) => Estimate(value, value > 0 && value < sd / 10 ? 10 * value : sd);

    /// <summary>A user's text, cut short and kept to one line.</summary>
    public static string Quote(string text)
    {
        string shown = text.Length > LongestQuote ? text[..LongestQuote] + "…" : text;
        return $"'{string.Concat(shown.Select(letter => char.IsControl(letter) ? '?' : letter))}'";
    }

    /// <summary>"1 row", "2 rows".</summary>
    public static string Count(long count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>"a, b, c and 4 more".</summary>
    public static string FirstFew(IEnumerable<string> items, int shown = 5)
    {
        List<string> all = [.. items];
        return string.Join(", ", all.Take(shown)) + (all.Count > shown ? $" and {all.Count - shown} more" : "");
    }

    /// <summary>"Did you mean 'x'?" if one of the names is near, or else a list of them.</summary>
    public static string Suggest(string wrong, IEnumerable<string> names)
    {
        List<string> all = [.. names];
        return Nearest(wrong, all) is { } near ? $"Did you mean {Quote(near)}?"
            : all.Count == 0 ? "Remove it."
            : $"Choose from: {FirstFew(all.Select(Quote), 15)}.";
    }

    public static string? Nearest(string wrong, IEnumerable<string> names)
    {
        int allowed = (wrong.Length + 1) / 3;
        return names
            .Where(name => Math.Abs(name.Length - wrong.Length) <= allowed && name.Length <= 200)
            .Select(name => (Name: name, Distance: EditDistance(wrong.ToUpperInvariant(), name.ToUpperInvariant())))
            .Where(candidate => candidate.Distance <= allowed)
            .OrderBy(candidate => candidate.Distance)
            .Select(candidate => candidate.Name)
            .FirstOrDefault();
    }

    /// <summary>Insertions, deletions, substitutions and swaps of neighbours.</summary>
    private static int EditDistance(string a, string b)
    {
        var cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] = i == 0 || j == 0 ? i + j : Math.Min(
                    Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1, cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[a.Length, b.Length];
    }
}
