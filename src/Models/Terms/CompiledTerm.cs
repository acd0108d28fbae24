namespace Tessera.Models;

/// <summary>A term bound to its data: its design, its prior and the words that describe them.</summary>
internal sealed class CompiledTerm
{
    public required string Name { get; init; }

    public required Term Source { get; init; }

    /// <summary>The effect's levels, with the columns that label them.</summary>
    public required Table Levels { get; init; }

    /// <summary>The effect at each level, as a function of the term's coefficients.</summary>
    public required DesignBlock Effect { get; init; }

    /// <summary>The term's share of the linear predictor, for any rows.</summary>
    public required Func<Table, DesignBlock> Design { get; init; }

    /// <summary>Coefficient j has prior precision Fixed[j] + τ · Penalty[j].</summary>
    public required double[] Fixed { get; init; }

    public required double[] Penalty { get; init; }

    public required ModelHyperparameter Precision { get; init; }

    /// <summary>The effect's prior, in a sentence.</summary>
    public required string Description { get; init; }
}
