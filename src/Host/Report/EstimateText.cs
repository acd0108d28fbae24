using System.Globalization;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Report;

/// <summary>A parameter's figures, each to the digits that mean something. The report and the console share this source.</summary>
internal sealed record EstimateText(string Median, string Lower, string Upper, string Mean, string Sd, string Mcse, string Ess, string RHat)
{
    private const string Meaningless = "-";

    public required string HdiLower { get; init; }

    public required string HdiUpper { get; init; }

    public static EstimateText Of(ParameterSummary parameter)
    {
        bool hasMean = parameter.HasStableMean;
        return new(
            Quantile(parameter.Median),
            Quantile(parameter.Lower),
            Quantile(parameter.Upper),
            hasMean ? Wording.Estimate(parameter.Mean, parameter.Sd) : Meaningless,
            hasMean ? Wording.Estimate(parameter.Sd, parameter.Sd) : Meaningless,
            hasMean ? Wording.Rounded(parameter.Mcse, 2) : Meaningless,
            parameter.EssBulk.ToString("F0", CultureInfo.InvariantCulture),
            parameter.RHat.ToString("F3", CultureInfo.InvariantCulture))
        {
            HdiLower = Quantile(parameter.HdiLower),
            HdiUpper = Quantile(parameter.HdiUpper),
        };

        string Quantile(double value) => hasMean ? Wording.Bound(value, parameter.Sd) : Wording.Rounded(value);
    }

    /// <summary>What a reader needs in order to match a table with <c>summary.csv</c>; null if nothing.</summary>
    public static string? Footnote(IReadOnlyList<ParameterSummary> parameters)
    {
        List<string> sentences = [];
        if (parameters.Where(parameter => parameter.AsSd is not null).Select(parameter => parameter.Name).ToList() is [_, ..] converted)
        {
            sentences.Add($"Shown as an sd: {Wording.FirstFew(converted)}.");
        }

        if (parameters.Any(parameter => !(parameter.AsSd ?? parameter).HasStableMean))
        {
            sentences.Add("A dash stands for a figure that a very long tail leaves without meaning.");
        }

        return sentences.Count == 0 ? null : string.Join(' ', sentences);
    }
}
