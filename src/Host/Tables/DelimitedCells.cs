using System.Globalization;
using System.Text;

namespace Tessera.Host.Tables;

/// <summary>
/// Delimited UTF-8 text, with RFC 4180's quotes. It keeps only where each cell begins: a string for each, as CSV libraries give, takes
/// several times the file's size. A quotation mark inside a bare cell is only a character; one that opens a cell must close it.
/// </summary>
internal sealed class DelimitedCells : CellGrid
{
    private const byte Quote = (byte)'"', Space = (byte)' ', Return = (byte)'\r', NewLine = (byte)'\n';

    private readonly ArraySegment<byte> text;
    private readonly byte separator;

    /// <summary>For each row, where each cell begins, and where one more would.</summary>
    private readonly List<int> starts;

    /// <summary>Where each row's entries in <see cref="starts"/> begin, and where one more's would.</summary>
    private readonly List<int> rowStarts;

    private readonly List<int> lines;
    private int at;
    private int line = 1;

    public DelimitedCells(ArraySegment<byte> text, char separator, int mostRows = int.MaxValue)
    {
        this.text = text;
        this.separator = (byte)separator;
        int likelyRows = mostRows == int.MaxValue ? 1 + Math.Max(Text.Count(NewLine), Text.Count(Return)) : 0;
        int likelyCells = likelyRows > 0 && separator != ' ' ? Text.Count(this.separator) : 0;
        starts = new((int)Math.Min(likelyCells + 2L * likelyRows, text.Count + 2L));
        rowStarts = new(likelyRows + 1) { 0 };
        lines = new(likelyRows);
        while (at < text.Count && RowCount < mostRows)
        {
            ReadRow();
        }
    }

    public char Separator => (char)separator;

    /// <summary>The first line with a quotation mark that is not closed where it should be; null if there is none.</summary>
    public int? LineOfBadQuote { get; private set; }

    public override int RowCount => lines.Count;

    private ReadOnlySpan<byte> Text => text;

    public override int LineOf(int row) => lines[row];

    public override int WidthOf(int row) => rowStarts[row + 1] - rowStarts[row] - 1;

    public override string Cell(int row, int column) => Decode(Bytes(row, column));

    [MethodImpl(Hot)]
    public override double Number(int row, int column)
    {
        var bytes = Unquoted(Bytes(row, column));
        if (double.TryParse(bytes, NumberStyles.Float, CultureInfo.InvariantCulture, out double number))
        {
            return number;
        }

        return bytes.IsEmpty || IsBare(bytes) ? double.NaN : base.Number(row, column);
    }

    /// <summary>Whether a cell surely has no quotes round it, and nothing to trim.</summary>
    private static bool IsBare(ReadOnlySpan<byte> cell) => cell is [> Quote and < 0x7F, ..] and [.., > Quote and < 0x7F];

    /// <summary>A cell without its quotes, if there are no others inside them.</summary>
    private static ReadOnlySpan<byte> Unquoted(ReadOnlySpan<byte> cell) =>
        cell is [Quote, .. var inside, Quote] && !inside.Contains(Quote) ? inside : cell;

    private static string Decode(ReadOnlySpan<byte> cell)
    {
        var unquoted = Unquoted(cell);
        if (IsBare(unquoted))
        {
            return Encoding.UTF8.GetString(unquoted);
        }

        string inside = cell.Trim(Space) is [Quote, .. var quoted, Quote]
            ? Encoding.UTF8.GetString(quoted).Replace("\"\"", "\"")
            : Encoding.UTF8.GetString(cell);
        return inside.Trim().Trim('\u200B', '\uFEFF');
    }

    private ReadOnlySpan<byte> Bytes(int row, int column) => column < WidthOf(row) ? BytesAt(rowStarts[row] + column) : [];

    private ReadOnlySpan<byte> BytesAt(int entry) => Text[starts[entry]..(starts[entry + 1] - 1)];

    [MethodImpl(Hot)]
    private void ReadRow()
    {
        int firstEntry = starts.Count;
        int firstLine = line;
        if (separator == Space)
        {
            SkipSpaces();
        }

        do
        {
            starts.Add(at);
            SkipCell();
        }
        while (TakeSeparator());

        starts.Add(at + 1);
        at += Text[at..] is [Return, NewLine, ..] ? 2 : 1;
        line++;
        if (HoldsAnything(firstEntry))
        {
            rowStarts.Add(starts.Count);
            lines.Add(firstLine);
        }
        else
        {
            starts.RemoveRange(firstEntry, starts.Count - firstEntry);
        }
    }

    private bool HoldsAnything(int firstEntry)
    {
        for (int entry = firstEntry; entry < starts.Count - 1; entry++)
        {
            if (IsBare(Unquoted(BytesAt(entry))) || Decode(BytesAt(entry)).Length > 0)
            {
                return true;
            }
        }

        return false;
    }

    [MethodImpl(Hot)]
    private void SkipCell()
    {
        SkipSpaces();
        int firstLine = line;
        bool isQuoted = Text[at..] is [Quote, ..];
        bool isClosed = isQuoted && TrySkipQuoted();
        int rest = Text[at..].IndexOfAny(separator, Return, NewLine) is >= 0 and int length ? length : text.Count - at;
        if (isQuoted && (!isClosed || Text.Slice(at, rest).ContainsAnyExcept(Space)))
        {
            LineOfBadQuote ??= firstLine;
        }

        at += rest;
    }

    /// <summary>Moves past the closing quotation mark, if there is one. Two together are one inside the cell.</summary>
    private bool TrySkipQuoted()
    {
        int end = at;
        do
        {
            int length = Text[(end + 1)..].IndexOf(Quote);
            if (length < 0)
            {
                return false;
            }

            end += length + 2;
        }
        while (Text[end..] is [Quote, ..]);

        line += Math.Max(Text[at..end].Count(NewLine), Text[at..end].Count(Return));
        at = end;
        return true;
    }

    /// <summary>A run of spaces is one separator, and at the end of a line it is none.</summary>
    private bool TakeSeparator()
    {
        if (at == text.Count || text[at] != separator)
        {
            return false;
        }

        at++;
        if (separator != Space)
        {
            return true;
        }

        SkipSpaces();
        return Text[at..] is not ([] or [Return or NewLine, ..]);
    }

    private void SkipSpaces()
    {
        while (at < text.Count && text[at] == Space)
        {
            at++;
        }
    }
}
