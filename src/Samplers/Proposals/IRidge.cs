using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Processes;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Proposals;

/// <summary>
/// A curve in θ along which the likelihood barely changes, and a change of coordinates that makes it an axis. Its Jacobian is 1, so
/// a proposal can be fitted and evaluated in the new coordinates with no correction.
/// </summary>
internal interface IRidge
{
    void Straighten(Span<Symbol> theta);

    /// <summary>The inverse of <see cref="Straighten"/>.</summary>
    void Bend(Span<Symbol> theta);
}

/// <summary>
/// Data tell how much a Gaussian process differs between sites, and not its level. So once the range passes the sites' extent, it
/// and the sd can grow together. The new coordinate is the log precision of differences at a typical distance.
/// </summary>
/// <param name="prior">The process.</param>
/// <param name="firstHyper">Where its log precision is in θ. Its log range follows.</param>
internal sealed class RangeRidge(MaternPrior prior, int firstHyper) : IRidge
{
    /// <summary>The root mean square distance between two sites.</summary>
    private readonly double distance = Math.Sqrt(
        2 * (ChainDiagnostics.Moments([.. prior.Sites.Row(0)]).Variance + ChainDiagnostics.Moments([.. prior.Sites.Row(1)]).Variance));

    public void Straighten(Span<Symbol> theta) => theta[firstHyper] -= LogSemivariance(theta[firstHyper + 1]);

    public void Bend(Span<Symbol> theta) => theta[firstHyper] += LogSemivariance(theta[firstHyper + 1]);

    private Symbol LogSemivariance(Symbol logRange) =>
        Symbol.Log(1 + Matern.Nugget - prior.Shape.Correlation(distance, Symbol.Exp(logRange)));
}

/// <summary>
/// Measurements with an independent effect in each row tell only the sum of its variance and the noise's. The new coordinates are
/// the log ratio of the two precisions, and the log precision of the sum.
/// </summary>
/// <param name="effect">Where the effect's log precision is in θ.</param>
/// <param name="noise">Where the noise's is.</param>
internal sealed class NoiseRidge(int effect, int noise) : IRidge
{
    public int Noise => noise;

    public void Straighten(Span<Symbol> theta)
    {
        theta[effect] -= theta[noise];
        theta[noise] += Symbol.LogSigmoid(theta[effect]);
    }

    public void Bend(Span<Symbol> theta)
    {
        theta[noise] -= Symbol.LogSigmoid(theta[effect]);
        theta[effect] += theta[noise];
    }
}

/// <summary>
/// Data tell how much measurements vary about their mean, and a family's shape and dispersion can give that in many ways. The new
/// coordinate is the log precision of a typical row's predictor.
/// </summary>
/// <param name="gain">From the shape's value in θ to that log precision less the dispersion's.</param>
/// <param name="dispersion">Where ln φ is in θ. The shape is just before it.</param>
internal sealed class ShapeRidge(Func<Symbol, Symbol> gain, int dispersion) : IRidge
{
    public void Straighten(Span<Symbol> theta) => theta[dispersion] += gain(theta[dispersion - 1]);

    public void Bend(Span<Symbol> theta) => theta[dispersion] -= gain(theta[dispersion - 1]);
}
