using Tessera.Models.Priors;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Families;

/// <summary>One row's η, with its offset; and for a family with two parts, the log odds of presence.</summary>
internal readonly record struct Predictor(double Eta, double Presence = 0);

/// <summary>The distribution of a response given its η, in one draw of the family's own parameters.</summary>
internal interface IOutcome
{
    (double Mean, double Variance) Moments(Predictor at, double trials);

    double LogDensity(double y, Predictor at, double trials);

    double Draw(Random random, Predictor at, double trials);
}

internal sealed class FamilyOutcome(Family family, double logDispersion) : IOutcome
{
    private readonly double dispersion = Math.Exp(logDispersion);

    [MethodImpl(Hot)]
    public (double Mean, double Variance) Moments(Predictor at, double trials) =>
        family.Likelihood.InverseLink(at.Eta) is var mean ? (trials * mean, family.Variance(mean, trials, dispersion)) : default;

    public double LogDensity(double y, Predictor at, double trials) =>
        family.LogConstant(y, trials) + family.Likelihood.LogDensity(at.Eta, y, family.DegreesOfFreedom ?? trials, logDispersion);

    [MethodImpl(Hot)]
    public double Draw(Random random, Predictor at, double trials) =>
        family.Draw(random, family.Likelihood.InverseLink(at.Eta), trials, dispersion);
}

internal sealed class OrdinalOutcome(double[] values, double[] cuts) : IOutcome
{
    public (double Mean, double Variance) Moments(Predictor at, double trials)
    {
        double[] probabilities = [.. values.Select((_, k) => Probability(k, at.Eta))];
        double mean = Vectors.Dot(probabilities, values);
        return (mean, values.Select((value, k) => probabilities[k] * (value - mean) * (value - mean)).Sum());
    }

    public double LogDensity(double y, Predictor at, double trials) => Math.Log(Probability(Array.IndexOf(values, y), at.Eta));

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
