using Tessera.Host.Files;

namespace Tessera.Host.Tables;

/// <summary>Splits text into cells, finding the separator by which one gives the most regular rows.</summary>
internal static class DelimitedText
{
    private const int SampleRows = 100, SampleBytes = 1 << 20;

    public static DelimitedCells Split(InputBytes file, FileRole role, Action<string> notify)
    {
        var text = file.AsUtf8(notify);

        // Excel's own way of naming the separator.
        bool isDeclared = text.Count > 5 && text.AsSpan().StartsWith("sep="u8) && ",;\t|"u8.Contains(text[4]) && "\r\n"u8.Contains(text[5]);
        DelimitedCells cells = isDeclared ? new(text[5..], (char)text[4]) : new(text, Sniff(text, role));
        if (cells.LineOfBadQuote is { } line)
        {
            throw file.Error(
                $"a quotation mark from line {line} on is not closed where it should be. "
                + "Close it, and double any quotation mark inside a cell.");
        }

        return cells;
    }

    private static char Sniff(ArraySegment<byte> text, FileRole role)
    {
        var sample = text[..Math.Min(text.Count, SampleBytes)];
        char best = ';';
        int bestScore = 0;
        foreach (char separator in "\t;,| ".Where(candidate => sample.AsSpan().Contains((byte)candidate)))
        {
            var rows = Footer.AboveAnyRule(new DelimitedCells(sample, separator, SampleRows).Rows());
            var widths = rows.CountBy(row => row.Cells.Length);
            var (width, score) = widths.OrderBy(count => count.Value).ThenBy(count => count.Key).LastOrDefault();

            // Under a single name, spaces are part of the cells, as in "2020 Q1".
            bool isOneColumn = role == FileRole.Table && rows is [{ Cells.Length: 1 }, var second, ..] && second.Cells.Any(BeginsWithDigit);
            if (width > 1 && score > bestScore && (separator != ' ' || (bestScore == 0 && !isOneColumn)))
            {
                best = separator;
                bestScore = score;
            }
        }

        return best;
    }

    private static bool BeginsWithDigit(string cell) => cell is [>= '0' and <= '9', ..];
}
