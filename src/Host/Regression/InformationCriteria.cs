using Tessera.Host.Files;
using Tessera.Host.Regression;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Pointwise;

namespace Tessera;

/// <summary>How well a model predicts its data. For DIC and WAIC lower is better; for <see cref="ElpdLoo"/>, higher.</summary>
public sealed class InformationCriteria
{
    internal const double HighestParetoShape = 0.7;

    internal InformationCriteria(IReadOnlyList<ResponseFit> responses)
        : this([.. responses.SelectMany(response => response.Scores)], responses.Sum(response => response.LogLikelihoodAtMean))
    {
    }

    /// <param name="scores">Those of the rows with a response.</param>
    /// <param name="logLikelihoodAtMean">See <see cref="ResponseFit.LogLikelihoodAtMean"/>.</param>
    internal InformationCriteria(IReadOnlyList<PointwiseScore> scores, double logLikelihoodAtMean)
    {
        double meanDeviance = -2 * scores.Sum(score => score.MeanLog), logPredictive = scores.Sum(score => score.LogMean);
        DicParameters = meanDeviance + 2 * logLikelihoodAtMean;
        Dic = meanDeviance + DicParameters;
        WaicParameters = scores.Sum(score => score.VarianceLog);
        Waic = -2 * (logPredictive - WaicParameters);
        WaicSe = 2 * StandardErrorOfSum(scores.Select(score => score.LogMean - score.VarianceLog));
        ElpdLoo = scores.Sum(score => score.LeaveOneOut);
        ElpdLooSe = StandardErrorOfSum(scores.Select(score => score.LeaveOneOut));
        LooParameters = logPredictive - ElpdLoo;
        UnreliableRows = scores.Count(score => !(score.ParetoShape <= HighestParetoShape));
    }

    /// <summary>The deviance information criterion (Spiegelhalter et al. 2002).</summary>
    public double Dic { get; }

    /// <summary>The posterior mean deviance: DIC less <see cref="DicParameters"/>.</summary>
    public double MeanDeviance => Dic - DicParameters;

    /// <summary>DIC's effective number of parameters.</summary>
    public double DicParameters { get; }

    /// <summary>Watanabe's (2010) criterion, on the deviance scale.</summary>
    public double Waic { get; }

    /// <summary>The standard error of <see cref="Waic"/>.</summary>
    public double WaicSe { get; }

    /// <summary>WAIC's effective number of parameters.</summary>
    public double WaicParameters { get; }

    /// <summary>The summed log predictive density of each row left out, by Pareto-smoothed importance sampling.</summary>
    public double ElpdLoo { get; }

    /// <summary>The standard error of <see cref="ElpdLoo"/>.</summary>
    public double ElpdLooSe { get; }

    /// <summary>LOO's effective number of parameters.</summary>
    public double LooParameters { get; }

    /// <summary>The number of rows whose Pareto shape is above 0.7, where the LOO approximation is unreliable.</summary>
    public int UnreliableRows { get; }

    internal static double StandardErrorOfSum(IEnumerable<double> terms)
    {
        double[] values = [.. terms];
        return Math.Sqrt(values.Length * ChainDiagnostics.Moments(values).Variance);
    }

    internal void Describe(System.Text.Json.Utf8JsonWriter json)
    {
        json.WriteNumbers("dic", ("value", Dic), ("parameters", DicParameters), ("mean_deviance", MeanDeviance));
        json.WriteNumbers("waic", ("value", Waic), ("se", WaicSe), ("parameters", WaicParameters));
        json.WriteNumbers("loo", ("elpd", ElpdLoo), ("se", ElpdLooSe), ("parameters", LooParameters), ("unreliable_rows", UnreliableRows));
    }
}
