using Tessera.Models.Priors;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>One row's η, with its offset; the log odds of presence, if there are two parts; and what the row adds to ln φ.</summary>
internal readonly record struct Predictor(double Eta, double Presence = 0, double LogDispersion = 0);

/// <summary>The distribution of a response given its predictors, in one draw of the family's own parameters.</summary>
internal interface IOutcome
{
    (double Mean, double Variance) Moments(Predictor at, double trials);

    /// <summary>With the row's weight and any censoring, but without <see cref="Family.LogConstant"/>.</summary>
    double LogDensity(RowFacts row, Predictor at);

    double Draw(Random random, Predictor at, double trials);
}

/// <param name="family">The family.</param>
/// <param name="logDispersion">ln φ.</param>
/// <param name="shape">Null unless the family estimates one.</param>
internal sealed class FamilyOutcome(Family family, double logDispersion, double? shape = null) : IOutcome
{
    private readonly Likelihood likelihood = family.Likelihood;
    private readonly int zeros = family.Zeros;
    private readonly double dispersion = Math.Exp(logDispersion);

    [MethodImpl(Hot)]
    public (double Mean, double Variance) Moments(Predictor at, double trials)
    {
        double linked = likelihood.InverseLink(at.Eta);
        double mean = trials * linked * (likelihood.HasMeanFactor ? likelihood.MeanFactor(logDispersion + at.LogDispersion) : 1);
        double variance = family.Variance(linked, shape ?? trials, DispersionAt(at));
        if (zeros == RowForm.OnePart)
        {
            return (mean, variance);
        }

        // Zeros add nothing to either raw moment.
        double share = Logit.Inverse(at.Presence);
        if (zeros == RowForm.Hurdle && family.IsDiscrete)
        {
            double logZero = likelihood.LogDensity(at.Eta, y: 0, trials, logDispersion + at.LogDispersion);
            share /= PortableLane.First(Probabilities.OneMinusExp<PortableLane>(logZero));
        }

        return (share * mean, share * (variance + (1 - share) * mean * mean));
    }

    public double LogDensity(RowFacts row, Predictor at) => likelihood.LogDensity(
        new(zeros, HasShape: shape is null ? 0 : 1),
        row with { Detail = row.Detail with { LogDispersion = at.LogDispersion } },
        new(at.Eta, at.Presence, 0.0),
        new(dispersion, logDispersion, shape ?? 0));

    [MethodImpl(Hot)]
    public double Draw(Random random, Predictor at, double trials)
    {
        if (zeros != RowForm.OnePart && random.NextDouble() > Logit.Inverse(at.Presence))
        {
            return 0;
        }

        return family.Draw(random, likelihood.InverseLink(at.Eta), shape ?? trials, DispersionAt(at));
    }

    private double DispersionAt(Predictor at) => at.LogDispersion == 0 ? dispersion : Math.Exp(logDispersion + at.LogDispersion);
}

internal sealed class OrdinalOutcome(double[] values, double[] cuts) : IOutcome
{
    public (double Mean, double Variance) Moments(Predictor at, double trials)
    {
        double[] probabilities = [.. values.Select((_, k) => Probability(k, at.Eta))];
        double mean = Vectors.Dot(probabilities, values);
        return (mean, values.Select((value, k) => probabilities[k] * (value - mean) * (value - mean)).Sum());
    }

    public double LogDensity(RowFacts row, Predictor at) => row.Detail.Weight * Math.Log(Probability(Array.IndexOf(values, row.Y), at.Eta));

    [MethodImpl(Hot)]
    public double Draw(Random random, Predictor at, double trials)
    {
        double latent = at.Eta + Math.Log(1 / random.NextDouble() - 1);
        int category = 0;
        while (category < cuts.Length && latent > cuts[category])
        {
            category++;
        }

        return values[category];
    }

    private double Probability(int k, double eta) =>
        (k == 0 ? 1 : Logit.Inverse(eta - cuts[k - 1])) - (k == cuts.Length ? 0 : Logit.Inverse(eta - cuts[k]));
}
