namespace Tessera.Models.Locations;

/// <summary>What maps and predictions need of a term at points.</summary>
internal sealed record PointLayout(Sites Sites)
{
    /// <summary>Set if the term's levels are a grid's cells.</summary>
    public double? CellHeight { get; init; }

    /// <summary>The rows that lie beyond the term's mesh, if it has one.</summary>
    public Func<Table, int[]>? Outside { get; init; }

    /// <summary>The curve by which its rank was chosen.</summary>
    public Matrix? RankSearch { get; init; }
}
