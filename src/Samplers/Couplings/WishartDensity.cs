using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Couplings;

/// <summary>
/// The prior of a precision Ω between fields that are all linked, or none, in unbounded coordinates: each field's −2 ln sd, and then the
/// artanh of each pair's partial correlation given the fields before both (Lewandowski, Kurowicka and Joe 2009).
/// </summary>
internal sealed class WishartDensity(BetweenPrior prior)
{
    private readonly (int One, int Other)[] pairs = prior.Links.Values.Length == 0 ? [] : [.. Coupling.Pairs(prior.Fields)];

    /// <summary>The number of coordinates.</summary>
    public int Size => Fields + pairs.Length;

    /// <summary>The pairs of fields, each with itself too, at which Ω is not zero.</summary>
    public IEnumerable<(int One, int Other)> Entries => Enumerable.Range(0, Fields).Select(j => (j, j)).Concat(pairs);

    private int Fields => prior.Fields;

    public static bool Takes(BetweenPrior prior) =>
        prior.Links.Values.Length == 0 || prior.Links.Values.Length == prior.Fields * (prior.Fields - 1);

    public double Start(int coordinate) => coordinate < Fields ? -2 * Math.Log(prior.StartingSds[coordinate]) : 0;

    /// <summary>One entry of Ω.</summary>
    public Symbol Precision(ReadOnlySpan<Symbol> theta, int one, int other)
    {
        var root = CorrelationRoot(theta);
        return Symbol.Dot(InverseColumn(root, one), InverseColumn(root, other)) * Symbol.Exp((theta[one] + theta[other]) / 2);
    }

    /// <summary>ln |Ω|. The correlations' determinant is the product of each 1 − z², and 1 − tanh² x = 1 / cosh² x.</summary>
    public Symbol LogDeterminant(ReadOnlySpan<Symbol> theta)
    {
        Symbol sum = 0;
        for (int k = 0; k < Size; k++)
        {
            sum += k < Fields ? theta[k] : 2 * Symbol.LogCosh(theta[k]);
        }

        return sum;
    }

    /// <summary>
    /// The coordinates' log density, with the Jacobians from Ω to its inverse, and from that to sds and partial correlations.
    /// </summary>
    public Symbol LogPrior(ReadOnlySpan<Symbol> theta)
    {
        int linksOfEach = pairs.Length == 0 ? 0 : Fields - 1;
        var sum = ((prior.Freedom - 2) / 2 + linksOfEach + 2) * LogDeterminant(theta);
        for (int j = 0; j < Fields; j++)
        {
            sum += prior.LogKernel(Precision(theta, j, j), j) - (linksOfEach + 2) * theta[j] / 2;
        }

        for (int k = 0; k < pairs.Length; k++)
        {
            sum -= (Fields - pairs[k].One) * Symbol.LogCosh(theta[Fields + k]);
        }

        return sum;
    }

    /// <summary>The variances in Ω⁻¹, and then its correlations, as <see cref="WishartCoupling.Report"/> gives them.</summary>
    public double[] Report(double[] theta)
    {
        var root = CorrelationRoot(Symbol.Known(theta));
        var correlations = pairs.Select(pair => Symbol.Dot(root[pair.One], root[pair.Other]).Value);
        return [.. theta[..Fields].Select(logPrecision => Math.Exp(-logPrecision)), .. correlations];
    }

    /// <summary>One column of a lower triangle's inverse, by forward substitution.</summary>
    private static Symbol[] InverseColumn(Symbol[][] lower, int column)
    {
        var solved = new Symbol[lower.Length];
        for (int i = column; i < lower.Length; i++)
        {
            solved[i] = ((i == column ? 1 : 0) - Symbol.Dot(lower[i].AsSpan(0, i), solved)) / lower[i][i];
        }

        return solved;
    }

    /// <summary>The rows of the correlations' Cholesky factor. Each entry takes its share of the length that its row has left.</summary>
    private Symbol[][] CorrelationRoot(ReadOnlySpan<Symbol> theta)
    {
        Symbol[][] root = [.. Enumerable.Range(0, Fields).Select(_ => new Symbol[Fields])];
        for (int j = 0; j < Fields; j++)
        {
            root[j][j] = 1;
        }

        for (int k = 0; k < pairs.Length; k++)
        {
            var (column, row) = pairs[k];
            root[row][column] = root[row][row] * Symbol.Tanh(theta[Fields + k]);
            root[row][row] *= Symbol.Exp(-Symbol.LogCosh(theta[Fields + k]));
        }

        return root;
    }
}
