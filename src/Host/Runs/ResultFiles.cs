namespace Tessera.Host;

/// <summary>The text files of a finished run. docs/outputs.md describes them.</summary>
internal static class ResultFiles
{
    private const string Summary = "summary.csv", Fitted = "fitted.csv", FittedMap = "fitted.geojson", Effects = "effects", DrawsPrefix = "draws-";

    /// <summary>Whether a file or folder at the top of a run's folder has a name that a run writes.</summary>
    public static bool IsResultName(string name) =>
        name is Summary or Fitted or FittedMap or Effects or ReportPage.FileName or RunManifest.FileName or RunFolder.PosteriorName
        || (name.StartsWith(DrawsPrefix, StringComparison.Ordinal) && name.EndsWith(".csv", StringComparison.Ordinal));

    /// <summary>Each file's path within the folder, and how to write it. The manifest is last.</summary>
    public static List<(string Name, Action<TextWriter> Write)> Of(RegressionFit fit, string folder)
    {
        List<(string Name, Action<TextWriter> Write)> files =
        [
            (Summary, writer => CsvOutput.Write(writer, SummaryTable(fit))),
            (Fitted, writer => CsvOutput.Write(writer, fit.Fitted)),
            (ReportPage.FileName, writer => ReportPage.Write(writer, fit)),
        ];
        if (FitMap.Of(fit) is { } map)
        {
            files.Add((FittedMap, writer => GeoJsonFormat.Write(writer, fit.Fitted, map.RowOutlines)));
        }

        foreach (int chain in Enumerable.Range(0, fit.Chains))
        {
            files.Add(($"{DrawsPrefix}{chain + 1}.csv", writer => WriteDraws(writer, fit, chain)));
        }

        HashSet<string> taken = new(StringComparer.OrdinalIgnoreCase);
        foreach (var (term, effect) in fit.Effects)
        {
            string name = string.Concat(term.Take(100).Select(letter => char.IsLetterOrDigit(letter) || letter == '-' ? letter : '_'));
            while (!taken.Add(name))
            {
                name += "_";
            }

            files.Add(($"{Effects}/{name}.csv", writer => CsvOutput.Write(writer, effect)));
        }

        string[] names = [.. files.Select(file => file.Name)];
        files.Add((RunManifest.FileName, writer => writer.WriteLine(RunManifest.Json(fit, folder, names))));
        return files;
    }

    private static Table SummaryTable(RegressionFit fit) => new Table()
        .With("parameter", fit.Parameters.Select(parameter => parameter.Name))
        .With("mean", fit.Parameters.Select(parameter => parameter.Mean))
        .With("sd", fit.Parameters.Select(parameter => parameter.Sd))
        .With("mcse", fit.Parameters.Select(parameter => parameter.Mcse))
        .With("q2.5", fit.Parameters.Select(parameter => parameter.Lower))
        .With("q50", fit.Parameters.Select(parameter => parameter.Median))
        .With("q97.5", fit.Parameters.Select(parameter => parameter.Upper))
        .With("ess_bulk", fit.Parameters.Select(parameter => parameter.EssBulk))
        .With("ess_tail", fit.Parameters.Select(parameter => parameter.EssTail))
        .With("rhat", fit.Parameters.Select(parameter => parameter.RHat));

    /// <summary>Stan's layout: settings in comments, then lp__ and the parameters. No timings, so runs compare byte for byte.</summary>
    private static void WriteDraws(TextWriter writer, RegressionFit fit, int chain)
    {
        writer.Write($"""
            # model = tessera
            # method = sample (Default)
            #   sample
            #     num_samples = {fit.Draws}
            #     num_warmup = {fit.State.Warmup}
            #     save_warmup = 0
            #     thin = 1
            # id = {chain + 1}
            # random
            #   seed = {fit.State.Options.Seed}

            """);
        CsvOutput.Write(writer, fit.Parameters.Aggregate(
            new Table().With("lp__", fit.LogPosterior.Draws(chain)), (table, parameter) => table.With(parameter.Name, parameter.Draws(chain))));
    }
}
