using Tessera.Models.Areal;
using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Terms;

namespace Tessera;

/// <summary>
/// Besag, York and Mollié's (1991) sum of an intrinsic autoregression and an independent effect, each with its precision.
/// </summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class BymTerm(string id) : AreaTerm(id)
{
    /// <summary>The prior of the independent part's precision. Give this or <see cref="IidSd"/>.</summary>
    public Prior? IidPrecision { get; init; }

    /// <summary>The prior of the independent part's standard deviation.</summary>
    public Prior? IidSd { get; init; }

    internal override string Kind => "bym";

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("iid_precision", IidPrecision), ("iid_sd", IidSd)];

    private protected override CompiledTerm Build(TermContext context)
    {
        var icar = GraphStructures.Icar(context);
        ModelHyperparameter[] precisions =
        [
            PrecisionOf(context, icar.TypicalSd),
            PrecisionOf(context, 1, "iid_precision", IidPrecision, IidSd),
        ];
        return OnNodes(
            context,
            Convolution.Prior(icar, theta => theta[0], theta => theta[1], precisions) with { NoiseLikePrecision = 1 },
            precisions,
            $"{GraphStructures.IcarWords}, plus an independent normal effect"
        );
    }
}
