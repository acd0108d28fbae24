using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Fields;

/// <summary>
/// θ = ln τ of a field whose prior is ∝ τ^(rank/2) exp(−τ fᵀQf / 2): its centred draw, and the search for where to start it.
/// </summary>
internal sealed class FieldPrecision(Hyperparameter prior, int rank)
{
    private double reach = 1.5, lastStep;

    /// <summary>The search's estimate of the marginal posterior's mode.</summary>
    public double Mode { get; private set; } = prior.Start;

    /// <summary>Roughly that posterior's standard deviation.</summary>
    public double Sd { get; private set; } = 1;

    public bool IsSettled { get; private set; }

    public double LogPrior(double theta) => prior.LogPrior(theta);

    public Symbol LogDensity(Symbol theta, Symbol roughness) =>
        prior.LogDensity(theta) + (rank * theta - Symbol.Exp(theta) * roughness) / 2;

    public double Draw(double theta, double roughness, Random random) =>
        SliceSampler.Draw(value => LogDensity(value, roughness).Value, theta, 1, random);

    /// <summary>
    /// The same draw on a device. A gamma proposal is nearly always accepted, and exact for a gamma prior. A step of the slice sampler
    /// follows it, for a prior that is strong and of another form.
    /// </summary>
    public Symbol Draw(Symbol theta, Symbol roughness, Noise noise)
    {
        const int Tries = 6;
        double shape = Math.Max(0.5, rank / 2.0 + prior.Prior.Slope);
        var rate = roughness / 2 + (prior.Prior.Power == 1 ? prior.Prior.Rate : 0);
        var proposal = Symbol.Log(noise.Gamma(shape) / rate);
        var drawn = Symbol.IfLess(Symbol.Log(noise.Uniform()), LogWeight(proposal) - LogWeight(theta), proposal, theta);
        return noise.Slice(value => LogDensity(value, roughness), drawn, width: 4 / Math.Sqrt(shape), Tries);

        Symbol LogWeight(Symbol value) => LogDensity(value, roughness) - shape * value + rate * Symbol.Exp(value);
    }

    /// <summary>A start for one chain, wider than the posterior.</summary>
    public double Start(Random random) => Mode + Math.Min(0.5, 2 * Sd) * (2 * random.NextDouble() - 1);

    /// <summary>
    /// One step of Fisher scoring. Gibbs steps would take thousands to come from afar. With S the smoother that takes data
    /// to the field's mean μ, the score is (tr S − τ μᵀQμ) / 2 and the information tr S² / 2.
    /// </summary>
    public void Score(double trace, double traceOfSquare, double roughnessOfMean)
    {
        const double Gap = 1e-3;
        double above = prior.LogPrior(Mode + Gap),
            below = prior.LogPrior(Mode - Gap),
            bend = (2 * prior.LogPrior(Mode) - above - below) / (Gap * Gap);
        double information = Math.Max(0, traceOfSquare) / 2 + Math.Max(0, bend) + 0.25;
        double step = ((trace - Math.Exp(Mode) * roughnessOfMean) / 2 + (above - below) / (2 * Gap)) / information;
        reach = step * lastStep < 0 ? Math.Abs(lastStep) / 2 : Math.Min(1.5, 1.2 * reach);
        (Sd, lastStep) = (1 / Math.Sqrt(information), Math.Clamp(step, -reach, reach));
        (Mode, IsSettled) = (Mode + lastStep, Math.Abs(step) < Sd);
    }
}
