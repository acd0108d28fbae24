using Tessera.Models.Families;
using Tessera.Models.Families.Custom;
using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;

namespace Tessera;

/// <summary>
/// A family of a host app's own, which runs on every device with every term. Make it before opening or resuming a run that uses it.
/// </summary>
/// <typeparam name="TDistribution">Its density, and how to draw from it.</typeparam>
public sealed class CustomFamily<TDistribution> : Family where TDistribution : struct, ICustomDistribution
{
    private readonly Family linked;

    /// <summary>Names the family and its link.</summary>
    /// <param name="name">What results call it.</param>
    /// <param name="link"><c>identity</c>, <c>log</c>, <c>logit</c>, <c>probit</c> or <c>cloglog</c>.</param>
    /// <exception cref="TesseraInputException">There is no such link.</exception>
    public CustomFamily(string name, string link)
    {
        ArgumentNullException.ThrowIfNull(name);
        ArgumentNullException.ThrowIfNull(link);
        (linked, Likelihood) = link switch
        {
            "identity" => (Gaussian, (Likelihood)Through<GaussianDensity>()),
            "log" => (Poisson, Through<PoissonDensity>()),
            "logit" => (Binomial, Through<LogitDensity>()),
            "probit" => (BinomialProbit, Through<ProbitDensity>()),
            "cloglog" => (BinomialCloglog, Through<CloglogDensity>()),
            _ => throw new TesseraInputException($"There is no link {Wording.Quote(link)}. Use identity, log, logit, probit or cloglog."),
        };
        Name = name;
        CustomFamilies.Made[(name, link)] = this;
    }

    /// <inheritdoc/>
    public override string Name { get; }

    /// <inheritdoc/>
    public override string Link => linked.Link;

    /// <summary>
    /// The name of its own positive parameter φ, if it has one. By default 1/√φ is exponential with rate 1;
    /// <see cref="RegressionModel.DispersionPrior"/> replaces that, and is needed with the identity link.
    /// </summary>
    public string? DispersionName { get; init; }

    /// <summary>Whether responses are whole numbers, from zero up. They can then be censored, if their probabilities sum to 1.</summary>
    public bool IsCount { get; init; }

    /// <summary>Whether it takes <see cref="RegressionModel.Trials"/>.</summary>
    public bool TakesTrials { get; init; }

    internal override string Definition =>
        $"{typeof(TDistribution)}, with dispersion {DispersionName ?? "none"}{(IsCount ? ", of counts" : "")}{(TakesTrials ? ", with trials" : "")}";

    internal override Likelihood Likelihood { get; }

    internal override bool IsDiscrete => IsCount;

    internal override bool HasTrials => TakesTrials;

    internal override bool CanBeCensored => IsCount && SumsToOne();

    internal override double DispersionSlope => DispersionName is null ? 0 : 1;

    internal override string? Problem(double y, double trials) =>
        IsCount && !(y >= 0 && double.IsInteger(y)) ? "is not a count. Correct it, or leave it blank."
        : TakesTrials && y > trials ? $"is more than its {Wording.Exact(trials)} trials. Check that column."
        : trials == 0 || double.IsFinite(Likelihood.LogDensity(StartingPredictor(y, trials), y, trials, logDispersion: 0)) ? null
        : $"has no finite density in the {Name} family. Correct it, or leave it blank.";

    internal override double LogConstant(double y, double trials) => 0;

    internal override double StartingPredictor(double y, double trials) =>
        Link == "log" && !IsCount && y != 0
            ? Math.Log(Math.Abs(y))
            : linked.StartingPredictor(linked.HasTrials ? Math.Clamp(y, 0, trials) : y, trials);

    internal override double OverallRate(Observations data) => linked.OverallRate(data);

    internal override double Variance(double mean, double trials, double dispersion) => double.NaN;

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        TDistribution.Draw(random, mean, dispersion, trials);

    internal override PredictorUnits Units(Observations data) => linked.Units(data);

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) =>
        DispersionName is null ? base.Dispersion(prior, units)
        : prior is null && Link == "identity"
            ? throw new TesseraInputException(
                $"{Name}.{DispersionName} may have the response's units, so no default prior suits it. Set DispersionPrior."
            )
        : Concentration(DispersionName, prior);

    /// <summary>A density that leaves out a constant such as ln y! gives the right posterior only while no row is censored.</summary>
    private bool SumsToOne()
    {
        const int Trials = 5, MostCount = 2000;
        var counts = Enumerable.Range(0, 1 + (TakesTrials ? Trials : MostCount));
        double total = counts.Sum(y => Math.Exp(Likelihood.LogDensity(eta: 0.5, y, TakesTrials ? Trials : 1, logDispersion: 1)));
        return Math.Abs(total - 1) < 1e-4;
    }

    private static Likelihood<CustomDensity<TDistribution, TLink>> Through<TLink>()
        where TLink : struct, IDensity => new() { DispersionPower = 0, MayHaveHeavyTails = true };
}
