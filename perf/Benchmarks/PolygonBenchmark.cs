namespace Tessera.Perf;

internal static class PolygonBenchmark
{
    private const int Rows = 250, Columns = 400, StepsPerSide = 12;

    /// <summary>A warped grid, so that the number of neighbours is known. Each cell has 48 vertices.</summary>
    public static void Run()
    {
        var cells = Enumerable.Range(0, Rows * Columns).ToList();
        string path = Bench.Scratch("polygons.geojson");
        OutputFile.WriteText(
            path,
            overwrite: true,
            writer =>
                GeoJsonFormat.Write(
                    writer,
                    new Table().With("id", cells.Select(cell => $"{cell}")),
                    new(cells.ConvertAll(cell => Cell(cell % Columns, cell / Columns)), null)
                )
        );

        foreach (var (rule, corners) in new[] { ("queen", 2 * (Rows - 1) * (Columns - 1)), ("rook", 0) })
        {
            var usage = Bench.Tessera(
                "graph",
                path,
                "--id",
                "id",
                "--contiguity",
                rule,
                "--out",
                Bench.Scratch("polygons.gal"),
                "--overwrite"
            );
            int expected = Rows * (Columns - 1) + Columns * (Rows - 1) + corners;
            Console.WriteLine($"{rule}, from {new FileInfo(path).Length >> 20} MB of GeoJSON: {usage}");
            Target.AtMost(
                "edges more or fewer than the grid's",
                Math.Abs(GraphFile.Read(Bench.Scratch("polygons.gal")).EdgeCount - expected),
                0
            );
            Target.AtMost("seconds for the whole command", usage.WallSeconds, 20);
        }
    }

    private static Outline Cell(int column, int row) => new([[[.. Enumerable.Range(0, 4 * StepsPerSide + 1).SelectMany(step =>
    {
        double along = (double)(step % StepsPerSide) / StepsPerSide;
        var (x, y) = (step / StepsPerSide % 4) switch { 0 => (along, 0.0), 1 => (1, along), 2 => (1 - along, 1), _ => (0, 1 - along) };
        (x, y) = (x + column, y + row);
        return new[] { Math.Round(x + 0.1 * Math.Sin(5 * y), 6), Math.Round(y + 0.1 * Math.Sin(7 * x), 6) };
    })]]]);
}
