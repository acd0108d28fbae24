using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Joint;

/// <summary>
/// A joint term's precision Ω ⊗ S as a weighted sum, with a part for each entry of Ω. That is the form which can be factored.
/// </summary>
internal static class KroneckerSum
{
    /// <summary>S is the identity, as for a whitened basis.</summary>
    public static FieldPrior OfPatterns(BetweenPrior prior, int rank)
    {
        var between = new WishartDensity(prior);
        var precision = new SumPrecision(
            [.. Parts(prior, between, SparseMatrix.Identity(rank), _ => 1)], theta => rank * between.LogDeterminant(theta));
        return new(prior.Fields * rank, precision, Coordinates(between)) { JointLogPrior = between.LogPrior, Report = between.Report };
    }

    /// <summary>S is D − ρN, and artanh ρ follows Ω's coordinates.</summary>
    /// <param name="prior">That of Ω.</param>
    /// <param name="graph">N.</param>
    /// <param name="degrees">D.</param>
    /// <param name="logDeterminant">ln |S|, as a function of ρ.</param>
    public static FieldPrior OfAreas(BetweenPrior prior, Graph graph, double[] degrees, Func<Symbol, Symbol> logDeterminant)
    {
        var between = new WishartDensity(prior);
        PriorPart[] parts =
        [
            .. Parts(prior, between, SparseAlgebra.Diagonal(degrees), _ => 1),
            .. Parts(prior, between, graph.Adjacency(), theta => -Rho(theta)),
        ];
        var precision =
            new SumPrecision(parts, theta => degrees.Length * between.LogDeterminant(theta) + prior.Fields * logDeterminant(Rho(theta)));

        // A uniform ρ has the density of tanh's slope.
        var rho = new Hyperparameter(theta => -2 * Symbol.LogCosh(theta), Start: 1);
        return new(prior.Fields * degrees.Length, precision, [.. Coordinates(between), rho])
        {
            JointLogPrior = between.LogPrior,
            Report = theta => [.. between.Report(theta), Math.Tanh(theta[^1])],
            Map = graph.Adjacency,
        };

        Symbol Rho(ReadOnlySpan<Symbol> theta) => Symbol.Tanh(theta[between.Size]);
    }

    /// <summary>Their prior is joint, so each has none of its own.</summary>
    private static Hyperparameter[] Coordinates(WishartDensity between) =>
        [.. Enumerable.Range(0, between.Size).Select(k => new Hyperparameter(_ => 0, between.Start(k)))];

    private static IEnumerable<PriorPart> Parts(BetweenPrior prior, WishartDensity between, SparseMatrix spatial, HyperFunction weight)
    {
        foreach (var (one, other) in between.Entries)
        {
            var place = SparseMatrix.Full(prior.Fields).Where((j, k) => (j, k) == (one, other) || (j, k) == (other, one));
            yield return new(theta => weight(theta) * between.Precision(theta, one, other), place.Kronecker(spatial));
        }
    }
}
