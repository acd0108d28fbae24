namespace Tessera.Tests;

/// <summary>The example data.</summary>
internal static class Sids
{
    public const string Formula = "sids74 ~ offset(log(births74)) + nonwhite74 + moran(id)";

    public static Table Data { get; } = TableFile.Read(Places.Example("ncsids.csv"));

    public static Graph Graph { get; } = GraphFile.Read(Places.Example("ncsids.gal"));

    public static FitOptions Quick { get; } = new() { Draws = 500, Device = DeviceKind.Cpu, Threads = 1 };

    public static RegressionModel Model(string effects) =>
        Tessera.Formula.Parse($"sids74 ~ offset(log(births74)) + {effects}", Family.Poisson);

    public static RegressionFit Fit(string effects, Table? data = null, FitOptions? options = null) =>
        Regression.Fit(Model(effects), data ?? Data, Graph, options ?? Quick);

    /// <summary>The data with one cell changed.</summary>
    public static Table With(this Table table, string column, int row, string? cell) =>
        table.With(column, table.Text(column).Select((old, i) => i == row ? cell : old));

    public static double[] Means(this RegressionFit fit) => [.. fit.Parameters.Select(parameter => parameter.Mean)];
}
