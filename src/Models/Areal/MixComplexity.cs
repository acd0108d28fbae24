using MathNet.Numerics.RootFinding;
using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Areal;

/// <summary>
/// The penalised-complexity prior of BYM2's mix φ (Riebler et al. 2016): exponential in d(φ) = √(2 KL) from the
/// independent model, with P(φ &lt; u) = α. The divergence is taken where the constraints hold, so d(1) is finite and
/// the exponential is cut off there.
/// </summary>
internal static class MixComplexity
{
    // Outside these logits d is linear in φ, or in 1 − φ, and its differences would be lost in rounding.
    private const double Lowest = -5, Highest = 7, Step = 0.125;
    private const int Points = 49;

    /// <summary>The log density of logit φ, tabulated.</summary>
    public static Func<Symbol, Symbol> LogDensity(TermContext context, Structure icar, Prior prior)
    {
        var (u, alpha) = (ComplexityPrior)prior.Form;
        if (u >= 1)
        {
            throw new TesseraInputException($"{prior} cannot be the prior of a mix, which is below 1. Give a u between 0 and 1.");
        }

        var determinant = new ShiftedDeterminant(context, icar.Matrix, [.. icar.Variances.Select(_ => 1.0)], icar.Constraints.Rows);
        double excess = icar.Variances.Sum() - icar.Rank,
            farthest = Math.Sqrt(excess + determinant.AtZero),
            share = Distance(Math.Log(u / (1 - u))) / farthest;
        if (
            !(share is > 0 and < 1)
            || !Brent.TryFindRoot(rate => Below(rate) - alpha, -700, 1e4, 1e-10, 200, out double scaledRate)
        )
        {
            throw new TesseraInputException(
                $"No prior for the mix on this graph meets {prior}. Give a less extreme u or alpha, or use beta()."
            );
        }

        var logits = Enumerable.Range(0, Points).Select(k => Chebyshev.Point(k, Points, Lowest, Highest));
        var curve = new Chebyshev([.. logits.Select(Exact)], Lowest, Highest);
        return theta => curve.At(curve.Clamp(theta)) - Symbol.Abs(theta - curve.Clamp(theta));

        double Exact(double theta) =>
            Math.Log((Distance(theta + Step / 2) - Distance(theta - Step / 2)) / Step) - scaledRate * Distance(theta) / farthest;

        // 2 KL = Σ φ(1/λ − 1) − ln(1 − φ + φ/λ), over the structure's positive eigenvalues.
        double Distance(double theta) => Math.Sqrt(Logit.Inverse(theta) * excess - LogDeterminant(theta));

        double LogDeterminant(double theta) =>
            icar.Rank * Symbol.LogSigmoid(-theta).Value + determinant.At(theta).Value - icar.Constraints.Rows * theta - determinant.AtZero;

        double Below(double rate) => Math.Abs(rate) < 1e-8 ? share : (1 - Math.Exp(-rate * share)) / (1 - Math.Exp(-rate));
    }
}
