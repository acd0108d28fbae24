namespace Tessera.Samplers;

/// <summary>
/// Covariance selection (Dempster 1972): the precision on a graph whose inverse has given values there. It solves a batch at once.
/// </summary>
internal sealed class ProportionalScaling(Workspace memory, CliqueCover cover, int lanes)
{
    private const double Tolerance = 1e-9;
    private const int MostSweeps = 2000;

    private readonly CliqueSweep sweep = new(memory, cover, lanes);
    private readonly DeviceMatrix precision = memory.Matrix(cover.Pattern.Values.Length, lanes);

    /// <summary>How many the last solution took.</summary>
    public int Sweeps { get; private set; }

    /// <param name="targets">A row for each entry of the cover's pattern, and a column for each member.</param>
    /// <param name="cancellation">Stops it.</param>
    /// <returns>The precisions, laid out like the targets, and their log determinants; null if the targets cannot be met.</returns>
    public (Matrix Values, double[] LogDeterminants)? Solve(Matrix targets, CancellationToken cancellation)
    {
        var (device, entries, pattern) = (memory.Device, cover.Entries(), cover.Pattern.Entries().ToList());
        device.Write(Matrix.Build(entries.Length, lanes, (k, lane) => targets[entries[k], lane]).Values, sweep.Targets);
        device.Write(
            Matrix.Build(pattern.Count, lanes, (k, lane) => pattern[k].Row == pattern[k].Column ? 1 / targets[k, lane] : 0).Values,
            precision
        );
        for (Sweeps = 1; Sweeps <= MostSweeps; Sweeps++)
        {
            cancellation.ThrowIfCancellationRequested();
            sweep.Run(precision);
            var results = device.Read(sweep.Results);
            if (!Array.TrueForAll(results.Values, double.IsFinite))
            {
                return null;
            }

            if (results.Row(1).ToArray().Max() < Tolerance)
            {
                return (device.Read(precision), results.Row(0).ToArray());
            }
        }

        return null;
    }
}
