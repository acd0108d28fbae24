using Tessera.Models.Families;
using Tessera.Models.Priors;

namespace Tessera.Models.Context;

/// <summary>What a term may use while it compiles.</summary>
/// <param name="Name">The term's name in the results.</param>
/// <param name="Rows">The data.</param>
/// <param name="Covariates">The columns of the fixed effects' design.</param>
/// <param name="Span">What those span, with the trends of earlier terms.</param>
/// <param name="Units">The units of the linear predictor.</param>
/// <param name="CoefficientSd">The prior standard deviation of a coefficient.</param>
/// <param name="Setting">What is shared by the whole compilation.</param>
internal sealed record TermContext(
    string Name,
    Table Rows,
    IReadOnlyList<double[]> Covariates,
    ColumnSpan Span,
    PredictorUnits Units,
    double CoefficientSd,
    CompileSetting Setting
)
{
    /// <summary>What the names of its predictor's results begin with, in a model that has several.</summary>
    public string Prefix { get; init; } = "";

    /// <summary>Null for images.</summary>
    public Training? Training { get; init; }

    /// <summary>See <see cref="CoefficientPrior.IsScaled"/>.</summary>
    public bool HasScaledPrior { get; init; }

    /// <summary>The graph, which the compiler has checked is there for any term with a node column.</summary>
    public Graph Graph => Setting.Graph!;

    /// <summary>The default prior of a term's size: one chance in twenty that its typical sd is above one unit.</summary>
    public Prior DefaultScale => Prior.PenalisedComplexity(u: Units.Spread, alpha: 0.05);

    /// <summary>A typical sd from which to seek the mode.</summary>
    public double StartingSd => Units.Spread / 3;

    /// <summary>The context of an effect that is multiplied by a column of some size. Default priors are for that product.</summary>
    public TermContext MultipliedBy(double size) => this with
    {
        Units = Units with { Spread = Units.Spread / size },
        CoefficientSd = HasScaledPrior ? CoefficientSd / size : CoefficientSd,
    };

    /// <summary>Each row's node.</summary>
    public int[] Nodes(Table rows, string column) => Graph.NodesOf(rows, column, Setting.Notes);

    /// <summary>
    /// Computes matrices once for the life of a run, and saves them with it under <paramref name="what"/>. Eigenvectors
    /// are not unique, so a run that is opened again must get back the very ones that its draws refer to.
    /// </summary>
    public Matrix[] Remember(string what, Func<Matrix[]> compute) =>
        Setting.Remembered.TryGetValue($"{Name}: {what}", out var matrices) ? matrices : Setting.Remembered[$"{Name}: {what}"] = compute();

    /// <summary>Whether a key among the remembered matrices is one of a term's own.</summary>
    public static bool IsOwn(string term, string key) => key.StartsWith($"{term}: ", StringComparison.Ordinal);
}
