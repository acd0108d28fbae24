using Tessera.Samplers.Algebra;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

/// <summary>
/// A proposal for (ln τ, ln φ): their marginal posterior under the surrogate, tabulated on a grid. A table follows a
/// second mode or a long plateau, which a vague prior on τ often makes and a random walk seldom crosses.
/// </summary>
/// <param name="Precision">The cells of ln τ.</param>
/// <param name="Dispersion">The cells of ln φ.</param>
/// <param name="Cumulative">The probability of all cells before each one, ln τ's index running fastest; then 1.</param>
internal readonly record struct HyperProposal(HyperAxis Precision, HyperAxis Dispersion, DeviceMatrix Cumulative)
{
    /// <summary>The share spread evenly over the cells. It bounds the importance weights where the surrogate is wrong.</summary>
    private const double Defence = 0.1;

    private const int MostRefits = 30;

    public static HyperProposal Tabulate(Workspace memory, Surrogate surrogate, double logPrecision, double logDispersion)
    {
        var model = surrogate.Model;
        int cells = model.HyperCount == 2 ? 96 : 512;
        var precision = model.Precision is null ? HyperAxis.Absent : new(logPrecision, 3, cells);
        var dispersion = model.Dispersion is null ? HyperAxis.Absent : new(logDispersion, 1, cells);
        for (int refit = 0; ; refit++)
        {
            var table = Probabilities(memory.Device, surrogate, precision, dispersion);
            var (nextPrecision, nextDispersion) = (precision.Refit(RowSums(table.Transpose())), dispersion.Refit(RowSums(table)));
            if (refit == MostRefits || (Agree(precision, nextPrecision) && Agree(dispersion, nextDispersion)))
            {
                var cumulative = new double[table.Values.Length + 1];
                for (int cell = 0; cell < table.Values.Length; cell++)
                {
                    cumulative[cell + 1] = cumulative[cell] + (1 - Defence) * table.Values[cell] + Defence / table.Values.Length;
                }

                cumulative[^1] = 1;
                return new(precision, dispersion, memory.Upload(cumulative));
            }

            (precision, dispersion) = (nextPrecision, nextDispersion);
        }
    }

    private static bool Agree(HyperAxis old, HyperAxis next) =>
        Math.Abs(next.Centre - old.Centre) + Math.Abs(next.Scale - old.Scale) <= 0.1 * old.Scale;

    private static double[] RowSums(Matrix table)
    {
        var sums = new double[table.Rows];
        for (int i = 0; i < table.Values.Length; i++)
        {
            sums[i / table.Columns] += table.Values[i];
        }

        return sums;
    }

    private static Matrix Probabilities(Device device, Surrogate surrogate, HyperAxis precision, HyperAxis dispersion)
    {
        using var scratch = new Workspace(device);
        var scalars = new Matrix(dispersion.Cells, Scalars.Count);
        for (int cell = 0; cell < dispersion.Cells; cell++)
        {
            scalars[cell, Scalars.LogDispersion] = dispersion.Middle(cell);
            scalars[cell, Scalars.Dispersion] = Math.Exp(dispersion.Middle(cell));
        }

        var atCentre = surrogate.Projector.Prepare(
            scratch, scratch.Matrix(dispersion.Cells, surrogate.Model.Size), scratch.Upload(scalars), withGradient: false);
        atCentre.LogLikelihood();
        var logMass = scratch.Matrix(dispersion.Cells, precision.Cells);
        device.Run(new SurrogateMarginal(surrogate.Whitening, precision, dispersion, atCentre.Sums, logMass));

        var table = device.Read(logMass);
        double highest = table.Values.Where(double.IsFinite).DefaultIfEmpty(0).Max();
        for (int i = 0; i < table.Values.Length; i++)
        {
            table.Values[i] = double.IsFinite(table.Values[i]) ? Math.Exp(table.Values[i] - highest) : 1e-300;
        }

        Vectors.Scale(table.Values, 1 / table.Values.Sum());
        return table;
    }
}

/// <summary>
/// The log mass of each cell under the surrogate, with u integrated out: each coordinate gives
/// ½ (slope² / precision − ln precision). <paramref name="atCentre"/> has the log likelihood at u = 0, in parts.
/// </summary>
internal readonly struct SurrogateMarginal(
    Whitening whitening, HyperAxis precision, HyperAxis dispersion, DeviceMatrix atCentre, DeviceMatrix logMass) : IGroupKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(logMass.Rows * logMass.Columns, cost: 60L * whitening.Terms.Columns + 500, members: 32);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int across = row % precision.Cells, down = row / precision.Cells;
        T p = (across + 0.5) / precision.Cells, q = (down + 0.5) / dispersion.Cells;
        T logPrecision = precision.At(p), logDispersion = dispersion.At(q);
        T tau = Elementary.Exp(logPrecision), weight = Elementary.Exp(whitening.Weight.Log(logDispersion));
        T sum = 0.0;
        for (int j = T.Member * T.Width; j < whitening.Terms.PaddedColumns; j += T.Members * T.Width)
        {
            T curvature = whitening.Precision(j, tau, weight), slope = whitening.Slope(j, tau, weight);
            sum += whitening.Terms.Unpadded(j, (slope * slope / curvature - Elementary.Log(curvature)) * 0.5);
        }

        T rest = whitening.HyperTerms(logPrecision, logDispersion) + precision.LogStretch(p) + dispersion.LogStretch(q);
        logMass.WriteOnce<T>(down, across, T.Sum(T.SumOverGroup(sum + atCentre.ShareOfSum<T>(down))) + T.First(rest));
    }
}
