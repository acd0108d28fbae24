using Tessera.Models.Locations;
using Tessera.Models.Priors;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Terms;

/// <summary>What a term's levels are, which decides how it is drawn.</summary>
internal enum EffectShape
{
    /// <summary>The graph's nodes.</summary>
    Map,

    /// <summary>The graph's nodes at each time in turn.</summary>
    MapsOverTime,

    /// <summary>Ascending values of one number.</summary>
    Curve,

    /// <summary>A square grid of two numbers.</summary>
    Surface,

    /// <summary>Labels with no order.</summary>
    Groups,

    /// <summary>Positions in the plane.</summary>
    Points,
}

/// <summary>Draws a term's coefficients for new rows, given one draw of its fitted ones and of its unbounded hyperparameters.</summary>
internal delegate double[] Extension(double[] coefficients, double[] theta, Func<RandomStream> nextStream);

/// <summary>Changes one draw of a term's coefficients, or of its reported hyperparameters, where that takes several of those.</summary>
internal delegate void Finishing(Span<double> coefficients, Span<double> reported);

/// <summary>A term bound to its data: its design, its prior and the words that describe them.</summary>
internal sealed record CompiledTerm
{
    public string Name { get; init; } = "";

    public required EffectShape Shape { get; init; }

    /// <summary>The columns that label the effect's levels.</summary>
    public required Table Levels { get; init; }

    /// <summary>The effect at each level, as a function of the term's coefficients.</summary>
    public required DesignBlock Effect { get; init; }

    /// <summary>The term's share of the linear predictor, for any rows.</summary>
    public required Func<Table, DesignBlock> Design { get; init; }

    /// <summary>The priors of the coefficients, one field after another.</summary>
    public required IReadOnlyList<FieldPrior> Priors { get; init; }

    public required IReadOnlyList<ModelHyperparameter> Hyperparameters { get; init; }

    /// <summary>The effect's prior, in a sentence.</summary>
    public required string Description { get; init; }

    /// <summary>
    /// Coefficient vectors, such as a straight line, that the penalty does not restrain and the constraints remove.
    /// <see cref="Term.Compile"/> gives each a coefficient of its own, unless the model has it already.
    /// </summary>
    public IReadOnlyList<double[]> Trends { get; init; } = [];

    /// <summary>Set for a term at points.</summary>
    public PointLayout? Points { get; init; }

    /// <summary>How to draw the coefficients that some rows' design has after the fitted ones; null if it has none.</summary>
    public Func<Table, Extension?> Extend { get; init; } = _ => null;

    /// <summary>Whether a column multiplies it.</summary>
    public bool IsSlope { get; init; }

    /// <summary>Is applied to each draw before it is kept.</summary>
    public Finishing? Finish { get; init; }

    /// <summary>Another predictor's term that this one repeats, times its only hyperparameter.</summary>
    public CompiledTerm? Source { get; init; }

    /// <summary>The hyperparameters that <see cref="Extend"/> is given: its own, and then any source's.</summary>
    public IReadOnlyList<ModelHyperparameter> Kept => [.. Hyperparameters, .. Source?.Hyperparameters ?? []];

    /// <summary>If the effect is several of one shape in turn, their labels. The last column of the levels has them too.</summary>
    public IReadOnlyList<string> Panels { get; init; } = [];

    /// <summary>Whether nothing but its prior holds the effect's mean over the areas, which therefore trades with the intercept.</summary>
    public bool HasFreeLevel { get; init; }

    /// <summary>What the effect is called once its mean over the areas is taken away, in each draw.</summary>
    public string CentredName => $"{Name}.centred";

    /// <summary>Whether it is one predictor's share of a joint term, which holds its prior.</summary>
    public bool IsJoint => Priors.Count == 0;

    public bool IsSpatial => Shape is EffectShape.Map or EffectShape.MapsOverTime or EffectShape.Points;

    /// <summary>Each of the <see cref="Panels"/> as a term of its own, to be drawn, with its rows of the effect's table.</summary>
    public IEnumerable<(CompiledTerm Term, Table Effect)> Split(Table effect)
    {
        if (Panels.Count == 0)
        {
            return [(this, effect)];
        }

        int size = Levels.RowCount / Panels.Count;
        return Panels.Select((label, k) =>
        {
            int[] rows = [.. Enumerable.Range(k * size, size)];
            return (this with { Name = $"{Name} ({label})", Levels = Levels.SelectRows(rows), Panels = [] }, effect.SelectRows(rows));
        });
    }
}
