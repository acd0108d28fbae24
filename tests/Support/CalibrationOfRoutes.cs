namespace Tessera.Tests;

/// <summary>The same data on a square of pixels, as images for the Krylov route and as a table for the Cholesky route.</summary>
/// <param name="Side">The square's side.</param>
/// <param name="Subjects">Columns with a number for each subject.</param>
/// <param name="Images">Columns with a number for each subject's pixel.</param>
internal sealed record CalibrationOfRoutes(int Side, Table Subjects, Dictionary<string, double[][]> Images)
{
    public Func<int, bool> IsInside { get; init; } = _ => true;

    private int[] Pixels => [.. Enumerable.Range(0, Side * Side).Where(IsInside)];

    /// <summary>Schmidt's (2017, §5.1) dense set-up: y = 3.8 − 0.2 g + f z + noise of precision 5.</summary>
    public static CalibrationOfRoutes Dense(int side, int subjects)
    {
        var random = new Random(1);
        double[] z = [.. Enumerable.Range(0, subjects).Select(_ => 2 * random.NextDouble() - 1)],
            g = [.. z.Select((_, subject) => (double)(subject % 2))];
        double[][] y =
        [
            .. z.Select(
                (_, subject) =>
                    Sample
                        .Normals(side * side, subject)
                        .Select(
                            (noise, pixel) =>
                                (double)
                                    (float)(
                                        3.8
                                        - 0.2 * g[subject]
                                        + 2 * z[subject] * (pixel % side / (double)side - 0.5) * (pixel / side / (double)side - 0.5)
                                        + noise / Math.Sqrt(5)
                                    )
                        )
                        .ToArray()
            ),
        ];
        return new(side, new Table().With("z", z).With("g", g), new() { ["y"] = y });
    }

    /// <summary>His sparse one: a 1 in a share of the pixels, which he set at 0.7%.</summary>
    public static CalibrationOfRoutes Sparse(int side, double share = 0.007)
    {
        var random = new Random(2);
        return new(
            side,
            new(),
            new()
            {
                ["y"] =
                [
                    [.. Enumerable.Range(0, side * side).Select(_ => random.NextDouble() < share ? 1.0 : 0)],
                ],
            }
        );
    }

    public static string Fixed(double logPrecision) => $"precision=gamma(shape=1e6, rate={1e6 / Math.Exp(logPrecision):R})";

    /// <summary>Unless the model says otherwise, the noise is independent, as it is on the Cholesky route.</summary>
    public ImageFit Krylov(RegressionModel model, FitOptions options, IProgress<FitProgress>? progress = null) => ImageRegression.Fit(
        model with { Noise = model.Noise ?? ImageNoise.Independent },
        Subjects,
        Picture(Enumerable.Range(0, Side * Side).Select(pixel => IsInside(pixel) ? 1.0 : 0)),
        Images.ToDictionary(column => column.Key, IReadOnlyList<Image> (column) => [.. column.Value.Select(Picture)]),
        options: options,
        progress: progress);

    /// <summary>
    /// Fits the model with <c>icar(id, …)</c> for each <c>field(…)</c>, and for smooth noise an <c>iid</c> of the subjects.
    /// </summary>
    public RegressionFit Cholesky(RegressionModel model, FitOptions options)
    {
        int[] pixels = Pixels;
        var graph = new VoxelLattice(new(Side, Side, 1), pixels, 6).GraphOf([.. Enumerable.Range(0, pixels.Length)]);
        var table = new Table().With("id", Images["y"].SelectMany(_ => graph.Ids));
        table = Images.Aggregate(
            table,
            (made, column) => made.With(column.Key, column.Value.SelectMany(image => pixels.Select(pixel => image[pixel])))
        );
        table = Subjects.ColumnNames.Aggregate(
            table,
            (made, name) => made.With(name, Subjects.Numbers(name).SelectMany(value => pixels.Select(_ => value)))
        );
        string formula = $"{model}".Replace("field(", "icar(id, ").Replace(", )", ")");
        if (model.Noise == ImageNoise.Smooth)
        {
            table = table.With("subject", Images["y"].SelectMany((_, subject) => pixels.Select(_ => $"s{subject}")));
            formula += " + iid(subject, name=subject_level, sd=pc(u=1, alpha=0.05))";
        }

        return Regression.Fit(model with { Terms = Formula.Parse(formula, model.Family).Terms, Noise = null }, table, graph, options);
    }

    /// <summary>
    /// How many joint Monte Carlo errors apart the routes are: in each parameter's median, and in the last field's mean and sd at
    /// some pixels.
    /// </summary>
    public List<(string Name, double Errors)> Compare(RegressionModel model, FitOptions options)
    {
        var (krylov, cholesky) = (Krylov(model, options), Cholesky(model, options));
        List<(string, double)> gaps =
        [
            .. krylov.Parameters.Select(own => (own.Name, Gap(own, cholesky[own.Name.Replace("field", "icar")]))),
        ];

        // The Cholesky route's draws of the field with its level.
        var (map, draws, level) = (
            krylov.Maps[^1],
            cholesky.State.Draws,
            cholesky.Compiled.CoefficientNames.ToList().IndexOf(krylov.State.Design.Fields[^1].Term.LevelName)
        );
        double least = krylov.Traces.Min(trace => trace.EssBulk);
        foreach (int node in Enumerable.Range(0, 12).Select(i => i * (Pixels.Length - 1) / 11))
        {
            int place = cholesky.Compiled.Design.Start(model.Terms.Count) + node;
            var exact = ChainDiagnostics.Of(
                Matrix.Build(draws.Chains, draws.Fields.Count, (chain, t) => draws.Fields[t][chain, place] + draws.Fields[t][chain, level])
            );
            gaps.Add(
                ($"mean at {node}", (map.Mean.Volume()[Pixels[node]] - exact.Mean) / double.Hypot(exact.Mcse, exact.Sd / Math.Sqrt(least)))
            );
            gaps.Add(($"sd at {node}", (map.Sd.Volume()[Pixels[node]] / exact.Sd - 1) / Math.Sqrt(1 / exact.EssTail + 1 / least)));
        }

        return gaps;
    }

    /// <summary>By the share of draws below the other's median, since a precision may have no mean.</summary>
    public static double Gap(ParameterSummary one, ParameterSummary other)
    {
        Matrix first = Below(one),
            second = Below(other);
        return (first.Values.Average() - second.Values.Average())
            / double.Hypot(ChainDiagnostics.MeanError(first), ChainDiagnostics.MeanError(second));

        Matrix Below(ParameterSummary parameter) =>
            new(4, parameter.AllDraws.Length / 4, Array.ConvertAll(parameter.AllDraws, draw => draw < other.Median ? 1.0 : 0));
    }

    private Image Picture(IEnumerable<double> values) => new(new(Side, Side, 1), values.Select(value => (float)value).ToArray());
}
