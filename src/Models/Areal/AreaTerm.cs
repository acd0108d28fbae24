using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;

namespace Tessera;

/// <summary>An effect for each node of the graph.</summary>
public abstract class AreaTerm : Term
{
    private protected AreaTerm(string id) => NodeColumn = Arguments.NotNull(id);

    internal sealed override string NodeColumn { get; }

    internal sealed override IReadOnlyList<string> Columns => [NodeColumn];

    /// <summary>The term whose first coefficients are the nodes' effects, or weights on a basis for them.</summary>
    private protected CompiledTerm OnNodes(
        TermContext context, FieldPrior prior, ModelHyperparameter[] hyperparameters, string description, Matrix? basis = null) => new()
        {
            Shape = EffectShape.Map,
            Levels = new Table().With(NodeColumn, context.Graph.Ids),
            Effect = new(SparseMatrix.Identity(context.Graph.NodeCount), basis),
            Design = rows => new(SparseMatrix.Incidence(context.Graph.NodeCount, context.Nodes(rows, NodeColumn)), basis),
            Priors = [basis is null ? prior with { Map = context.Graph.Adjacency } : prior],
            Hyperparameters = hyperparameters,
            Description = description,
        };

    /// <summary>
    /// The covariates summed by node. Rows may share nodes, and an effect is orthogonal to a covariate when it is to this.
    /// </summary>
    private protected IEnumerable<double[]> CovariatesByNode(TermContext context)
    {
        var incidence = SparseMatrix.Incidence(context.Graph.NodeCount, context.Nodes(context.Rows, NodeColumn), Weights(context.Rows));
        return context.Covariates.Select(covariate => incidence.ApplyTransposed(covariate));
    }
}
