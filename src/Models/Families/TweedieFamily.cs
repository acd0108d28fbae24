using Tessera.Models.Priors;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Symbols;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>A Poisson sum of gamma variables, with mean μ = exp η and variance μᵖ/φ. The power p is between 1 and 2.</summary>
internal readonly struct TweedieDensity : IDensity
{
    private const int MostTerms = 400;
    private const double Negligible = -37;

    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T power = data.Trials;
        T ofResponse = data.Y * Exp((1.0 - power) * eta);
        T ofMean = Exp((2.0 - power) * eta);
        score = data.Dispersion * (ofResponse - ofMean);
        return data.Dispersion * (ofResponse / (1.0 - power) - ofMean / (2.0 - power));
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T power = data.Trials;
        return data.Dispersion * ((power - 1.0) * data.Y * Exp((1.0 - power) * eta) + (2.0 - power) * Exp((2.0 - power) * eta));
    }

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => PoissonDensity.InverseLink(eta);

    /// <summary>
    /// The sum over the number of gamma variables (Dunn and Smyth 2005), outwards from its largest term. The terms lie on a smooth bell,
    /// so where that is wide, every few of them give the sum as exactly as all do. The cost then does not grow with y.
    /// </summary>
    [MethodImpl(Hot)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T>
    {
        if (!T.AnyLess(0.0, data.Y))
        {
            return 0.0;
        }

        T power = data.Trials;
        T shape = (2.0 - power) / (power - 1.0);
        T logY = Log(data.Y);
        T logBase = shape * (logY - Log(power - 1.0)) + (shape + 1.0) * data.LogDispersion - Log(2.0 - power);
        T peak = Max<T>(Round(Min<T>(Exp((2.0 - power) * logY) * data.Dispersion / (2.0 - power), 1e15)), 1.0);
        T stride = Max<T>(Round(T.Sqrt(peak * (power - 1.0)) / 1.4 - 0.5), 1.0);

        // The sum is of terms over exp(highest). The offsets are 0, −1, 1, −2, 2, … strides.
        T highest = -1e300;
        T sum = 0.0;
        T before = 0.0;
        bool isDone = false;
        for (int k = 0; k < MostTerms && !isDone; k++)
        {
            T count = peak + stride * ((k & 1) == 0 ? k * 0.5 : (k + 1) * -0.5);
            T gap = -1e300;
            if (T.AnyLess(0.5, count))
            {
                T height = T.IfLess(0.5, count, count * logBase - LogGamma(count + 1.0) - LogGamma(count * shape), double.NegativeInfinity);
                T lesser = Exp(-T.Abs(height - highest));
                sum = T.IfLess(highest, height, sum * lesser + 1.0, sum + lesser);
                highest = Max(highest, height);
                gap = height - highest;
            }

            // A lane that has no numbers, as padding has not, must not keep the others going.
            isDone = !T.AnyLess(Negligible, gap) && !T.AnyLess(Negligible, before);
            before = gap;
        }

        return highest + Log(sum * stride) - logY;
    }
}

internal sealed class TweedieFamily : Family
{
    /// <summary>At 1 the density breaks into spikes, and at 2 it has no zeros.</summary>
    private const double LeastPower = 1.01, MostPower = 1.99;

    /// <summary>That of the logarithm of the dispersion, whose units are those of y to the power 2 − p.</summary>
    private const double PriorSd = 10;

    public override string Name => "tweedie";

    public override string Link => "log";

    internal override Likelihood Likelihood { get; } = new Likelihood<TweedieDensity> { DispersionPower = 0 };

    internal override double DispersionSlope => -1;

    internal override bool CanBeCensored => false;

    internal override bool HasExactZeros => true;

    internal override EstimatedShape Shape => new(
        $"{Name}.power",
        new(theta => 2 * (Symbol.LogSigmoid(theta) + Symbol.LogSigmoid(-theta)), Start: 0),
        theta => LeastPower + (MostPower - LeastPower) / (1 + Symbol.Exp(-theta)),
        $"beta(a=2, b=2), stretched from {Wording.Exact(LeastPower)} to {Wording.Exact(MostPower)}")
    {
        LogPrecisionGain = LogPrecisionGain,
    };

    internal override string? Problem(double y, double trials) =>
        y >= 0 ? null : "is negative, which a tweedie response cannot be. If it is a code for a missing value, leave the cell blank.";

    internal override double LogConstant(double y, double trials) => 0;

    internal override double StartingPredictor(double y, double trials) => Math.Log(y);

    internal override double[] StartingPredictors(Observations data)
    {
        double mean = data.Y.Average();
        return Array.ConvertAll(data.Y, y => Math.Log((y + mean) / 2));
    }

    internal override double OverallRate(Observations data) => data.Y.Sum() / data.Offset.Sum(Math.Exp);

    internal override double Variance(double mean, double trials, double dispersion) => Math.Pow(mean, trials) / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion)
    {
        double power = trials;
        double expectedCount = dispersion * Math.Pow(mean, 2 - power) / (2 - power);
        double count = CountDraws.Poisson(random, expectedCount);
        return count == 0 ? 0 : mean * count / expectedCount * GammaFamily.UnitMeanDraw(random, count * (2 - power) / (power - 1));
    }

    /// <summary>
    /// The likelihood has false modes where each row is one or two events of nearly fixed size. So the dispersion starts with as many
    /// events as either the variance or the share of zeros implies at a power of 1.5, whichever is more.
    /// </summary>
    internal override PredictorUnits Units(Observations data)
    {
        var (mean, variance) = ChainDiagnostics.Moments(data.Y);
        if (!(variance > 0))
        {
            throw ConstantResponse();
        }

        double shareOfZeros = (data.Y.AsSpan().Count(0.0) + 0.5) / (data.Count + 1);
        double events = Math.Max(2 * mean * mean / variance, -Math.Log(shareOfZeros));
        return base.Units(data) with { LogDispersion = Math.Log(events / 2 / Math.Sqrt(mean)) };
    }

    /// <summary>The dispersion is 1/φ. A gamma prior is on φ, and any other on the dispersion's root.</summary>
    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units)
    {
        string name = $"{Name}.dispersion";
        double start = units.LogDispersion;
        if (prior is null)
        {
            var vague = new Hyperparameter(theta => -theta * theta / (2 * PriorSd * PriorSd), start);
            return new(name, vague, theta => Math.Exp(-theta), $"log({name}) ~ {Prior.Normal(PriorSd)}");
        }

        var scale = ScalePrior.OnEither(prior, Name);
        return new(name, new(scale.OfLogPrecision, start), theta => Math.Exp(-theta), scale.Describe($"1/{name}", $"sqrt({name})"));
    }

    /// <summary>A row tells ln μ with precision φ μ^(2 − p).</summary>
    private static Func<Symbol, Symbol> LogPrecisionGain(Observations data)
    {
        double logMean = Math.Log(data.Y.Average());
        return power => (2 - power) * logMean;
    }
}
