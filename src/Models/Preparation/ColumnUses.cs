using Tessera.Models.Data;

namespace Tessera.Models.Preparation;

/// <summary>The parts that a column can play in a model. A column that plays none of them holds ids or categories.</summary>
[Flags]
internal enum ColumnUse
{
    None = 0,

    /// <summary>It stands bare among the covariates, where numbers are a slope and text is a factor.</summary>
    Covariate = 1,

    /// <summary>It is the time of a random walk, a seasonal term or a space-time term.</summary>
    Time = 2,

    /// <summary>It is the argument of a spline, a polynomial or <c>scale()</c>, for which its origin and unit do not matter.</summary>
    Curve = 4,

    /// <summary>Its numbers are used just as they are: in arithmetic, in the response, or as coordinates.</summary>
    Value = 8,

    /// <summary>The uses for which text will not do.</summary>
    Number = Time | Curve | Value,
}

/// <summary>What some models do with each column.</summary>
internal sealed class ColumnUses
{
    private readonly Dictionary<string, ColumnUse> uses = [];

    public ColumnUses(IEnumerable<RegressionModel> models)
    {
        foreach (var model in models)
        {
            Add(model.ColumnsUsed, ColumnUse.None);
            Add(model.Offsets.Append(model.Response).SelectMany(variable => variable.ColumnsUsed), ColumnUse.Value);
            Add(model.TrialCount?.ColumnsUsed ?? [], ColumnUse.Value);
            Add(model.Details.Except([model.Censored]).SelectMany(variable => variable!.ColumnsUsed), ColumnUse.Value);
            foreach (var part in model.AllCovariates.Concat(model.AllTerms.OfType<CorrelatedTerm>().SelectMany(term => term.Slopes))
                .SelectMany(InteractionVariable.PartsOf))
            {
                Add(part.ColumnsUsed, UseIn(part));
            }

            foreach (var term in model.AllTerms.Select(term => (term as SharedTerm)?.Source?.Term ?? term))
            {
                Add(term.Columns.Where(column => column != term.NodeColumn), UseIn(term));
                Add(term.By is null || term.ByFactor ? [] : [term.By], ColumnUse.Value);
            }
        }
    }

    public bool Includes(Column column) => uses.ContainsKey(column.Name);

    /// <summary>Whether the column plays any of these parts.</summary>
    public bool Has(Column column, ColumnUse parts) => (uses.GetValueOrDefault(column.Name) & parts) != 0;

    private static ColumnUse UseIn(Variable part) => part switch
    {
        FactorVariable => ColumnUse.None,
        ColumnVariable => ColumnUse.Covariate,
        ScaledVariable { Argument: ColumnVariable } or PolynomialVariable { Argument: ColumnVariable } => ColumnUse.Curve,
        _ => ColumnUse.Value,
    };

    private static ColumnUse UseIn(Term term) => term switch
    {
        IidTerm or CorrelatedTerm => ColumnUse.None,
        RandomWalkTerm or Ar1Term or SeasonalTerm or SpaceTimeTerm => ColumnUse.Time,
        SplineTerm or TensorSplineTerm => ColumnUse.Curve,
        _ => ColumnUse.Value,
    };

    private void Add(IEnumerable<string> columns, ColumnUse use)
    {
        foreach (string column in columns)
        {
            uses[column] = uses.GetValueOrDefault(column) | use;
        }
    }
}
