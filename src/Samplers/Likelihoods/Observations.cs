namespace Tessera.Samplers.Likelihoods;

/// <summary>The response, row by row. A row with no trials is unobserved, and adds nothing to the likelihood.</summary>
internal sealed record Observations(double[] Y, double[] Trials, double[] Offset)
{
    // The rows of the matrix that kernels read.
    public const int YRow = 0, TrialsRow = 1, OffsetRow = 2;

    // Those that follow if there are details.
    public const int WeightRow = 3, LowerRow = 4, UpperRow = 5, LogDispersionRow = 6;

    /// <summary>Null if every row is plain. Only a <see cref="CompoundLikelihood"/> heeds them.</summary>
    public RowDetail[]? Details { get; init; }

    public int Count => Y.Length;

    /// <summary>The rows of each in turn.</summary>
    public static Observations Join(Observations[] parts)
    {
        if (parts is [var only])
        {
            return only;
        }

        bool hasDetails = Array.Exists(parts, part => part.Details is not null);
        return new(
            [.. parts.SelectMany(part => part.Y)], [.. parts.SelectMany(part => part.Trials)], [.. parts.SelectMany(part => part.Offset)])
        {
            Details = hasDetails ? [.. parts.SelectMany(part => Enumerable.Range(0, part.Count).Select(part.DetailOf))] : null,
        };
    }

    public RowDetail DetailOf(int row) => Details?[row] ?? RowDetail.Plain;

    public Observations Select(int[] rows) =>
        new(Pick(Y, rows), Pick(Trials, rows), Pick(Offset, rows)) { Details = Details is null ? null : Pick(Details, rows) };

    /// <summary>Uploads the rows, padded with unobserved columns to a whole multiple of some number.</summary>
    public DeviceMatrix Upload(Workspace memory, int multiple = Tile.Columns)
    {
        var details = Details ?? [];
        var data = memory.Matrix(Details is null ? WeightRow : LogDispersionRow + 1, Tile.Count(Count, multiple) * multiple);
        double[] values =
        [
            .. Y,
            .. Trials,
            .. Offset,
            .. details.Select(detail => detail.Weight),
            .. details.Select(detail => detail.Lower),
            .. details.Select(detail => detail.Upper),
            .. details.Select(detail => detail.LogDispersion),
        ];
        memory.Device.Write(values, data.SliceColumns(0, Count));
        return data;
    }

    private static TValue[] Pick<TValue>(TValue[] values, int[] rows) => Array.ConvertAll(rows, row => values[row]);
}
