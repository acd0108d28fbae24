using System.Buffers;
using System.Globalization;
using Tessera.Models.Data;

namespace Tessera.Host.Tables;

/// <summary>Writes tables as RFC 4180 CSV. Numbers read back exactly, and a missing cell is empty.</summary>
internal static class CsvOutput
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\n\r\t#");

    public static void Write(TextWriter writer, Table table, char separator = ',')
    {
        writer.WriteLine(string.Join(separator, table.ColumnNames.Select(Escape)));
        Span<char> digits = stackalloc char[32];
        for (int row = 0; row < table.RowCount; row++)
        {
            Interruption.Check();
            for (int j = 0; j < table.Columns.Count; j++)
            {
                var column = table.Columns[j];
                writer.Write(j == 0 ? [] : [separator]);
                if (!column.IsComputed)
                {
                    writer.Write(Escape(column.Text[row] ?? ""));
                }
                else if (double.IsInfinity(column.Numbers[row]))
                {
                    writer.Write(column.Numbers[row] > 0 ? "Inf" : "-Inf");
                }
                else if (
                    !column.IsMissing(row) && column.Numbers[row].TryFormat(digits, out int length, default, CultureInfo.InvariantCulture)
                )
                {
                    writer.Write(digits[..length]);
                }
            }

            writer.WriteLine();
        }
    }

    /// <summary>A spreadsheet would run text that starts with = + - or @ as a formula; an apostrophe keeps it text.</summary>
    public static string Escape(string text)
    {
        if (CouldBeRun(text))
        {
            text = "'" + text;
        }

        return text.AsSpan().ContainsAny(NeedQuotes) ? $"\"{text.Replace("\"", "\"\"")}\"" : text;
    }

    public static bool IsEscaped(string cell) => cell.StartsWith('\'') && CouldBeRun(cell);

    public static string Unescape(string cell) => IsEscaped(cell) ? cell[1..] : cell;

    /// <summary>Text that only looks escaped gains an apostrophe too, so that it reads back as it was.</summary>
    private static bool CouldBeRun(string text) =>
        text.TrimStart('\'') is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] bare && !double.IsFinite(Column.ParseNumber(bare));
}
