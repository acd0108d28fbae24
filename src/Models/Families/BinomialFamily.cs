using MathNet.Numerics;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>y ~ Binomial(trials, 1 / (1 + exp(−η))), through exp(−|η|), which cannot overflow.</summary>
internal readonly struct LogitDensity : IDensity
{
    public static bool IsCount
    {
        [MethodImpl(Inline)]
        get => true;
    }

    [MethodImpl(Inline)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T odds = Elementary.Exp(-T.Abs(eta)), total = odds + 1.0;
        score = data.Y - data.Trials * T.IfLess(eta, 0.0, odds, 1.0) / total;
        return T.IfLess(eta, 0.0, data.Y, data.Y - data.Trials) * eta - data.Trials * Elementary.InlineLog(total);
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T> =>
        data.Trials * InverseLink(eta) * InverseLink(-eta);

    [MethodImpl(Hot)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => 1.0 / (Elementary.Exp(-eta) + 1.0);

    [MethodImpl(Hot)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T> =>
        -Probabilities.LogBeta(data.Y + 1.0, data.Trials - data.Y + 1.0) - Elementary.Log(data.Trials + 1.0);
}

/// <summary>The binomial family, and the Bernoulli as its case of one trial.</summary>
internal class BinomialFamily(bool hasTrials) : Family
{
    public override string Name => HasTrials ? "binomial" : "bernoulli";

    public override string Link => "logit";

    internal override Likelihood Likelihood { get; } = new Likelihood<LogitDensity>();

    internal override bool IsDiscrete => true;

    internal override bool HasTrials { get; } = hasTrials;

    internal override bool CanBeCensored => HasTrials;

    internal override string? Problem(double y, double trials) =>
        !HasTrials && y is not (0 or 1)
            ? $"is not 0 or 1. For successes out of several trials, use the binomial family with {OptionNames.Trials}."
        : y < 0 || !double.IsInteger(y) ? $"is not a count. Give the number of successes, not a proportion, with {OptionNames.Trials}."
        : y > trials ? $"is more than its {Wording.Exact(trials)} trials. Check the column given to {OptionNames.Trials}."
        : null;

    internal override double LogConstant(double y, double trials) =>
        SpecialFunctions.GammaLn(trials + 1) - SpecialFunctions.GammaLn(y + 1) - SpecialFunctions.GammaLn(trials - y + 1);

    internal override double StartingPredictor(double y, double trials) => Math.Log((y + 0.5) / (trials - y + 0.5));

    internal override double OverallRate(Observations data) => data.Y.Sum() / data.Trials.Sum();

    internal override double Variance(double mean, double trials, double dispersion) => trials * mean * (1 - mean);

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        CountDraws.Binomial(random, mean, trials);
}
