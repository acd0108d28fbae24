using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Symbols;

namespace Tessera;

/// <summary>
/// Riebler et al.'s (2016) form of the BYM model: sd · (√mix · u + √(1 − mix) · v), where u is an intrinsic
/// autoregression scaled to unit variance and v is independent. The usual choice for disease maps.
/// </summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class Bym2Term(string id) : AreaTerm(id)
{
    /// <summary>The beta or penalised-complexity prior of the share of variance that is spatial. Uniform by default.</summary>
    public Prior? Mix { get; init; }

    internal override string Kind => "bym2";

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("mix", Mix)];

    private protected override CompiledTerm Build(TermContext context)
    {
        var icar = GraphStructures.ScaledIcar(context);
        var scale = ScalePrior.Choose(Precision, Sd, context.DefaultScale, context.Name, typicalSd: 1);
        ModelHyperparameter[] hyperparameters =
            [ModelHyperparameter.Sd($"{context.Name}.sd", scale, context.StartingSd), MixOf(context, icar)];
        var prior = Convolution.Prior(
            icar, theta => theta[0] - Symbol.LogSigmoid(theta[1]), theta => theta[0] - Symbol.LogSigmoid(-theta[1]), hyperparameters);
        return OnNodes(
            context,
            prior with { NoiseLikePrecision = 0 },
            hyperparameters,
            $"sd · (sqrt(mix) u + sqrt(1 − mix) v), where v is standard normal and u is {GraphStructures.IcarWords}, each scaled to unit variance"
        );
    }

    private ModelHyperparameter MixOf(TermContext context, Structure icar)
    {
        string name = $"{context.Name}.mix";
        var prior = Mix ?? Prior.Beta(1, 1);
        return prior.Form switch
        {
            BetaPrior => ModelHyperparameter.Proportion(name, prior),
            ComplexityPrior => ModelHyperparameter.Proportion(name, prior, MixComplexity.LogDensity(context, icar, prior)),
            _ => throw prior.Unsuitable(name, "beta() or pc()"),
        };
    }
}
