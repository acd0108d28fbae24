namespace Tessera.Models;

/// <summary>A hyperparameter as the sampler moves it, and as the user reads it.</summary>
/// <param name="Name">Its name in the summary.</param>
/// <param name="Unbounded">Its prior and starting value, on the sampler's scale.</param>
/// <param name="Report">From the sampler's scale to the user's.</param>
/// <param name="PriorText">Its prior, in words.</param>
internal sealed record ModelHyperparameter(string Name, Hyperparameter Unbounded, Func<double, double> Report, string PriorText)
{
    /// <summary>ln τ, reported as τ. <paramref name="typicalSd"/> need only be of the right order.</summary>
    public static ModelHyperparameter Precision(string owner, ScalePrior prior, double typicalSd) =>
        new($"{owner}.precision", new(prior.OfLogPrecision, -2 * Math.Log(typicalSd)), Math.Exp, prior.Describe(owner));

    /// <summary>ln τ, reported as τ^(−½).</summary>
    public static ModelHyperparameter Sd(string owner, ScalePrior prior, double typicalSd) =>
        Precision(owner, prior, typicalSd) with { Name = $"{owner}.sd", Report = theta => Math.Exp(-theta / 2) };
}
