using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;
using static Tessera.Kernels.Lanes.Elementary;

namespace Tessera.Models.Families;

/// <summary>A count with mean μ = exp η and variance μ + μ²/φ, written so that it tends smoothly to the Poisson.</summary>
internal readonly struct NegativeBinomialDensity : IDensity
{
    public static bool IsCount
    {
        [MethodImpl(Inline)]
        get => true;
    }

    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        T y = data.Y, size = data.Dispersion, mean = Exp(eta), excess = mean / size;
        score = (y - mean) / (excess + 1.0);

        // A zero needs no gamma function.
        T rising = T.AnyLess(0.0, y) ? RisingFactorial.LogOverPower(size, data.LogDispersion, y) : 0.0;
        return rising + y * eta - (y + size) * Log1P(excess);
    }

    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T mean = Exp(eta), inflation = mean / data.Dispersion + 1.0;
        return mean / inflation * (data.Y / data.Dispersion + 1.0) / inflation;
    }

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => PoissonDensity.InverseLink(eta);

    [MethodImpl(Inline)]
    public static T LogConstant<T>(in Observed<T> data) where T : struct, ILane<T> => PoissonDensity.LogConstant(data);

    [MethodImpl(Hot)]
    public static Expansion<T> AboveZero<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        T mean = Exp(eta);
        T excess = mean / data.Dispersion;
        T slope = mean / (excess + 1.0);
        return new Expansion<T>(-data.Dispersion * Log1P(excess), -slope, slope / (excess + 1.0)).Complement();
    }
}

internal sealed class NegativeBinomialFamily : PoissonFamily
{
    public override string Name => "negative-binomial";

    internal override Likelihood Likelihood { get; } = new Likelihood<NegativeBinomialDensity> { DispersionPower = 0 };

    internal override double DispersionSlope => 1;

    private protected override double HighestConcentration => double.PositiveInfinity;

    internal override double Variance(double mean, double trials, double dispersion) => mean + mean * mean / dispersion;

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        CountDraws.Poisson(random, mean * GammaFamily.UnitMeanDraw(random, dispersion));

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => Concentration("size", prior);

    /// <summary>By rejection if zeros are few, and otherwise by inversion, which then ends soon.</summary>
    internal override double DrawPositive(Random random, double mean, double dispersion)
    {
        double logZero = -dispersion * double.LogP1(mean / dispersion);
        double count = 0;
        if (logZero < -0.1)
        {
            while (count == 0)
            {
                count = Draw(random, mean, trials: 1, dispersion);
            }

            return count;
        }

        double probability = Math.Exp(logZero);
        double rest = (1 - random.NextDouble()) * (1 - probability);
        do
        {
            probability *= (count + dispersion) / (count + 1) * mean / (mean + dispersion);
            rest -= probability;
            count++;
        }
        while (rest > 0 && probability > 1e-12 * (1 - Math.Exp(logZero)));
        return count;
    }
}
