using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>A <see cref="TwoPart"/>. The Poisson family's members describe its count.</summary>
internal sealed class TwoPartFamily(bool isHurdle) : PoissonFamily
{
    public override string Name => isHurdle ? "hurdle-poisson" : "zero-inflated-poisson";

    internal override TwoPart? Zeros => new(isHurdle ? 1 : 0);

    internal override bool AllowsZeroExposure => false;
}

internal sealed class TwoPartOutcome(TwoPart model) : IOutcome
{
    public (double Mean, double Variance) Moments(Predictor at, double trials)
    {
        double lambda = Math.Exp(at.Eta), mean = lambda * PortableLane.First(model.MeanFactor<PortableLane>(lambda, at.Presence));
        return (mean, mean * (1 + lambda - mean));
    }

    public double LogDensity(double y, Predictor at, double trials) =>
        PortableLane.First(model.LogDensity<PortableLane>(y, at.Eta, at.Presence, out _, out _)) + Family.Poisson.LogConstant(y, trials);

    /// <summary>A truncated count is its first event, which falls within the period, and those in the rest of it.</summary>
    [MethodImpl(Hot)]
    public double Draw(Random random, Predictor at, double trials) =>
        Math.Exp(at.Eta) is var lambda && random.NextDouble() > Logit.Inverse(at.Presence) ? 0
        : model.IsHurdle == 0 ? CountDraws.Poisson(random, lambda)
        : 1 + CountDraws.Poisson(random, Math.Max(0, lambda + Math.Log(1 - random.NextDouble() * (1 - Math.Exp(-lambda)))));
}

/// <summary>1 where a count is above zero.</summary>
internal sealed class PresenceVariable(Variable count) : Variable
{
    internal override string Label => count.Label;

    internal override IEnumerable<string> ColumnsUsed => count.ColumnsUsed;

    public override string ToString() => $"{count}";

    internal override double[] Evaluate(Table table) => Array.ConvertAll(count.Evaluate(table), y => Math.Min(y, 1));
}
