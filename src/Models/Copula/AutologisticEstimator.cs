using Tessera.Models.Priors;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Bootstrap;

namespace Tessera.Models.Copula;

/// <summary>
/// The autologistic models of Hughes and Haran (2013, §3), by Besag's pseudolikelihood, with percentile intervals from exact
/// draws.
/// </summary>
internal sealed class AutologisticEstimator(AreaData data, bool isCentred, BootstrapSetting setting)
{
    public const string Method = "pseudolikelihood, with a parametric bootstrap";

    private readonly (double[] Coefficients, Matrix Root) plain = data.PlainFit(setting.Device, Family.Bernoulli, setting.Cancellation);

    /// <summary>About η's standard error. The parameters here are the whitened coefficients, and η in this unit.</summary>
    private readonly double unit = 3 / Math.Sqrt(data.Adjacency.Values.Length);

    /// <summary>Each node's log odds when all its neighbours are zero.</summary>
    public static double[] Baseline(AreaData data, double[] parameters, bool isCentred)
    {
        double[] eta = data.Predictor(parameters);
        Vectors.AddScaled(eta, isCentred ? -parameters[^1] : 0, data.Adjacency.Apply(Array.ConvertAll(eta, Logit.Inverse)));
        return eta;
    }

    public CopulaResult Fit()
    {
        using var memory = new Workspace(setting.Device);
        double[] estimate = Maximise(data.Y, new double[data.X.Columns + 1]), values = Reported(estimate);
        var field = new AutologisticDraws(memory, data.Adjacency, Baseline(data, values, isCentred), values[^1], BootstrapSetting.Lanes);
        var draws = setting.Repeat(batch =>
            (
                field.Draw(setting.Seed, batch, setting.Cancellation)
                ?? throw new TesseraInputException(
                    $"At the estimate, eta = {Wording.Rounded(values[^1])}, the autologistic field freezes into nearly "
                        + $"all zeros or all ones, and gives no intervals. Use {OptionNames.Fit} with moran()."
                )
            )
                .Transpose()
                .Values.Chunk(data.Count)
                .Select(y => Reported(Maximise(y, estimate)))
        );
        return CopulaResult.FromDraws(
            values,
            draws,
            Enumerable.Range(-20, 41).Select(k => estimate[^1] + k / 4.0).Select(at => (at * unit, Profile(at)))
        );

        double Profile(double at) =>
            LogLikelihood(
                data.Y,
                [
                    .. Newton.Maximise(
                        rest => LogLikelihood(data.Y, [.. rest, at]),
                        rest => Score(data.Y, [.. rest, at])[..^1],
                        estimate[..^1]
                    ),
                    at,
                ]
            );
    }

    private double[] Maximise(double[] y, double[] start) => Newton.Maximise(at => LogLikelihood(y, at), at => Score(y, at), start);

    private double[] Reported(double[] at) =>
        [.. plain.Root.Apply(at.AsSpan(..^1)).Zip(plain.Coefficients, (change, start) => start + change), at[^1] * unit];

    [MethodImpl(Hot)]
    private double LogLikelihood(double[] y, double[] at)
    {
        double[] values = Reported(at), logOdds = Baseline(data, values, isCentred);
        Vectors.AddScaled(logOdds, values[^1], data.Adjacency.Apply(y));
        return y.Zip(logOdds, (outcome, odds) => Logit.LogOf(outcome == 1 ? odds : -odds)).Sum();
    }

    [MethodImpl(Hot)]
    private double[] Score(double[] y, double[] at)
    {
        double[] values = Reported(at),
            eta = data.Predictor(values),
            centres = Array.ConvertAll(eta, own => isCentred ? Logit.Inverse(own) : 0);
        double[] around = data.Adjacency.Apply([.. y.Select((outcome, i) => outcome - centres[i])]);
        double[] errors = [.. y.Select((outcome, i) => outcome - Logit.Inverse(eta[i] + values[^1] * around[i]))],
            errorsAround = data.Adjacency.Apply(errors),
            slopes = new double[data.X.Columns];
        for (int i = 0; i < y.Length; i++)
        {
            Vectors.AddScaled(slopes, errors[i] - values[^1] * centres[i] * (1 - centres[i]) * errorsAround[i], data.X.Row(i));
        }

        return [.. plain.Root.Transpose().Apply(slopes), Vectors.Dot(errors, around) * unit];
    }
}
