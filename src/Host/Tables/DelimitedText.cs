using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;
using Tessera.Host.Files;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Tables;

/// <summary>One row of a file's cells, trimmed, with the line on which it starts.</summary>
internal sealed record CellRow(int Line, string[] Cells)
{
    public int Filled { get; } = Cells.Count(cell => cell.Length > 0);

    /// <summary>The number of cells up to the last that holds anything.</summary>
    public int Extent => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;
}

/// <summary>Splits text into cells, finding the separator by which one gives the most regular rows.</summary>
internal static class DelimitedText
{
    private const int SampleRows = 100, SampleCharacters = 1 << 20, MostSharedCells = 1 << 18, RowsBetweenChecks = 4096;

    /// <summary>The rows that hold anything, and the separator.</summary>
    public static (List<CellRow> Rows, char Separator) Split(InputBytes file, string text)
    {
        // Excel's own way of naming the separator.
        bool isDeclared = text is ['s', 'e', 'p', '=', ',' or ';' or '\t' or '|', '\r' or '\n', ..];
        char separator = isDeclared ? text[4] : Sniff(text);
        var rows = Rows(
            isDeclared ? text[5..] : text,
            separator,
            line =>
                throw file.Error(
                    $"a quotation mark from line {line} on is not closed where it should be. Close it, and double any quotation mark inside a cell."
                )
        );
        return ([.. rows], separator);
    }

    private static char Sniff(string text)
    {
        string sample = text.Length > SampleCharacters ? text[..SampleCharacters] : text;
        var (best, bestScore) = (';', 0);
        foreach (char separator in "\t;,| ".Where(sample.Contains))
        {
            int[] widths = [.. Rows(sample, separator, _ => { }).Take(SampleRows).Select(row => row.Cells.Length)];
            var (width, score) = widths.CountBy(width => width).OrderBy(count => count.Value).ThenBy(count => count.Key).LastOrDefault();
            if (width > 1 && score > bestScore && (separator != ' ' || bestScore == 0))
            {
                (best, bestScore) = (separator, score);
            }
        }

        return best;
    }

    /// <summary>Most cells of a long table repeat an earlier one, and a string of its own would be most of what each costs.</summary>
    private static string Shared(HashSet<string> known, string cell)
    {
        if (known.TryGetValue(cell, out string? earlier))
        {
            return earlier;
        }

        if (known.Count < MostSharedCells)
        {
            known.Add(cell);
        }

        return cell;
    }

    private static IEnumerable<CellRow> Rows(string text, char separator, Action<int> onBadQuote)
    {
        int line = 1;
        var configuration = new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = $"{separator}",
            IgnoreBlankLines = false,
            WhiteSpaceChars = separator == ' ' ? [] : [' '],
            TrimOptions = separator == ' ' ? TrimOptions.None : TrimOptions.Trim,

            // A quotation mark inside a bare cell is only a character; one that opens a cell must close it.
            BadDataFound = bad =>
            {
                if (bad.Field.TrimStart().StartsWith('"'))
                {
                    onBadQuote(line);
                }
            },
        };
        using var parser = new CsvParser(new StringReader(text), configuration);
        HashSet<string> known = [];
        for (; parser.Read(); line = parser.RawRow + 1)
        {
            if (parser.Row % RowsBetweenChecks == 0)
            {
                MemoryBudget.RequireHeadroom();
            }

            string[] cells = Array.ConvertAll(parser.Record!, cell => Shared(known, cell.Trim().Trim('\u200B', '\uFEFF')));
            var row = new CellRow(line, separator == ' ' ? Array.FindAll(cells, cell => cell.Length > 0) : cells);
            if (row.Filled > 0)
            {
                yield return row;
            }
        }
    }
}
