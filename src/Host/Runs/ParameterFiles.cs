using Tessera.Host.Files;
using Tessera.Host.Tables;

namespace Tessera.Host.Runs;

/// <summary>The files of parameters whose every draw is kept.</summary>
internal static class ParameterFiles
{
    public static ResultFile Summary(IReadOnlyList<ParameterSummary> parameters) => ResultFile.Csv(RunFiles.Summary, new Table()
        .With("parameter", parameters.Select(parameter => parameter.Name))
        .With("mean", parameters.Select(parameter => parameter.Mean))
        .With("sd", parameters.Select(parameter => parameter.Sd))
        .With("mcse", parameters.Select(parameter => parameter.Mcse))
        .With("q2.5", parameters.Select(parameter => parameter.Lower))
        .With("q50", parameters.Select(parameter => parameter.Median))
        .With("q97.5", parameters.Select(parameter => parameter.Upper))
        .With("ess_bulk", parameters.Select(parameter => parameter.EssBulk))
        .With("ess_tail", parameters.Select(parameter => parameter.EssTail))
        .With("rhat", parameters.Select(parameter => parameter.RHat))
        .With("hdi_lower", parameters.Select(parameter => parameter.HdiLower))
        .With("hdi_upper", parameters.Select(parameter => parameter.HdiUpper)));

    /// <summary>The same columns, with each estimate as the mean and the median, and no diagnostics.</summary>
    public static ResultFile Summary(IReadOnlyList<ParameterEstimate> estimates)
    {
        double[] values = [.. estimates.Select(one => one.Value)],
            none = [.. estimates.Select(_ => double.NaN)];
        return ResultFile.Csv(
            RunFiles.Summary,
            new Table()
                .With("parameter", estimates.Select(one => one.Name))
                .With("mean", values)
                .With("sd", estimates.Select(one => one.StandardError))
                .With("mcse", none)
                .With("q2.5", estimates.Select(one => one.Lower))
                .With("q50", values)
                .With("q97.5", estimates.Select(one => one.Upper))
                .With("ess_bulk", none)
                .With("ess_tail", none)
                .With("rhat", none)
                .With("hdi_lower", none)
                .With("hdi_upper", none)
        );
    }

    public static IEnumerable<ResultFile> Draws(FittedModel fit, IReadOnlyList<(string Name, ParameterSummary Parameter)> columns) =>
        Enumerable.Range(0, fit.Chains).Select(chain =>
            ResultFile.Text($"{RunFiles.DrawsPrefix}{chain + 1}.csv", writer => WriteDraws(writer, fit, columns, chain)));

    /// <summary>Stan's layout: settings in comments, then the columns. No timings, so runs compare byte for byte.</summary>
    private static void WriteDraws(
        TextWriter writer,
        FittedModel fit,
        IReadOnlyList<(string Name, ParameterSummary Parameter)> columns,
        int chain
    )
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
        CsvOutput.Write(writer, columns.Aggregate(new Table(), (table, column) => table.With(column.Name, column.Parameter.Draws(chain))));
    }
}
