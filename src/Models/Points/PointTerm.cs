namespace Tessera;

/// <summary>A smooth effect over the plane, for rows that are at points.</summary>
public abstract class PointTerm : Term
{
    private protected PointTerm(string x, string y) => Columns = [Arguments.NotNull(x), Arguments.NotNull(y)];

    /// <summary>
    /// Whether the columns are longitude and latitude in degrees, which are then projected to kilometres. By default they are
    /// if their file says so, or their names, as <c>lon</c> and <c>lat</c> do.
    /// </summary>
    public bool? LonLat { get; init; }

    internal sealed override IReadOnlyList<string> Columns { get; }
}
