using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Groups;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>An independent normal effect for each group: a random intercept, or with <see cref="Term.By"/> a random slope.</summary>
/// <param name="group">The column that names each row's group.</param>
public sealed class IidTerm(string group) : Term
{
    private readonly string group = Arguments.NotNull(group);

    internal override string Kind => "iid";

    internal override IReadOnlyList<string> Columns => [group];

    private protected override CompiledTerm Build(TermContext context)
    {
        var levels = Levels.OfFactor(context.Rows, group, $"{this}");
        var precision = PrecisionOf(context, typicalSd: 1);
        return new()
        {
            Shape = EffectShape.Groups,
            Levels = new Table().With(group, levels.Labels),
            Effect = new(SparseMatrix.Incidence(levels.Count + 1, [.. Enumerable.Range(0, levels.Count)])),
            Design = rows => new(SparseMatrix.Incidence(levels.Count + 1, GroupLevels.Of(rows, group, levels, context))),
            Priors = [Structure.Independent(levels.Count).WithInnovation().Scaled(precision) with { NoiseLikePrecision = 0 }],
            Hyperparameters = [precision],
            Description = $"an independent normal effect for each of {Wording.Count(levels.Count, "group")}",
        };
    }
}
