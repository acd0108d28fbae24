using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera;

/// <summary>A proper autoregression, with precision τ(ρQ + (1 − ρ)D): Q is the graph's Laplacian, and D a diagonal.</summary>
public abstract class ProperCarTerm : AreaTerm
{
    private protected ProperCarTerm(string id)
        : base(id)
    {
    }

    /// <summary>The beta prior of ρ, the strength of dependence. Uniform by default.</summary>
    public Prior? Rho { get; init; }

    private protected sealed override IEnumerable<(string Name, object? Value)> Settings => [("rho", Rho)];

    private protected CompiledTerm Build(TermContext context, double[] diagonal, string formula)
    {
        // ρQ + (1 − ρ)D = ρ(Q + exp(−logit ρ)D).
        var laplacian = GraphStructures.Laplacian(context);
        var determinant = new ShiftedDeterminant(context, laplacian, diagonal, GraphStructures.Mainlands(context.Graph).Count);
        var precision = PrecisionOf(context, 1 / Math.Sqrt(diagonal.Average()));
        var rho = ModelHyperparameter.Proportion($"{context.Name}.rho", Rho ?? Prior.Beta(1, 1));
        PriorPart[] parts =
        [
            new(theta => Symbol.Exp(theta[0] + Symbol.LogSigmoid(theta[1])), laplacian),
            new(theta => Symbol.Exp(theta[0] + Symbol.LogSigmoid(-theta[1])), SparseAlgebra.Diagonal(diagonal)),
        ];
        var sum = new SumPrecision(parts, theta => diagonal.Length * (theta[0] + Symbol.LogSigmoid(theta[1])) + determinant.At(-theta[1]));
        var prior = new FieldPrior(diagonal.Length, sum, [precision.Unbounded, rho.Unbounded]) { NoiseLikePrecision = 0 };
        string description = $"normal with precision matrix {formula}, unconstrained; {ShiftedDeterminant.Words}";
        return OnNodes(context, prior, [precision, rho], description) with { HasFreeLevel = true };
    }
}

/// <summary>The proper conditional autoregression: each area is normal about ρ times the mean of its neighbours.</summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class CarTerm(string id) : ProperCarTerm(id)
{
    internal override string Kind => "car";

    private protected override CompiledTerm Build(TermContext context) =>
        Build(
            context,
            [.. context.Graph.Ids.Select((_, node) => Math.Max(1.0, context.Graph.Degree(node)))],
            "precision · (diag(A1) − rho · A), where A is the adjacency"
        );
}

/// <summary>Leroux, Lei and Breslow's (2000) autoregression, which runs from independence at ρ = 0 to the intrinsic one at 1.</summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class LerouxTerm(string id) : ProperCarTerm(id)
{
    internal override string Kind => "leroux";

    private protected override CompiledTerm Build(TermContext context) => Build(
        context, [.. context.Graph.Ids.Select(_ => 1.0)], "precision · (rho · Q + (1 − rho) I), where Q is the graph's Laplacian");
}
