using Tessera.Models.Data;

namespace Tessera.Models.Preparation;

/// <summary>Rules that a table and a graph settle for each other.</summary>
internal static class AreaIds
{
    /// <summary>Two words at the top of an edge list, which no other link and no row of the table has, are its header.</summary>
    public static FitInput DropHeaderFromGraph(FitInput input)
    {
        if (input.Graph is not { IfFirstLinkIsHeader: { } smaller } graph || !IdColumns(input).Any())
        {
            return input;
        }

        var words = new Levels([.. graph.Ids.Except(smaller.Ids)]);
        bool isUsed = IdColumns(input).Any(column => words.Match(input.Table, column.Name, _ => { }).Any(word => word != Levels.Unknown));
        return isUsed ? input : input with { Graph = smaller };
    }

    /// <summary>NA is an id if the graph has it, as it has for Namibia.</summary>
    public static FitInput RestoreNA(FitInput input)
    {
        if (input.Graph?.Ids.Contains("NA") != true)
        {
            return input;
        }

        var table = input.Table;
        foreach (var column in IdColumns(input).Where(column => input.Table.RowsWhere(column.IsSpeltNA).Any(column.IsMissing)))
        {
            table = table.With(column.WithNAAsText());
            input.Notes.Notice(
                $"'NA' in column {Wording.Quote(column.Name)} was taken as an id and not as missing, since the graph has it.");
        }

        return input with { Table = table };
    }

    /// <summary>Where one side numbers the areas from 0 and the other from 1, all but one id match, and every match is wrong.</summary>
    public static FitInput AlignNumbering(FitInput input)
    {
        if (input.Graph is not { } graph || IdColumns(input).FirstOrDefault() is not { } column || column.Words.Any())
        {
            return input;
        }

        double[] ofGraph = [.. graph.Ids.Select(Column.ParseNumber)];
        if (FirstOfRun(ofGraph) is not ((0 or 1) and double start) || ofGraph.Length < 3)
        {
            return input;
        }

        double other = 1 - start;
        double[] ofTable = [.. column.Numbers.Where(double.IsFinite).Distinct()];
        bool fitsOtherStart = Array.TrueForAll(ofTable, id => double.IsInteger(id) && id >= other && id < other + ofGraph.Length);
        if (!fitsOtherStart || ofTable.Except(ofGraph).ToList() is not [var stray])
        {
            return input;
        }

        string difference = $"Column {Wording.Quote(column.Name)} numbers the areas from {other} to {other + ofGraph.Length - 1}, "
            + $"and the graph from {start} to {start + ofGraph.Length - 1}.";
        if (ofTable.Length < ofGraph.Length)
        {
            throw new TesseraInputException(
                $"{input.Table.Source.Name}: the ids may be off by one. {difference} Number them alike; or, if {stray} stands for no area, "
                + $"give {column.Name}={stray} to {OptionNames.Missing}.");
        }

        input.Notes.Notice($"{difference} The graph's ids were shifted to match.");
        return input with { Graph = graph.Renamed([.. ofGraph.Select(id => Wording.Exact(id - start + other))]) };
    }

    /// <summary>The least of some numbers, if they are consecutive integers in any order.</summary>
    private static double? FirstOfRun(double[] numbers)
    {
        bool isRun = numbers.Length > 0
            && Array.TrueForAll(numbers, double.IsInteger)
            && numbers.Max() - numbers.Min() + 1 == numbers.Length
            && numbers.Distinct().Count() == numbers.Length;
        return isRun ? numbers.Min() : null;
    }

    private static IEnumerable<Column> IdColumns(FitInput input) =>
        input.Models.SelectMany(model => model.NodeColumns).Distinct().Select(input.Table.Find);
}
