using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Cliques;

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

    /// <param name="targets">Correlations: a row for each entry of the cover's pattern, and a column for each member.</param>
    /// <param name="cancellation">Stops it.</param>
    /// <returns>The precisions, laid out like the targets, and their log determinants; null if the targets cannot be met.</returns>
    public (Matrix Values, double[] LogDeterminants)? Solve(Matrix targets, CancellationToken cancellation)
    {
        var (device, entries) = (memory.Device, cover.Entries());
        device.Write(Matrix.Build(entries.Length, lanes, (k, lane) => targets[entries[k], lane]).Values, sweep.Targets);
        device.Write(Start(targets).Values, precision);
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

    /// <summary>
    /// Nearly an intrinsic autoregression, stiffer than the answer. From independence, the first sweep makes each node an explosive
    /// regression on the earlier ones: variances then grow exponentially across a lattice, and rounding can lose the determinant's sign.
    /// </summary>
    private Matrix Start(Matrix targets)
    {
        const double Ridge = 0.02;
        var entries = cover.Pattern.Entries().ToList();
        int[] diagonal = [.. Enumerable.Range(0, entries.Count).Where(k => entries[k].Row == entries[k].Column)];
        var start = Matrix.Build(entries.Count, lanes, (k, _) => entries[k].Row == entries[k].Column ? Ridge : 0);
        foreach (var (k, (i, j, _)) in entries.Index().Where(entry => entry.Item.Row != entry.Item.Column))
        {
            // A link's difference has variance 2(1 − |ρ|), and about this share of that precision is its own.
            double share = Math.Min(1, 1.0 / (cover.Pattern.ColumnsOf(i).Length - 1) + 1.0 / (cover.Pattern.ColumnsOf(j).Length - 1));
            for (int lane = 0; lane < lanes; lane++)
            {
                start[k, lane] = -Math.Sign(targets[k, lane]) * share / (2 * (1 - Math.Abs(targets[k, lane])));
                start[diagonal[i], lane] += Math.Abs(start[k, lane]);
            }
        }

        return start;
    }
}
