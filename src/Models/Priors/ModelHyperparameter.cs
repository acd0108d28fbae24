using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Priors;

/// <summary>A hyperparameter as the sampler moves it, and as the user reads it.</summary>
/// <param name="Name">Its name in the summary.</param>
/// <param name="Unbounded">Its prior and starting value, on the sampler's scale.</param>
/// <param name="Report">From the sampler's scale to the user's.</param>
/// <param name="PriorText">Its prior, in words.</param>
internal sealed record ModelHyperparameter(string Name, Hyperparameter Unbounded, Func<double, double> Report, string PriorText)
{
    public ModelHyperparameter WithPrefix(string prefix) => this with { Name = prefix + Name };

    /// <summary>ln τ, reported as τ. <paramref name="startingSd"/> need only be of the right order.</summary>
    public static ModelHyperparameter Precision(string name, ScalePrior prior, double startingSd) =>
        new(name, new(prior.OfLogPrecision, -2 * Math.Log(startingSd)), Math.Exp, prior.Describe(name, $"1/sqrt({name})"));

    /// <summary>ln τ, reported as τ^(−½).</summary>
    public static ModelHyperparameter Sd(string name, ScalePrior prior, double startingSd) =>
        new(name, new(prior.OfLogPrecision, -2 * Math.Log(startingSd)), theta => Math.Exp(-theta / 2), prior.Describe($"1/{name}^2", name));

    /// <summary>The logit of a proportion, with a beta prior.</summary>
    public static ModelHyperparameter Proportion(string name, Prior prior)
    {
        var beta = prior.Form as BetaPrior ?? throw prior.Unsuitable(name, "beta()");
        return Proportion(name, prior, theta => beta.A * Symbol.LogSigmoid(theta) + beta.B * Symbol.LogSigmoid(-theta));
    }

    /// <summary>The logit of a proportion, with the log density of that logit.</summary>
    public static ModelHyperparameter Proportion(string name, Prior prior, Func<Symbol, Symbol> logDensity) =>
        new(name, new(logDensity, Start: 0), Logit.Inverse, $"{name} ~ {prior}");
}

/// <summary>A proportion p, from θ = ln(p / (1 − p)). For 1 − p, negate θ.</summary>
internal static class Logit
{
    public static double Inverse(double theta) => 1 / (1 + Math.Exp(-theta));

    /// <summary>ln p, without overflow.</summary>
    public static double LogOf(double theta) => Symbol.LogSigmoid(theta).Value;
}
