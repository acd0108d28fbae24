using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Priors;

/// <summary>
/// Chooses the origin and unit of each covariate, so that a prior on the standardised coefficients does not depend on the user's.
/// A plain covariate is centred and divided by its sd, as in rstanarm. Centring is not enough for a square or an interaction,
/// since a shift in x adds a multiple of x to x². So each column loses its least-squares fit on those that it contains.
/// </summary>
internal sealed class CovariateStandardiser
{
    private readonly IReadOnlyList<CovariateKind> kinds;
    private readonly double[][] values;
    private readonly List<int> done = [];
    private readonly List<StandardisedColumn> steps = [];

    /// <summary>The factored cross-products of each set of columns that has been fitted on. A factor's levels share one.</summary>
    private readonly Dictionary<string, DenseCholesky> crossProducts = [];

    private CovariateStandardiser(IReadOnlyList<CovariateKind> kinds, IEnumerable<double[]> values)
    {
        this.kinds = kinds;
        this.values = [.. values];
    }

    /// <param name="kinds">What each column is.</param>
    /// <param name="columns">Their values in the rows with a response. They are linearly independent.</param>
    /// <param name="flat">The columns that have no prior. They stay as they are, and every other is taken beyond them.</param>
    public static Standardisation Of(IReadOnlyList<CovariateKind> kinds, IReadOnlyList<double[]> columns, int[] flat)
    {
        var standardiser = new CovariateStandardiser(kinds, columns);
        standardiser.done.AddRange(flat);
        int[] intercept = [.. ColumnsOfTheConstant(columns).Except(flat)];
        foreach (int column in intercept)
        {
            standardiser.Add(column, flat);
        }

        var simplestFirst = Enumerable.Range(0, kinds.Count).Except(standardiser.done)
            .OrderBy(column => kinds[column].Numbers.Count)
            .ThenBy(column => kinds[column].Factors.Count)
            .ToList();
        foreach (int column in simplestFirst)
        {
            var contained = standardiser.done.Where(other => kinds[column].Contains(kinds[other]));
            standardiser.Add(column, [.. flat.Union(intercept).Union(contained)]);
        }

        return new([.. standardiser.steps]);
    }

    /// <summary>The intercept, or whatever stands in for it, such as all the levels of a factor. There may be none.</summary>
    private static int[] ColumnsOfTheConstant(IReadOnlyList<double[]> columns)
    {
        if (columns.Count == 0)
        {
            return [];
        }

        if (!columns[0].AsSpan().ContainsAnyExcept(1.0))
        {
            return [0];
        }

        var span = new Orthonormal();
        foreach (double[] column in columns)
        {
            span.TryAdd(column, out _);
        }

        span.TryAdd(Array.ConvertAll(columns[0], _ => 1.0), out int[] madeOf);
        return madeOf;
    }

    /// <summary>The gap between a column's values if it has just two, so that a rare 0 or 1 is treated as a factor's level is.</summary>
    private static double? GapOf(double[] column)
    {
        double[] distinct = [.. column.Distinct().Take(3)];
        return distinct.Length == 2 ? Math.Abs(distinct[1] - distinct[0]) : null;
    }

    private void Add(int column, int[] removed)
    {
        done.Add(column);
        if (kinds[column].IsIndicator)
        {
            return;
        }

        double[] weights = LeastSquares(values[column], removed);
        double[] residuals = [.. values[column]];
        foreach (var (other, weight) in removed.Zip(weights))
        {
            Vectors.AddScaled(residuals, -weight, values[other]);
        }

        double rootMeanSquare = Math.Sqrt(Vectors.Dot(residuals, residuals) / residuals.Length);
        double spread = GapOf(values[column]) ?? rootMeanSquare;
        Vectors.Scale(residuals, 1 / spread);
        values[column] = residuals;
        if (spread != 1 || removed.Length > 0)
        {
            steps.Add(new(column, spread, [.. removed.Zip(weights)]));
        }
    }

    private double[] LeastSquares(double[] target, int[] columns)
    {
        if (columns.Length == 0)
        {
            return [];
        }

        string key = string.Join(',', columns);
        if (!crossProducts.TryGetValue(key, out var factor))
        {
            var gram = Matrix.Build(columns.Length, columns.Length, (i, j) => Vectors.Dot(values[columns[i]], values[columns[j]]));
            factor = DenseCholesky.Factor(gram);
            crossProducts[key] = factor;
        }

        return factor.Solve(Array.ConvertAll(columns, column => Vectors.Dot(values[column], target)));
    }
}
