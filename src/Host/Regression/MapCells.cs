using Tessera.Host.Files;
using Tessera.Host.Maps;
using Tessera.Host.Runs;
using Tessera.Models.Data;
using Tessera.Models.Regression;

namespace Tessera.Host.Regression;

/// <summary>What has one colour on a map: an area, at one time if the table has times.</summary>
/// <param name="Area">Its area, or −1 for a row that has none.</param>
/// <param name="Time">Its time as the table writes it, or null.</param>
/// <param name="Rows">Its rows in the user's table.</param>
internal sealed record MapCell(int Area, string? Time, int[] Rows);

/// <summary>A table's rows, grouped into the cells of its maps, in order of first appearance.</summary>
internal sealed class MapCells
{
    public MapCells(FitMap map, Column? time)
    {
        Map = map;
        Time = time;
        var rows = Enumerable.Range(0, map.AreaOfRow.Length);

        // A row with no area stays alone.
        var groups = rows.GroupBy(row => (Area: map.AreaOfRow[row], Time: time?.Text[row], Alone: map.AreaOfRow[row] < 0 ? row : -1));
        Cells = [.. groups.Select(group => new MapCell(group.Key.Area, group.Key.Time, [.. group]))];
        FirstRows = Array.ConvertAll(Cells, cell => cell.Rows[0]);
        Times = TimeColumn.InOrder([.. Cells.Select(cell => cell.Time).OfType<string>().Distinct()], time?.Time);
    }

    public FitMap Map { get; }

    public Column? Time { get; }

    public MapCell[] Cells { get; }

    public int[] FirstRows { get; }

    /// <summary>Whether some cell has several rows, such as age groups.</summary>
    public bool IsPooled => Cells.Length < Map.AreaOfRow.Length;

    /// <summary>The times, earliest first. It is empty if there are none.</summary>
    public List<string> Times { get; }

    /// <summary>Null if the fit has no geometry.</summary>
    public static MapCells? Of(TableRunState state, IReadOnlyList<CompiledRegression> responses)
    {
        if (FitMap.Of(state, responses[0]) is not { } map)
        {
            return null;
        }

        var models = responses.Select(response => response.Model).ToList();
        var cells = new MapCells(map, map.SharesAreas ? TimeColumn.Find(models, state.Data, map.AreaOfRow) : null);
        if (cells.Time is { } time)
        {
            string pooled = cells.IsPooled ? ", and pool an area's rows within it" : "";
            state.Notes.Notice($"The maps are drawn for each {time.Name}{pooled}.");
        }
        else if (cells.IsPooled)
        {
            state.Notes.Notice("The maps pool each area's rows; fitted.csv has them one by one.");
        }

        return cells;
    }

    /// <summary>From a value for each cell to one for each area at a time. An area with no cell then has NaN.</summary>
    public double[] At(string? time, IReadOnlyList<double> cellValues)
    {
        double[] values = [.. Map.Labels.Select(_ => double.NaN)];
        foreach (var (cell, value) in Cells.Zip(cellValues))
        {
            if (cell.Area >= 0 && cell.Time == time)
            {
                values[cell.Area] = value;
            }
        }

        return values;
    }

    /// <summary><c>fitted.geojson</c>, from a table with a row for each cell.</summary>
    public ResultFile ToFile(Table results)
    {
        List<Column> added = [];
        if (Time is not null)
        {
            var times = Time.Select(FirstRows);
            added.Add(Array.TrueForAll(times.Numbers, double.IsFinite) ? Column.OfNumbers(times.Name, times.Numbers) : times);
        }

        if (IsPooled)
        {
            added.Add(Column.OfNumbers("rows", Array.ConvertAll(Cells, cell => (double)cell.Rows.Length)));
        }

        foreach (var column in added)
        {
            results = results.With(results.Has(column.Name) ? column.Rename($"data.{column.Name}") : column);
        }

        var outlines = Map.OutlinesOf(Cells.Select(cell => cell.Area));
        return ResultFile.Text(RunFiles.FittedMap, writer => GeoJsonFormat.Write(writer, results, outlines));
    }
}
