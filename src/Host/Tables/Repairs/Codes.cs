namespace Tessera.Host.Tables.Repairs;

/// <summary>Repairs of ids and other codes.</summary>
internal static class Codes
{
    /// <summary>Undoes what <see cref="CsvOutput.Escape"/> does to keep a spreadsheet from running text.</summary>
    public static Table RemoveApostrophes(Table table) => table.Map(column =>
    {
        if (column.Words.Select(word => word.Text).FirstOrDefault(CsvOutput.IsEscaped) is not { } example)
        {
            return column;
        }

        return column.WithCells(column.Numbers, row => column.Cell(row) is { } cell ? CsvOutput.Unescape(cell) : null).Remarking(
            $"{table.Source.Name}: {Wording.Quote(example)} in column {Wording.Quote(column.Name)} was read without its first apostrophe, "
            + "which only marks it as text for a spreadsheet.");
    });

    /// <summary>Among codes of two capitals, NA is one more if it is just as frequent as each of the others.</summary>
    public static Table KeepNA(Table table, Reading reading) => table.Map(column =>
    {
        const int FewestCodes = 4;
        if (!column.Cells.All(cell => cell is [>= 'A' and <= 'Z', >= 'A' and <= 'Z']))
        {
            return column;
        }

        int times = table.RowsWhere(row => column.IsMissing(row) && column.IsSpeltNA(row)).Length;
        List<int> others = [.. column.Cells.CountBy(code => code).Select(code => code.Value)];
        if (times == 0 || others.Count < FewestCodes || times > 2 * others.Max())
        {
            return column;
        }

        if (MissingCodes.GivenFor(column, table, reading.Options.Missing).Contains("NA"))
        {
            return column;
        }

        string place = $"{table.Source.Name}: 'NA' in column {Wording.Quote(column.Name)}";
        return others.TrueForAll(count => count == times)
            ? column.WithNAAsText()
                .Remarking($"{place} was taken as a code like the others. If it is missing, give it to {OptionNames.Missing}.")
            : column.Remarking($"{place} was taken as missing. If it is a code, as Namibia's is, give it to {OptionNames.NotMissing}.");
    });
}
