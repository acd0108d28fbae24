namespace Tessera.Models.Preparation;

/// <summary>A new fit's table and graph, with the models that are to use them.</summary>
internal sealed record FitInput(Table Table, Graph? Graph, IReadOnlyList<RegressionModel> Models, Notes Notes)
{
    /// <summary>
    /// The rules that settle what a file alone could not, from the model and the graph. A run saves their result, and does not apply them
    /// again when it is opened.
    /// </summary>
    private static readonly Func<FitInput, FitInput>[] Rules =
    [
        AreaIds.DropHeaderFromGraph,
        AreaIds.RestoreNA,
        AreaIds.AlignNumbering,
        TimeColumns.Read,
        BoundCells.Read,
        NumberColumns.UseMeasurements,
        NumberColumns.CheckPoints,
        NumberColumns.RepeatRemarks,
    ];

    /// <summary>Whether the fit can allow for a response such as &lt;5. If not, such cells are missing.</summary>
    public bool TakesBounds { get; init; } = true;

    public ColumnUses Uses { get; } = new(Models);

    public FitInput Prepared() => Rules.Aggregate(this, (input, rule) => rule(input));
}
