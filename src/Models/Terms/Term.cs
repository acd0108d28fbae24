using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;

namespace Tessera;

/// <summary>A random effect in a regression: a Gaussian field over areas, groups, times or a covariate.</summary>
public abstract class Term
{
    private (string? Name, string? By, bool ByFactor, Prior? Precision, Prior? Sd) common;

    private protected Term()
    {
    }

    /// <summary>What the term's results are called. By default its kind, then <c>:column</c> if it has a <see cref="By"/>.</summary>
    public string? Name { get => common.Name; init => common.Name = value; }

    /// <summary>
    /// A numeric column that multiplies the effect, making it a varying coefficient. A column of categories gives each its own effect,
    /// with the same hyperparameters.
    /// </summary>
    public string? By { get => common.By; init => common.By = value; }

    /// <summary>Whether <see cref="By"/> holds categories, even if they are numbers or yes and no.</summary>
    public bool ByFactor { get => common.ByFactor; init => common.ByFactor = value; }

    /// <summary>A gamma or penalised-complexity prior on the term's precision. Give this or <see cref="Sd"/>.</summary>
    public Prior? Precision { get => common.Precision; init => common.Precision = value; }

    /// <summary>A half-normal, exponential or penalised-complexity prior on its standard deviation, 1/√precision.</summary>
    public Prior? Sd { get => common.Sd; init => common.Sd = value; }

    /// <summary>The term's function in a formula.</summary>
    internal abstract string Kind { get; }

    /// <summary>What its results are called unless it has a <see cref="Name"/>.</summary>
    internal virtual string DefaultName => Kind;

    /// <summary>The term's unnamed arguments.</summary>
    internal abstract IReadOnlyList<string> Columns { get; }

    /// <summary>The column that names each row's node, if the term lives on the graph.</summary>
    internal virtual string? NodeColumn => null;

    /// <summary>Whether the effect is made orthogonal to the covariates.</summary>
    internal virtual bool IsRestricted => false;

    /// <summary>Whether it is one predictor's share of a joint term.</summary>
    internal virtual bool IsJoint => false;

    /// <summary>The columns of its dense basis, or a guess at them before it is built; 0 if it has none.</summary>
    internal virtual int LikelyRank => 0;

    internal virtual IEnumerable<string> ColumnsUsed => By is null ? Columns : [.. Columns, By];

    /// <summary>The term's own named arguments; those with null values are left out.</summary>
    private protected virtual IEnumerable<(string Name, object? Value)> Settings => [];

    /// <summary>The term as a formula spells it.</summary>
    public sealed override string ToString()
    {
        object? by = ByFactor && By is not null ? Variable.Factor(By) : (object?)By;
        return Spelt([.. Settings, ("by", by), ("name", Name), ("precision", Precision), ("sd", Sd)]);
    }

    /// <summary>A call in a formula. Settings with null values are left out.</summary>
    internal static string Spell(string function, IEnumerable<string> columns, IEnumerable<(string Name, object? Value)> settings) =>
        Call(function, columns.Select(ColumnVariable.Spell), settings);

    /// <summary>The same, with arguments that are spelt already.</summary>
    internal static string Call(string function, IEnumerable<string> unnamed, IEnumerable<(string Name, object? Value)> settings)
    {
        var arguments = unnamed
            .Concat(settings.Where(setting => setting.Value is not null).Select(setting => $"{setting.Name}={Spell(setting.Value!)}"));
        return $"{function}({string.Join(", ", arguments)})";
    }

    /// <summary>The same term, under a name, with an effect that is not orthogonal to the covariates.</summary>
    internal Term Unrestricted(string? name) => WithoutRestriction().With(name, By, Precision, Sd, ByFactor);

    /// <summary>A copy with the settings that every kind of term has.</summary>
    internal Term With(string? name, string? by, Prior? precision, Prior? sd, bool byFactor = false)
    {
        var copy = (Term)MemberwiseClone();
        copy.common = (name, by, byFactor, precision, sd);
        return copy;
    }

    /// <summary>Whether <see cref="By"/> is taken as categories. Yes and no are a number unless the user says otherwise.</summary>
    internal bool IsByFactor(Table rows) => By is not null && (ByFactor || rows.Find(By) is { IsMostlyNumeric: false, IsLogical: false });

    /// <summary>Further terms that this one brings with it, each with a name that begins with its own.</summary>
    internal virtual IEnumerable<Term> Companions(string name) => [];

    /// <summary>The built term, with any <see cref="By"/>, and with a coefficient for each trend that the model lacks.</summary>
    internal CompiledTerm Compile(TermContext context)
    {
        bool isByFactor = IsByFactor(context.Rows);
        if (By is not null && !isByFactor)
        {
            context = VaryingSlopes.ContextFor(By, Variable.Column(By).EvaluateFinite(context.Rows), context);
        }

        var term = Build(context) with { Name = context.Name };
        if (By is not null)
        {
            term = isByFactor ? LevelEffects.Of(term, By, context) : VaryingSlopes.Times(term, Variable.Column(By));
        }

        var fitted = term.Trends.Count > 0 ? term.Design(context.Rows).Incidence : null;
        List<double[]> trends = [.. term.Trends.Where(trend => context.Span.TryAdd(fitted!.Apply(trend)))];
        if (trends.Count == 0)
        {
            return term;
        }

        var columns = SparseMatrix.FromDense(Matrix.FromRows(trends).Transpose());
        return term with
        {
            Effect = term.Effect.Map(WithTrends),
            Design = rows => term.Design(rows).Map(WithTrends),
            Priors = [.. term.Priors, FieldPrior.Known(trends.Count, Math.Pow(context.CoefficientSd, -2))],
            Description = $"{term.Description}; its linear trend, standardised, has the sd of a coefficient",
        };

        SparseMatrix WithTrends(SparseMatrix incidence) => incidence.Beside(incidence.Times(columns));
    }

    /// <summary>A term of the same kind and settings, or of the nearest kind, that is not restricted.</summary>
    private protected virtual Term WithoutRestriction() => this;

    private protected abstract CompiledTerm Build(TermContext context);

    /// <summary>The term in a formula, given all its named arguments.</summary>
    private protected virtual string Spelt((string Name, object? Value)[] settings) => Spell(Kind, Columns, settings);

    /// <summary>The term's precision, for a structure whose effect has a given typical sd when that precision is 1.</summary>
    private protected ModelHyperparameter PrecisionOf(TermContext context, double typicalSd) =>
        PrecisionOf(context, typicalSd, "precision", Precision, Sd);

    private protected static ModelHyperparameter PrecisionOf(
        TermContext context,
        double typicalSd,
        string name,
        Prior? onPrecision,
        Prior? onSd
    ) =>
        ModelHyperparameter.Precision(
            $"{context.Name}.{name}",
            ScalePrior.Choose(onPrecision, onSd, context.DefaultScale, context.Name, typicalSd),
            context.StartingSd / typicalSd
        );

    /// <summary>What each row multiplies the effect by.</summary>
    private protected double[] Weights(Table rows) =>
        By is null || IsByFactor(rows) ? [.. Enumerable.Repeat(1.0, rows.RowCount)] : Variable.Column(By).EvaluateFinite(rows);

    private static string Spell(object value) => value switch
    {
        bool flag => flag ? "true" : "false",
        double number => Wording.Exact(number),
        string name => ColumnVariable.Spell(name),
        _ => $"{value}",
    };
}
