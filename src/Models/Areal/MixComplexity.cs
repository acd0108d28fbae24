using MathNet.Numerics.Interpolation;
using MathNet.Numerics.RootFinding;

namespace Tessera.Models;

/// <summary>
/// The penalised-complexity prior of BYM2's mix φ (Riebler et al. 2016): exponential in d(φ) = √(2 KL) from the
/// independent model, with P(φ &lt; u) = α. The divergence is taken where the constraints hold, so d(1) is finite and
/// the exponential is cut off there.
/// </summary>
internal static class MixComplexity
{
    // Outside these logits d is linear in φ, or in 1 − φ, and its differences would be lost in rounding.
    private const double Lowest = -5, Highest = 7, Step = 0.125;

    /// <summary>The log density of logit φ, tabulated.</summary>
    public static Func<double, double> LogDensity(TermContext context, Structure icar, Prior prior)
    {
        if (prior["u"] >= 1)
        {
            throw new TesseraInputException($"{prior} cannot be the prior of a mix, which is below 1. Give a u between 0 and 1.");
        }

        var determinant = new ShiftedDeterminant(context, icar.Matrix, [.. icar.Variances.Select(_ => 1.0)], icar.Constraints.Rows);
        double excess = icar.Variances.Sum() - icar.Rank,
            farthest = Math.Sqrt(excess + determinant.AtZero),
            share = Distance(Math.Log(prior["u"] / (1 - prior["u"]))) / farthest;
        if (
            !(share is > 0 and < 1)
            || !Brent.TryFindRoot(rate => Below(rate) - prior["alpha"], -700, 1e4, 1e-10, 200, out double scaledRate)
        )
        {
            throw new TesseraInputException(
                $"No prior for the mix on this graph meets {prior}. Give a less extreme u or alpha, or use beta()."
            );
        }

        double[] logits = [.. Enumerable.Range(0, (int)((Highest - Lowest) / Step) + 1).Select(i => Lowest + i * Step)];
        var curve = CubicSpline.InterpolateNaturalSorted(logits, Array.ConvertAll(logits, theta =>
            Math.Log((Distance(theta + Step / 2) - Distance(theta - Step / 2)) / Step) - scaledRate * Distance(theta) / farthest));
        return theta => curve.Interpolate(Math.Clamp(theta, Lowest, Highest)) - Math.Abs(theta - Math.Clamp(theta, Lowest, Highest));

        // 2 KL = Σ φ(1/λ − 1) − ln(1 − φ + φ/λ), over the structure's positive eigenvalues.
        double Distance(double theta) => Math.Sqrt(Logit.Inverse(theta) * excess
            - (icar.Rank * Logit.LogOf(-theta) + determinant.At(theta) - icar.Constraints.Rows * theta - determinant.AtZero));

        double Below(double rate) => Math.Abs(rate) < 1e-8 ? share : (1 - Math.Exp(-rate * share)) / (1 - Math.Exp(-rate));
    }
}
