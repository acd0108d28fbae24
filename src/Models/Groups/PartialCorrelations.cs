using Tessera.Samplers.Symbols;

namespace Tessera.Models.Groups;

/// <summary>
/// A correlation matrix as its canonical partial correlations, any of which can be anywhere from −1 to 1. Under the LKJ prior they are
/// independent betas (Lewandowski, Kurowicka and Joe 2009).
/// </summary>
/// <param name="size">The number of variables.</param>
internal sealed class PartialCorrelations(int size)
{
    /// <summary>Each pair, in the order of the partial correlations. Each is given the variables before its first.</summary>
    public (int First, int Second)[] Pairs { get; } =
        [.. from first in Enumerable.Range(0, size) from second in Enumerable.Range(0, size) where first < second select (first, second)];

    /// <summary>The log density of the inverse tanh of one of them.</summary>
    public Symbol LogPrior(int pair, double shape, Symbol theta) =>
        -2 * (shape + (size - 2 - Pairs[pair].First) / 2.0) * Symbol.LogCosh(theta);

    /// <summary>The matrix's lower Cholesky factor, from the partial correlations' inverse tanh.</summary>
    public Symbol[,] Factor(ReadOnlySpan<Symbol> theta)
    {
        var factor = new Symbol[size, size];
        for (int j = 0; j < size; j++)
        {
            factor[j, j] = 1;
        }

        // The diagonal holds the length that is left of each row.
        foreach (var (k, (first, second)) in Pairs.Index())
        {
            factor[second, first] = factor[second, second] * Symbol.Tanh(theta[k]);
            factor[second, second] *= Symbol.Exp(-Symbol.LogCosh(theta[k]));
        }

        return factor;
    }

    /// <summary>An entry of the matrix's inverse.</summary>
    public Symbol Precision(ReadOnlySpan<Symbol> theta, int one, int other)
    {
        var factor = Factor(theta);
        return Symbol.Dot(ColumnOfInverse(factor, one), ColumnOfInverse(factor, other));
    }

    /// <summary>That of the matrix's inverse.</summary>
    public Symbol LogDeterminant(ReadOnlySpan<Symbol> theta)
    {
        Symbol sum = 0;
        for (int k = 0; k < Pairs.Length; k++)
        {
            sum += 2 * Symbol.LogCosh(theta[k]);
        }

        return sum;
    }

    /// <summary>Replaces the partial correlations' inverse tanh by each pair's correlation.</summary>
    public void ToCorrelations(Span<double> values)
    {
        var factor = Factor(Symbol.Known(values));
        foreach (var (k, (first, second)) in Pairs.Index())
        {
            values[k] = Enumerable.Range(0, first + 1).Sum(m => factor[first, m].Value * factor[second, m].Value);
        }
    }

    private Symbol[] ColumnOfInverse(Symbol[,] factor, int column)
    {
        var solved = new Symbol[size];
        for (int row = column; row < size; row++)
        {
            Symbol rest = row == column ? 1 : 0;
            for (int m = column; m < row; m++)
            {
                rest -= factor[row, m] * solved[m];
            }

            solved[row] = rest / factor[row, row];
        }

        return solved;
    }
}
