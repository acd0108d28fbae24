using System.Text;

namespace Tessera.Tests;

/// <summary>Reads text as a user's file.</summary>
internal static class Written
{
    public static Table Table(string text, TableOptions? options = null) =>
        TableFile.Read(InputBytes.Of("data.csv", Encoding.UTF8.GetBytes(text)), options ?? new());

    /// <summary>A table of ids, counts and one more column, x, whose cells are given with bars between them.</summary>
    public static Table WithColumn(string cells, TableOptions? options = null)
    {
        var rows = cells.Split('|').Select((cell, row) => $"a{row},{10 + row * 7 % 5},\"{cell}\"\n");
        return Table("id,y,x\n" + string.Concat(rows), options);
    }

    /// <summary>A quick fit of counts, for tests of what goes into one.</summary>
    public static RegressionFit Fit(string formula, Table data, Graph? graph = null, bool dropMissing = false, string? folder = null) =>
        Regression.Fit(
            Formula.Parse(formula, Family.Poisson) with { DropMissing = dropMissing },
            data,
            graph,
            new() { Chains = 1, Draws = 100, Warmup = 30, Threads = 1, Folder = folder });

    public static void Says(IEnumerable<string> notes, params string[] phrases) =>
        Assert.Contains(notes, note => phrases.All(phrase => note.Contains(phrase, StringComparison.Ordinal)));
}
