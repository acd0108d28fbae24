using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Groups;
using Tessera.Models.Priors;
using Tessera.Models.Regression;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera;

/// <summary>
/// An intercept and slopes for each group, which are correlated within a group: lme4's <c>(1 + x | g)</c>. Reports <c>g.sd.Intercept</c>,
/// <c>g.sd.x</c> and <c>g.correlation.Intercept.x</c>. <see cref="Term.Sd"/> is the prior of every sd.
/// </summary>
/// <param name="group">The column that names each row's group.</param>
/// <param name="slopes">The covariates whose effects vary. They are coded as fixed effects are.</param>
public sealed class CorrelatedTerm(string group, params IReadOnlyList<Variable> slopes) : Term
{
    /// <summary>The hyperparameters grow as its square, and are all moved together.</summary>
    private const int MostEffects = 5;

    private const double DefaultLkj = 2;

    private readonly string group = Arguments.NotNull(group);

    /// <summary>Whether each group has an intercept; true by default.</summary>
    public bool Intercept { get; init; } = true;

    /// <summary>The shape of the correlations' LKJ prior. At 1 it is uniform; the default, 2, leans away from ±1.</summary>
    public double? Lkj { get; init; }

    internal IReadOnlyList<Variable> Slopes { get; } = Arguments.Copy(slopes);

    internal override string Kind => "correlated";

    internal override string DefaultName => group;

    internal override IReadOnlyList<string> Columns => [group, .. Slopes.SelectMany(slope => slope.ColumnsUsed)];

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("lkj", Lkj)];

    private protected override string Spelt((string Name, object? Value)[] settings)
    {
        string effects = string.Join(" + ", Slopes.Select(slope => $"{slope}").Prepend(Intercept ? "1" : "0"));
        string bar = $"{effects} | {ColumnVariable.Spell(group)}";

        // Without its function, a bar with one column or none before it would be read as iid().
        bool isPlain = Array.TrueForAll(settings, setting => setting.Value is null) && Slopes.Count + (Intercept ? 1 : 0) > 1;
        return Call(isPlain ? "" : Kind, [bar], settings);
    }

    private protected override CompiledTerm Build(TermContext context)
    {
        var levels = Levels.OfFactor(context.Rows, group, $"{this}");
        var effects = new FixedEffects(new(group, Family.Gaussian) { Intercept = Intercept, Covariates = Slopes }, context.Rows);
        var names = effects.Names;
        RequireSettings(names.Count);

        var correlations = new PartialCorrelations(names.Count);
        ModelHyperparameter[] hyperparameters =
        [
            .. effects.Evaluate(context.Rows).Zip(names, (values, name) => SdOf(context, name, values)),
            .. correlations.Pairs.Select((pair, k) => CorrelationOf(context, $"{names[pair.First]}.{names[pair.Second]}", correlations, k)),
        ];

        // The coefficients go through the groups, and a new one, for each effect in turn.
        int groups = levels.Count + 1;
        int[] shown = [.. Enumerable.Range(0, names.Count * groups).Where(place => place % groups < levels.Count)];
        return new()
        {
            Shape = EffectShape.Groups,
            Levels = new Table()
                .With(group, shown.Select(place => levels.Labels[place % groups]))
                .With(group == "effect" ? "coefficient" : "effect", shown.Select(place => names[place / groups])),
            Panels = names,
            Effect = new(SparseMatrix.Incidence(names.Count * groups, shown)),
            Design = rows =>
            {
                int[] matched = GroupLevels.Of(rows, group, levels, context);
                var each = effects.Evaluate(rows).Select(values => SparseMatrix.Incidence(groups, matched, values));
                return new(each.Aggregate((left, right) => left.Beside(right)));
            },
            Priors = [new(
                names.Count * groups, PrecisionOver(groups, names.Count, correlations), [.. hyperparameters.Select(one => one.Unbounded)])],
            Hyperparameters = hyperparameters,
            Finish = (_, reported) => correlations.ToCorrelations(reported[names.Count..]),
            Description = $"correlated normal effects ({string.Join(", ", names)}) for each of {Wording.Count(levels.Count, "group")}",
        };
    }

    /// <summary>The inverse covariance of one group's effects, times the identity over groups. θ begins with the log precisions.</summary>
    private static SumPrecision PrecisionOver(int groups, int size, PartialCorrelations correlations)
    {
        var entries = Enumerable.Range(0, size).Select(k => (First: k, Second: k)).Concat(correlations.Pairs);
        return new([.. entries.Select(entry => Part(entry.First, entry.Second))], LogDeterminant);

        PriorPart Part(int one, int other)
        {
            var place = SparseMatrix.Full(size).Where((j, k) => (j, k) == (one, other) || (j, k) == (other, one));
            return new(
                theta => Symbol.Exp((theta[one] + theta[other]) / 2) * correlations.Precision(theta[size..], one, other),
                place.Kronecker(SparseMatrix.Identity(groups)));
        }

        Symbol LogDeterminant(ReadOnlySpan<Symbol> theta)
        {
            var sum = correlations.LogDeterminant(theta[size..]);
            foreach (var logPrecision in theta[..size])
            {
                sum += logPrecision;
            }

            return groups * sum;
        }
    }

    private void RequireSettings(int effects)
    {
        if (effects is 0 or > MostEffects)
        {
            throw new TesseraInputException(
                $"{this} has {effects} effects for each group, and takes from 1 to {MostEffects}. Use fewer, or || for independent ones.");
        }

        if (Lkj is not (null or (>= 0.1 and <= 1000)) || By is not null)
        {
            throw new TesseraInputException($"{this} cannot be built. Give lkj= a number from 0.1 to 1000, and no by=.");
        }
    }

    private ModelHyperparameter SdOf(TermContext context, string effect, double[] values)
    {
        var own = VaryingSlopes.ContextFor(effect, values, context with { Name = $"{effect} in {this}" });
        var prior = ScalePrior.Choose(Precision, Sd, own.DefaultScale, context.Name, typicalSd: 1);
        return ModelHyperparameter.Sd($"{context.Name}.sd.{effect}", prior, own.StartingSd);
    }

    /// <summary>It is left on the sampler's scale, until the term turns them all into correlations.</summary>
    private ModelHyperparameter CorrelationOf(TermContext context, string pair, PartialCorrelations correlations, int index)
    {
        string name = $"{context.Name}.correlation.{pair}";
        double shape = Lkj ?? DefaultLkj;
        var unbounded = new Hyperparameter(theta => correlations.LogPrior(index, shape, theta), Start: 0);
        return new(name, unbounded, theta => theta, $"{name} is from a matrix ~ LKJ({Wording.Exact(shape)})");
    }
}
