using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;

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

    public double LogDensity(double theta, double roughness) => prior.LogPrior(theta) + (rank * theta - Math.Exp(theta) * roughness) / 2;

    public double Draw(double theta, double roughness, Random random) =>
        SliceSampler.Draw(value => LogDensity(value, roughness), theta, 1, random);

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
