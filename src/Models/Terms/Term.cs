namespace Tessera;

/// <summary>A random effect in a regression: a Gaussian field over areas, groups, times or a covariate.</summary>
public abstract class Term
{
    private (string? Name, string? By, Prior? Precision, Prior? Sd) common;

    private protected Term()
    {
    }

    /// <summary>What the term's results are called. By default its kind, then <c>:column</c> if it has a <see cref="By"/>.</summary>
    public string? Name { get => common.Name; init => common.Name = value; }

    /// <summary>A numeric column that multiplies the effect, making it a varying coefficient.</summary>
    public string? By { get => common.By; init => common.By = value; }

    /// <summary>A gamma prior on the term's precision. Give this or <see cref="Sd"/>.</summary>
    public Prior? Precision { get => common.Precision; init => common.Precision = value; }

    /// <summary>A half-normal or exponential prior on the term's standard deviation.</summary>
    public Prior? Sd { get => common.Sd; init => common.Sd = value; }

    /// <summary>The term's function in a formula.</summary>
    internal abstract string Kind { get; }

    /// <summary>The term's unnamed arguments.</summary>
    internal abstract IReadOnlyList<string> Columns { get; }

    /// <summary>The column that names each row's node, if the term lives on the graph.</summary>
    internal virtual string? NodeColumn => null;

    /// <summary>Whether the effect is made orthogonal to the covariates.</summary>
    internal virtual bool IsRestricted => false;

    internal IEnumerable<string> ColumnsUsed => By is null ? Columns : [.. Columns, By];

    /// <summary>The term's own named arguments; those with null values are left out.</summary>
    private protected virtual IEnumerable<(string Name, object? Value)> Settings => [];

    /// <summary>The term as a formula spells it.</summary>
    public sealed override string ToString()
    {
        IEnumerable<(string Name, object? Value)> named = [.. Settings, ("by", By), ("name", Name), ("precision", Precision), ("sd", Sd)];
        var arguments = Columns.Select(ColumnVariable.Spell)
            .Concat(named.Where(setting => setting.Value is not null).Select(setting => $"{setting.Name}={Spell(setting.Value!)}"));
        return $"{Kind}({string.Join(", ", arguments)})";
    }

    /// <summary>A copy with the settings that every kind of term has.</summary>
    internal Term With(string? name, string? by, Prior? precision, Prior? sd)
    {
        var copy = (Term)MemberwiseClone();
        copy.common = (name, by, precision, sd);
        return copy;
    }

    internal abstract CompiledTerm Compile(TermContext context);

    /// <summary>The prior that the user chose, or else <paramref name="fallback"/>.</summary>
    private protected ScalePrior ScalePriorOr(Prior fallback, string owner) => (Precision, Sd) switch
    {
        (null, null) => ScalePrior.OnEither(fallback, owner),
        ({ } precision, null) => ScalePrior.OnPrecision(precision, owner),
        (null, { } sd) => ScalePrior.OnSd(sd, owner),
        _ => throw new TesseraInputException($"{this} has priors on both precision and sd. Keep one."),
    };

    /// <summary>What each row multiplies the effect by.</summary>
    private protected double[] Weights(Table rows) =>
        By is null ? [.. Enumerable.Repeat(1.0, rows.RowCount)] : Variable.Column(By).EvaluateFinite(rows);

    private static string Spell(object value) => value switch
    {
        bool flag => flag ? "true" : "false",
        double number => Wording.Exact(number),
        string name => ColumnVariable.Spell(name),
        _ => $"{value}",
    };
}
