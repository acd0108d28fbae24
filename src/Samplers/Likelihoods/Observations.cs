namespace Tessera.Samplers.Likelihoods;

/// <summary>The response, row by row. A row with no trials is unobserved, and adds nothing to the likelihood.</summary>
internal sealed record Observations(double[] Y, double[] Trials, double[] Offset)
{
    // The rows of the matrix that kernels read.
    public const int YRow = 0, TrialsRow = 1, OffsetRow = 2;

    public int Count => Y.Length;

    /// <summary>The rows of each in turn.</summary>
    public static Observations Join(Observations[] parts)
    {
        if (parts is [var only])
        {
            return only;
        }

        return new(
            [.. parts.SelectMany(part => part.Y)], [.. parts.SelectMany(part => part.Trials)], [.. parts.SelectMany(part => part.Offset)]);
    }

    public Observations Select(int[] rows) => new(Pick(Y, rows), Pick(Trials, rows), Pick(Offset, rows));

    /// <summary>Uploads the three rows, padded with unobserved columns to a whole multiple of some number.</summary>
    public DeviceMatrix Upload(Workspace memory, int multiple = Tile.Columns)
    {
        var data = memory.Matrix(3, Tile.Count(Count, multiple) * multiple);
        memory.Device.Write([.. Y, .. Trials, .. Offset], data.SliceColumns(0, Count));
        return data;
    }

    private static double[] Pick(double[] values, int[] rows) => Array.ConvertAll(rows, row => values[row]);
}
