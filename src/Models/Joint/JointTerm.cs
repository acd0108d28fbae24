using Tessera.Models.Context;
using Tessera.Models.Joint;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;

namespace Tessera;

/// <summary>A spatial effect for each of several predictors, with one prior that ties them together.</summary>
public abstract class JointTerm
{
    private protected JointTerm(string id) => Id = Arguments.NotNull(id);

    internal string Id { get; }

    internal abstract string Kind { get; }

    internal virtual bool IsRestricted => false;

    /// <summary>Those with null values are left out.</summary>
    private protected abstract IEnumerable<(string Name, object? Value)> Settings { get; }

    /// <summary>The term as <c>--joint</c> spells it.</summary>
    public sealed override string ToString() => Term.Spell(Kind, [Id], Settings);

    /// <summary>One predictor's basis; null for an effect in each area.</summary>
    /// <param name="context">That predictor's, under the joint term's name.</param>
    /// <param name="design">The same for predictors with the same covariates and rows.</param>
    internal virtual Matrix? BasisFor(TermContext context, string design) => null;

    /// <summary>The same term with effects that are not orthogonal to the covariates.</summary>
    internal virtual JointTerm Unrestricted() => this;

    /// <param name="context">Gives the graph.</param>
    /// <param name="fields">The predictors that have an effect.</param>
    internal abstract CompiledCoupling Couple(TermContext context, IReadOnlyList<NamedPart> fields);

    private protected void Require(bool condition, string remedy)
    {
        if (!condition)
        {
            throw new TesseraInputException($"{this} cannot be built. {remedy}");
        }
    }

    private protected IEnumerable<string> PairNames(
        string what,
        IReadOnlyList<NamedPart> fields,
        IEnumerable<(int One, int Other)> pairs
    ) => pairs.Select(pair => $"{Kind}.{what}.{fields[pair.One].Name}.{fields[pair.Other].Name}");

    /// <summary>The names of what a <see cref="WishartCoupling"/> reports.</summary>
    private protected string[] CovarianceNames(IReadOnlyList<NamedPart> fields, SparseMatrix links) =>
        [
            .. fields.Select(field => $"{Kind}.variance.{field.Name}"),
            .. PairNames("correlation", fields, WishartCoupling.Correlated(links)),
        ];

    private protected static string Listed(IEnumerable<double> scales) => string.Join(", ", scales.Select(scale => Wording.Rounded(scale)));
}
