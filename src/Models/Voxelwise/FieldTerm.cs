using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Terms;

namespace Tessera;

/// <summary>
/// An effect for each voxel of a mask, whose differences between face neighbours are normal. With <see cref="Term.By"/> it
/// is a coefficient that varies over the mask.
/// </summary>
public sealed class FieldTerm : Term
{
    internal override string Kind => "field";

    internal override IReadOnlyList<string> Columns => [];

    /// <summary>The coefficient that is the field's average.</summary>
    internal string LevelName => By ?? "Intercept";

    /// <summary>A field's typical sd is of the order of 1/√precision, which is therefore what its priors are about.</summary>
    /// <param name="name">The term's name.</param>
    /// <param name="unit">The unit of η, over the size of what multiplies the field.</param>
    internal ModelHyperparameter PrecisionIn(string name, double unit) => ModelHyperparameter.Precision(
        $"{name}.precision", ScalePrior.Choose(Precision, Sd, Prior.PenalisedComplexity(unit, alpha: 0.05), name, typicalSd: 1), unit / 5);

    private protected override CompiledTerm Build(TermContext context) =>
        throw new InvalidOperationException("A field is compiled with its mask.");
}
