namespace Tessera.Tests;

/// <summary>The elementary functions, in units in the last place, over their whole range.</summary>
internal static class FunctionChecks
{
    private const double Infinity = double.PositiveInfinity, NaN = double.NaN;

    // The rows of TabulateFunctions.
    private const int Exp = 0,
        Log = 1,
        Log1P = 2,
        LogGamma = 3,
        Cdf = 4,
        LogCdf = 5,
        Quantile = 6,
        Digamma = 7,
        Trigamma = 8,
        MeanShift = 9;

    [KernelCheck]
    public static void ExpAndLog(Device device, Workspace memory)
    {
        double[] exponents = [.. Enumerable.Range(0, 200).Select(i => -744.9 + 7.3091 * i), 1e-20, -1e-9, 0.3466];
        double[] magnitudes = [.. exponents.Select(Math.Exp), 1 + 1e-8, 1 - 1e-12, 0.7071, 1.4143, double.MaxValue];
        WithinUlps(device, memory, Exp, exponents, exponents.Select(Math.Exp), ulps: 2);
        WithinUlps(device, memory, Log, magnitudes, magnitudes.Select(x => Math.Log(x)), ulps: 2);

        double[] small = [1e-300, 1e-17, -3e-9, 1e-8, 1e-6];
        WithinUlps(
            device,
            memory,
            Log1P,
            [.. small, -0.75, 3, 1e300],
            [.. small.Select(x => x - x * x / 2 + x * x * x / 3), Math.Log(0.25), Math.Log(4), Math.Log(1e300)],
            ulps: 2
        );
    }

    [KernelCheck]
    public static void SpecialFunctions(Device device, Workspace memory)
    {
        var table = TableFile.Read(Places.Fixture("functions.csv"));
        var (rows, points, values) = (table.Numbers("row"), table.Numbers("x"), table.Numbers("value"));

        // ln Γ and Φ⁻¹ have roots, near which their error is absolute.
        foreach (
            var (row, ulps, floor) in new[]
            {
                (LogGamma, 8, 8.0),
                (Cdf, 8, 0),
                (LogCdf, 8, 0),
                (Quantile, 8, 1),
                (Digamma, 500, 1),
                (Trigamma, 500, 1),
                (MeanShift, 8, 1),
            }
        )
        {
            int[] mine = table.RowsWhere(i => rows[i] == row);
            WithinUlps(device, memory, row, [.. mine.Select(i => points[i])], mine.Select(i => values[i]), ulps, floor);
        }
    }

    [KernelCheck]
    public static void EdgesOfTheFunctions(Device device, Workspace memory)
    {
        double[] points = [NaN, -Infinity, Infinity, 0, -1, 1, 710, -746];
        var table = Tabulate(device, memory, points);
        Check.Close([NaN, 0, Infinity, 1, Math.Exp(-1), Math.E, Infinity, 0], table.Row(Exp).ToArray());
        Check.Close([NaN, NaN, Infinity, -Infinity, NaN, 0], table.Row(Log)[..6].ToArray());
        Check.Close([NaN, NaN, Infinity, 0, -Infinity], table.Row(Log1P)[..5].ToArray());
        Check.Close([NaN, NaN, Infinity, Infinity, NaN, 0], table.Row(LogGamma)[..6].ToArray());
        Check.Close([NaN, 0, 1, 0.5], table.Row(Cdf)[..4].ToArray());
        Check.Close([NaN, -Infinity, 0, Math.Log(0.5)], table.Row(LogCdf)[..4].ToArray());
        Check.Close([NaN, NaN, NaN, -Infinity, NaN, Infinity], table.Row(Quantile)[..6].ToArray());
    }

    private static Matrix Tabulate(Device device, Workspace memory, double[] points)
    {
        var table = memory.Matrix(TabulateFunctions.Count, points.Length);
        device.Run(new TabulateFunctions(memory.Upload(points), table));
        return device.Read(table);
    }

    private static void WithinUlps(
        Device device, Workspace memory, int row, double[] points, IEnumerable<double> expected, int ulps, double floor = 0)
    {
        Assert.NotEmpty(points);
        foreach (var (x, wanted, got) in points.Zip(expected, Tabulate(device, memory, points).Row(row).ToArray()))
        {
            double size = Math.Max(Math.Abs(wanted), floor), error = Math.Abs(got - wanted) / (Math.BitIncrement(size) - size);
            Assert.True(error <= ulps, $"function {row} at {x:R} is {got:R}, {error} ulps from {wanted:R}");
        }
    }
}
