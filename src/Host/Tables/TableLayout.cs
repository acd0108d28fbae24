using Tessera.Host.Files;
using Tessera.Models.Data;

namespace Tessera.Host.Tables;

/// <summary>Where the table lies among a file's rows, and what its columns are called.</summary>
internal sealed class TableLayout
{
    private const int MostTitleRows = 50, MostExtraHeaders = 3;

    /// <summary>Each rule may move the table's edges or change its names, and says so if it does.</summary>
    private static readonly Action<TableLayout>[] Rules =
    [
        layout => layout.TakeNamesFromAbove(),
        layout => layout.SkipTitlesAndNotes(),
        layout => layout.SkipLabelsAndUnits(),
        layout => layout.RequireNames(),
        layout => layout.AllowForRowNames(),
        layout => layout.RequireEvenRows(),
    ];

    private readonly InputBytes file;
    private readonly CellGrid grid;
    private readonly string rowWord;
    private readonly Action<string> notify;
    private readonly int header;
    private int titles;

    public TableLayout(InputBytes file, CellGrid grid, string rowWord, Action<string> notify)
    {
        this.file = file;
        this.grid = grid;
        this.rowWord = rowWord;
        this.notify = notify;
        header = HeaderRows.Find(Footer.AboveAnyRule(grid.Rows(2 * MostTitleRows)), MostTitleRows);
        if (header < 0 || header == grid.RowCount - 1)
        {
            throw file.Error("no table was found. It needs a row of column names, then rows of data.");
        }

        var row = grid.Row(header);
        titles = header;
        Names = row.Cells[..row.Extent];
        First = header + 1;
        End = grid.RowCount;
        Array.ForEach(Rules, rule => rule(this));
    }

    /// <summary>A name may be empty.</summary>
    public string[] Names { get; private set; }

    /// <summary>The first row of data.</summary>
    public int First { get; private set; }

    /// <summary>The row after the last.</summary>
    public int End { get; private set; }

    private IEnumerable<int> DataRows => Enumerable.Range(First, End - First);

    /// <summary>Under headings that span several columns, the header's own names may be blank or repeated.</summary>
    private void TakeNamesFromAbove()
    {
        if (header > 0 && HeaderRows.CompletedFrom(grid.Row(header - 1), Names) is { } completed)
        {
            titles--;
            Rename(completed, header - 1);
        }
    }

    private void SkipTitlesAndNotes()
    {
        End = Footer.Start(grid, First, Names.Length);
        var skipped = Enumerable.Range(0, titles).Concat(Enumerable.Range(End, grid.RowCount - End)).ToList();
        if (skipped.Count > 0)
        {
            notify($"{file.Name}: skipped as titles, notes or totals: {Wording.FirstFew(skipped.Select(Describe), 3)}.");
        }
    }

    private void SkipLabelsAndUnits()
    {
        const int SampleRows = 50;
        while (First - header <= MostExtraHeaders && End - First > 2)
        {
            var row = grid.Row(First);
            List<CellRow> below = [.. DataRows.Skip(1).Take(SampleRows).Select(grid.Row)];
            if (!HeaderRows.IsHeading(row, below))
            {
                return;
            }

            if (HeaderRows.Divided(Names, row) is { } divided)
            {
                Rename(divided, First);
            }
            else
            {
                notify($"{file.Name}: skipped {Describe(First)} as a second header, of labels or units.");
            }

            First++;
        }
    }

    private void RequireNames()
    {
        if (Names.All(name => name.Length == 0 || !double.IsNaN(Column.ParseNumber(name))))
        {
            throw file.Error($"{rowWord} {grid.LineOf(header)} holds numbers where the column names should be. Add a row of names.");
        }
    }

    /// <summary>R's write.table gives its row names no heading at all.</summary>
    private void AllowForRowNames()
    {
        bool hasRowNames = Names.Length > 1
            && DataRows.All(row => grid.WidthOf(row) == grid.WidthOf(header) + 1)
            && DataRows.Any(HasCellsBeyondNames)
            && DataRows.DistinctBy(row => grid.Cell(row, 0)).Count() == End - First;
        if (hasRowNames)
        {
            notify($"{file.Name}: every row has one more cell than there are names. The first was taken for R's row names.");
            Names = ["", .. Names];
        }
    }

    private void RequireEvenRows()
    {
        foreach (int row in DataRows)
        {
            int width = grid.WidthOf(row);
            if (width < Names.Length || (width != grid.WidthOf(header) && HasCellsBeyondNames(row)))
            {
                throw file.Error(
                    $"{rowWord} {grid.LineOf(row)} has {Wording.Count(width, "cell")}, and the header has {Names.Length}. "
                    + "Check whether the row is cut short, or has a separator inside a cell that is not in quotes.");
            }
        }
    }

    private bool HasCellsBeyondNames(int row) => grid.WidthOf(row) > Names.Length && grid.Row(row).Extent > Names.Length;

    private void Rename(string[] names, int otherRow)
    {
        var changed = names.Where((name, column) => name != Names.ElementAtOrDefault(column));
        string examples = Wording.FirstFew(changed.Select(Wording.Quote), 3);
        notify($"{file.Name}: {Describe(otherRow)} was joined to the header, which gives {examples}.");
        Names = names;
    }

    private string Describe(int row) => $"{rowWord} {grid.LineOf(row)} ({Wording.Quote(grid.Row(row).FirstFilled)})";
}
