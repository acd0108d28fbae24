namespace Tessera.Models.Data;

/// <summary>What to call a table, and its rows, in a message.</summary>
internal sealed record TableSource(string Name, string RowWord, IReadOnlyList<InputFile> Files)
{
    public static TableSource Memory { get; } = new("The table", "row", []);

    /// <summary>How the user has said that its dates are written.</summary>
    public DateOrder? DateOrder { get; init; }
}
