namespace Tessera.Host.Tables.Repairs;

/// <summary>What the repairs of one file share.</summary>
/// <param name="Options">What the user has said of it.</param>
/// <param name="Notation">Reads its numbers.</param>
/// <param name="Notify">Hears what was assumed about the whole table. What concerns one column is a remark on that.</param>
internal sealed record Reading(TableOptions Options, NumberNotation Notation, Action<string> Notify);

/// <summary>Takes a table as it was written to the one that was meant. Each repair leaves a clean table as it is.</summary>
internal static class TableRepairs
{
    private static readonly Func<Table, Reading, Table>[] InOrder =
    [
        DropRepeatedHeaders,
        MissingCodes.RemoveGivenWords,
        (table, _) => Codes.RemoveApostrophes(table),
        Codes.KeepNA,
        MarkedNumbers.Read,
        ReadNotation,
        MissingCodes.RemoveGivenNumbers,
        Totals.Drop,
        MissingCodes.FindOthers,
    ];

    /// <param name="table">The cells, with the numbers of those that are plain.</param>
    /// <param name="options">What the user has said of the file.</param>
    /// <param name="separator">The file's; null if its cells have types, so that its numbers have decimal points.</param>
    public static Table Apply(Table table, TableOptions options, char? separator)
    {
        List<string> notices = [.. table.Notices];
        var notation = new NumberNotation(table, separator is null ? null : options.DecimalMark, separator);
        var reading = new Reading(options, notation, notices.Add);
        var repaired = InOrder.Aggregate(table, (current, repair) => repair(current, reading));
        return new(repaired.Columns, repaired.Source with { DateOrder = options.DateOrder }, repaired.Lines)
        {
            Notices = [.. notices, .. repaired.Remarks],
            Outlines = repaired.Outlines,
        };
    }

    /// <summary>Files that were joined end to end have the header again.</summary>
    private static Table DropRepeatedHeaders(Table table, Reading reading)
    {
        // A column of numbers has few words to look through.
        if (table.Outlines is not null || table.Columns.FirstOrDefault(column => double.IsFinite(column.Numbers[0])) is not { } numeric)
        {
            return table;
        }

        int[] headers =
            [.. numeric.Words.Select(word => word.Row).Where(row => table.Columns.All(column => column.Cell(row) == column.Name))];
        if (headers.Length == 0)
        {
            return table;
        }

        reading.Notify($"{table.Locate(headers)}: skipped, since the header is repeated there.");
        return table.SelectRows([.. table.RowsWhere(_ => true).Except(headers)]);
    }

    private static Table ReadNotation(Table table, Reading reading) =>
        table.Map(column => column.IsComputed ? column : reading.Notation.Read(column, reading.Notify));
}
