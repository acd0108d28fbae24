using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cliques;

namespace Tessera.Models.Copula;

/// <summary>
/// A Gaussian copula on a graph, at a hundred steps of its ρ. Each inverse correlation matrix is computed once, when it is first
/// wanted.
/// </summary>
internal sealed class CopulaGrid
{
    public const int Steps = 100;

    private const int Batch = DeviceMatrix.Alignment;

    private readonly Dictionary<int, (double[] Values, double LogDeterminant)> known = [];
    private readonly (int Row, int Column, double)[] entries;
    private readonly ProportionalScaling? scaling;
    private readonly GraphFactor batchFactor, replicateFactor;
    private readonly DeviceMatrix normals;
    private readonly Device device;
    private readonly CancellationToken cancellation;
    private int factored = -1;

    /// <param name="memory">Owns it.</param>
    /// <param name="adjacency">The graph.</param>
    /// <param name="isCar">Whether ρ is a proper autoregression's, and not the correlation between neighbours.</param>
    /// <param name="cancellation">Stops its work.</param>
    public CopulaGrid(Workspace memory, SparseMatrix adjacency, bool isCar, CancellationToken cancellation)
    {
        (device, this.cancellation, Pattern) = (memory.Device, cancellation, adjacency.Plus(SparseMatrix.Identity(adjacency.Rows)));
        (entries, scaling) = ([.. Pattern.Entries()], isCar ? null : Scaling(memory, adjacency, Batch));
        replicateFactor = new(
            memory,
            Pattern,
            BootstrapSetting.Lanes,
            needed => MemoryBudget.RequireOn(memory.Device, needed, "A copula on this map", $"Use {OptionNames.Fit}.")
        );
        (batchFactor, normals) = (new(memory, Pattern, Batch), memory.Matrix(adjacency.Rows, BootstrapSetting.Lanes));
    }

    public SparseMatrix Pattern { get; }

    public static ProportionalScaling Scaling(Workspace memory, SparseMatrix adjacency, int lanes)
    {
        var cover = new CliqueCover(adjacency);
        MemoryBudget.RequireOn(
            memory.Device, CliqueSweep.Footprint(cover, lanes), "Covariance selection on this graph", "Use one with fewer neighbours.");
        return new(memory, cover, lanes);
    }

    /// <summary>Hundredths; an autoregression's are closer together near 1, where it changes fastest.</summary>
    public double Rho(double step) => scaling is null ? 1 - Math.Pow(1 - step / Steps, 1.5) : step / Steps;

    public int Nearest(double rho) =>
        Math.Min(Steps - 1, (int)Math.Round(Steps * (scaling is null ? 1 - Math.Pow(1 - rho, 1 / 1.5) : rho)));

    /// <summary>Computes some steps together.</summary>
    public void Prepare(IEnumerable<int> steps)
    {
        foreach (int[] batch in steps.Where(step => !known.ContainsKey(step)).Chunk(Batch).ToList())
        {
            double[] rhos = [.. Enumerable.Range(0, Batch).Select(lane => Rho(batch[Math.Min(lane, batch.Length - 1)]))];
            var (values, logDeterminants) = scaling is null
                ? Autoregressions(rhos)
                : scaling.Solve(
                    Matrix.Build(entries.Length, Batch, (k, lane) => entries[k].Row == entries[k].Column ? 1 : rhos[lane]),
                    cancellation
                )
                    ?? throw new NotConvergedException(
                        $"Covariance selection did not converge on this graph for rho near {Wording.Rounded(rhos[^1])}. "
                            + $"Use {Phrase.Either("--dependence car", "Dependence.Car")}."
                    );
            batch.Index().ToList().ForEach(step => known[step.Item] = (values.Column(step.Index), logDeterminants[step.Index]));
        }
    }

    /// <summary>The copula's log density, (ln |Q| − zᵀ(Q − I)z) / 2, at some steps.</summary>
    [MethodImpl(Hot)]
    public double[] LogDensities(double[] z, IReadOnlyList<int> steps)
    {
        Prepare(steps);
        double[] products = Array.ConvertAll(entries, entry => z[entry.Row] * z[entry.Column]);
        return [.. steps.Select(step => (known[step].LogDeterminant - Vectors.Dot(known[step].Values, products) + Vectors.Dot(z, z)) / 2)];
    }

    /// <summary>The inverse correlation matrix, on the pattern.</summary>
    public (double[] Values, double LogDeterminant) Precision(int step)
    {
        Prepare([step]);
        return known[step];
    }

    /// <summary>For each step, the covariance of some weighted sums of z, whose weights are in columns.</summary>
    public Matrix[] Covariances(IReadOnlyList<int> steps, Matrix weights)
    {
        Prepare(steps);
        return [.. steps.Chunk(Batch).SelectMany(batch =>
        {
            batchFactor.Factor(Matrix.Build(entries.Length, Batch, (k, lane) => known[batch[Math.Min(lane, batch.Length - 1)]].Values[k]));
            return batchFactor.Congruences(weights).Take(batch.Length);
        })];
    }

    /// <summary>A batch of draws of z, one in each column.</summary>
    public Matrix Draw(int step, RandomStream random)
    {
        if (factored != step)
        {
            Prepare([factored = step]);
            double[] values = known[step].Values;
            replicateFactor.Factor(Matrix.Build(values.Length, normals.Columns, (k, _) => values[k]));
        }

        replicateFactor.Draw(random, normals);
        return device.Read(normals);
    }

    /// <summary>D − ρA, scaled to unit variances.</summary>
    private (Matrix Values, double[] LogDeterminants) Autoregressions(double[] rhos)
    {
        var plain = Matrix.Build(
            entries.Length,
            Batch,
            (k, lane) => entries[k].Row == entries[k].Column ? Math.Max(1, Pattern.ColumnsOf(entries[k].Row).Length - 1) : -rhos[lane]
        );
        batchFactor.Factor(plain);
        var (covariances, diagonal) = (
            batchFactor.Covariances(),
            Enumerable.Range(0, entries.Length).Where(k => entries[k].Row == entries[k].Column).ToList()
        );
        var scaled = Matrix.Build(
            entries.Length,
            Batch,
            (k, lane) =>
                plain[k, lane] * Math.Sqrt(covariances[diagonal[entries[k].Row], lane] * covariances[diagonal[entries[k].Column], lane])
        );
        return (scaled, batchFactor.Factor(scaled));
    }
}
