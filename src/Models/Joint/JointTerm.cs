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

/// <summary>One predictor of a joint model.</summary>
/// <param name="Name">Its response's; or, for a zero part, such as <c>cases.presence</c>.</param>
/// <param name="Prefix">What its coefficients' names begin with.</param>
/// <param name="Model">Its design and data.</param>
internal sealed record NamedPart(string Name, string Prefix, CompiledRegression Model);

/// <summary>A <see cref="JointTerm"/> bound to its data.</summary>
/// <param name="Names">What its coupling reports.</param>
/// <param name="Priors">In words.</param>
/// <param name="Create">Puts it on a device.</param>
internal sealed record CompiledCoupling(string[] Names, string[] Priors, Func<Workspace, ChainSettings, Coupling> Create)
{
    /// <summary>Set if each area has its own effect, and a draw keeps all that its conditional prior depends on.</summary>
    public AreaConditionals? Conditionals { get; init; }
}

/// <summary>One predictor's share of a <see cref="JointTerm"/>: a design, with no prior of its own.</summary>
internal sealed class SharedField(JointTerm joint, string design) : AreaTerm(joint.Id)
{
    internal override string Kind => joint.Kind;

    private protected override CompiledTerm Build(TermContext context) =>
        OnNodes(context, FieldPrior.Known(0, 1), [], "see the joint term", joint.BasisFor(context with { Name = joint.Kind }, design));
}
