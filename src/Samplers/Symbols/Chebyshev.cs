namespace Tessera.Samplers.Symbols;

/// <summary>The polynomial through a smooth function's values at the Chebyshev points of an interval (Trefethen 2013).</summary>
internal sealed class Chebyshev
{
    private readonly double[] coefficients;
    private readonly double low, high;

    /// <param name="values">The function at each <see cref="Point"/>.</param>
    /// <param name="low">The interval's start.</param>
    /// <param name="high">Its end.</param>
    [MethodImpl(Hot)]
    public Chebyshev(double[] values, double low, double high)
    {
        this.low = low;
        this.high = high;

        // A cosine transform, in which the first and last of both lists count half.
        int degree = values.Length - 1;
        double[] cosines = [.. Enumerable.Range(0, 2 * degree).Select(k => Math.Cos(Math.PI * k / degree))];
        coefficients = new double[values.Length];
        for (int j = 0; j <= degree; j++)
        {
            for (int k = 0; k <= degree; k++)
            {
                coefficients[j] += 2.0 / degree * Weight(j) * Weight(k) * values[k] * cosines[j * k % cosines.Length];
            }
        }

        double Weight(int index) => index == 0 || index == degree ? 0.5 : 1;
    }

    /// <summary>The k-th of some points, which run from the interval's end to its start.</summary>
    public static double Point(int k, int count, double low, double high) =>
        (low + high) / 2 + (high - low) / 2 * Math.Cos(Math.PI * k / (count - 1));

    /// <summary>The nearest point of the interval.</summary>
    public Symbol Clamp(Symbol x) => Symbol.Min(Symbol.Max(x, low), high);

    /// <summary>The polynomial at a point of the interval, by Clenshaw's recurrence.</summary>
    [MethodImpl(Hot)]
    public Symbol At(Symbol x)
    {
        var doubled = (4 * x - 2 * (low + high)) / (high - low);
        Symbol latest = 0;
        Symbol before = 0;
        for (int j = coefficients.Length - 1; j > 0; j--)
        {
            var next = doubled * latest - before + coefficients[j];
            before = latest;
            latest = next;
        }

        return doubled * latest / 2 - before + coefficients[0];
    }
}
