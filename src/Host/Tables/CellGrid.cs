using Tessera.Models.Data;

namespace Tessera.Host.Tables;

/// <summary>One row of a file's cells, trimmed, with the line on which it starts.</summary>
internal sealed record CellRow(int Line, string[] Cells)
{
    public int Filled => Cells.Count(cell => cell.Length > 0);

    /// <summary>The number of cells up to the last that holds anything.</summary>
    public int Extent => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;

    public string FirstFilled => Cells.First(cell => cell.Length > 0);

    /// <summary>A cell, which is empty beyond the row's end.</summary>
    public string this[int column] => column < Cells.Length ? Cells[column] : "";
}

/// <summary>The rows of a file that hold anything, before it is known which are names, data or notes.</summary>
internal abstract class CellGrid
{
    public abstract int RowCount { get; }

    public abstract int LineOf(int row);

    public abstract int WidthOf(int row);

    /// <summary>A cell's trimmed text, which is empty beyond its row's end.</summary>
    public abstract string Cell(int row, int column);

    /// <summary>NaN unless the cell is a plain number.</summary>
    public virtual double Number(int row, int column) => Column.ParseNumber(Cell(row, column));

    public CellRow Row(int row) => new(LineOf(row), [.. Enumerable.Range(0, WidthOf(row)).Select(column => Cell(row, column))]);

    public List<CellRow> Rows(int most = int.MaxValue) => [.. Enumerable.Range(0, Math.Min(most, RowCount)).Select(Row)];
}

/// <summary>Rows that are already split, as a workbook's are.</summary>
internal sealed class ListedCells(List<CellRow> rows) : CellGrid
{
    public override int RowCount => rows.Count;

    public override int LineOf(int row) => rows[row].Line;

    public override int WidthOf(int row) => rows[row].Cells.Length;

    public override string Cell(int row, int column) => rows[row][column];
}
