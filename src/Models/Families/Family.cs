using Tessera.Models.Families;
using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;

namespace Tessera;

/// <summary>The distribution of the response, with the link from its mean to the linear predictor.</summary>
public abstract class Family
{
    private protected Family()
    {
    }

    /// <summary>Measurements with normal errors; the identity link. Reports <c>gaussian.sd</c>.</summary>
    public static Family Gaussian { get; } = new GaussianFamily();

    /// <summary>Zeros and ones; the logit link.</summary>
    public static Family Bernoulli { get; } = new BinomialFamily(hasTrials: false);

    /// <summary>Successes out of <see cref="RegressionModel.Trials"/>; the logit link.</summary>
    public static Family Binomial { get; } = new BinomialFamily(hasTrials: true);

    /// <summary>Counts; the log link. The logarithm of the exposure goes in an offset.</summary>
    public static Family Poisson { get; } = new PoissonFamily();

    /// <summary>Counts with variance μ + μ²/size; the log link. Reports <c>negative-binomial.size</c>.</summary>
    public static Family NegativeBinomial { get; } = new NegativeBinomialFamily();

    /// <summary>Positive measurements whose sd is in proportion to their mean; the log link. Reports <c>gamma.shape</c>.</summary>
    public static Family Gamma { get; } = new GammaFamily();

    /// <summary>Proportions strictly between 0 and 1; the logit link. Reports <c>beta.precision</c>.</summary>
    public static Family Beta { get; } = new BetaFamily();

    /// <summary>Zeros and ones; the probit link.</summary>
    public static Family BernoulliProbit { get; } = new ProbitFamily(hasTrials: false);

    /// <summary>Successes out of <see cref="RegressionModel.Trials"/>; the probit link.</summary>
    public static Family BinomialProbit { get; } = new ProbitFamily(hasTrials: true);

    /// <summary>
    /// Ordered categories, numbered; the cumulative logit link. It reports <c>ordinal.cut1</c>, … in place of an intercept,
    /// where logit P(y is among the first k categories) = the k-th cut − η.
    /// </summary>
    public static Family Ordinal { get; } = new OrdinalFamily();

    /// <summary>Zeros and ones; the complementary log-log link, under which coefficients are log hazard ratios.</summary>
    public static Family BernoulliCloglog { get; } = new CloglogFamily(hasTrials: false);

    /// <summary>Successes out of <see cref="RegressionModel.Trials"/>; the complementary log-log link.</summary>
    public static Family BinomialCloglog { get; } = new CloglogFamily(hasTrials: true);

    /// <summary>Successes that vary more than binomial ones; the logit link. Reports <c>beta-binomial.precision</c>.</summary>
    public static Family BetaBinomial { get; } = new BetaBinomialFamily();

    /// <summary>Positive measurements whose logarithm is normal about the predictor. Reports <c>lognormal.sd</c>.</summary>
    public static Family Lognormal { get; } = new LognormalFamily();

    /// <summary>Times to an event, with coefficients that act on log time. Reports <c>weibull.shape</c>.</summary>
    public static Family Weibull { get; } = new WeibullFamily();

    /// <summary>
    /// Amounts that may be zero, with variance dispersion · μ^power; the log link. Reports <c>tweedie.power</c> and
    /// <c>tweedie.dispersion</c>.
    /// </summary>
    public static Family Tweedie { get; } = new TweedieFamily();

    /// <summary><see cref="StudentT"/>, with its degrees of freedom estimated. Reports <c>student-t.df</c> too.</summary>
    public static Family StudentTEstimated { get; } = new StudentTFamily(freedom: null);

    /// <summary>
    /// Counts that are zero, or else a Poisson count given that it is not; the log link. See <see cref="RegressionModel.Zero"/>, and fit it
    /// as a joint model.
    /// </summary>
    public static Family HurdlePoisson { get; } = new TwoPartFamily(RowForm.Hurdle, Poisson);

    /// <summary>
    /// Counts that are zero, or else Poisson; the log link. See <see cref="RegressionModel.Zero"/>, and fit it as a joint model.
    /// </summary>
    public static Family ZeroInflatedPoisson { get; } = new TwoPartFamily(RowForm.Inflated, Poisson);

    /// <summary><see cref="HurdlePoisson"/>, with a negative binomial count.</summary>
    public static Family HurdleNegativeBinomial { get; } = new TwoPartFamily(RowForm.Hurdle, NegativeBinomial);

    /// <summary><see cref="ZeroInflatedPoisson"/>, with a negative binomial count.</summary>
    public static Family ZeroInflatedNegativeBinomial { get; } = new TwoPartFamily(RowForm.Inflated, NegativeBinomial);

    /// <summary>Amounts that are zero, or else gamma. It is fitted as <see cref="HurdlePoisson"/> is.</summary>
    public static Family HurdleGamma { get; } = new TwoPartFamily(RowForm.Hurdle, Gamma);

    /// <summary>Amounts that are zero, or else lognormal. It is fitted as <see cref="HurdlePoisson"/> is.</summary>
    public static Family HurdleLognormal { get; } = new TwoPartFamily(RowForm.Hurdle, Lognormal);

    /// <summary>The family's name on the command line.</summary>
    public abstract string Name { get; }

    /// <summary>The link's name.</summary>
    public abstract string Link { get; }

    /// <summary>Whether it is a hurdle or zero-inflated family, which has a <see cref="RegressionModel.Zero"/>.</summary>
    public bool HasZeroPart => Zeros != RowForm.OnePart;

    /// <summary>Whether it has a parameter of its own, such as an sd, a size or a shape.</summary>
    public bool HasDispersion => DispersionSlope != 0;

    internal abstract Likelihood Likelihood { get; }

    /// <summary>The type in a host app that defines it; empty for a family of Tessera's.</summary>
    internal virtual string Definition => "";

    /// <summary>Whether the response is a count, whose probabilities cannot be compared with densities.</summary>
    internal virtual bool IsDiscrete => false;

    internal virtual bool HasTrials => false;

    /// <inheritdoc cref="RowForm.Zeros"/>
    internal virtual int Zeros => RowForm.OnePart;

    /// <summary>Whether a zero has a probability, and not a density.</summary>
    internal virtual bool HasExactZeros => IsDiscrete;

    /// <summary>Whether its density is of counts, or has <see cref="IDensity.LogTails"/>.</summary>
    internal virtual bool CanBeCensored => true;

    /// <summary>ln φ over the logarithm of the parameter that is reported, such as −2 for an sd; 0 if it has none.</summary>
    internal virtual double DispersionSlope => 0;

    internal virtual EstimatedShape? Shape => null;

    /// <summary>What kernels are given in place of the trials until any <see cref="Shape"/> has been drawn.</summary>
    internal double? StartingShape => DegreesOfFreedom ?? Shape?.ValueAt(Shape.Unbounded.Start);

    /// <summary>Whether an offset of −∞, from an exposure of zero, has a meaning: a count that must be zero.</summary>
    internal virtual bool AllowsZeroExposure => false;

    /// <summary>Those that <see cref="Parse"/> knows.</summary>
    internal static Family[] Named =>
    [
        .. All, Ordinal, Tweedie, HurdlePoisson, ZeroInflatedPoisson, HurdleNegativeBinomial, ZeroInflatedNegativeBinomial, HurdleGamma,
        HurdleLognormal,
    ];

    /// <summary>Those with one plain density for each response.</summary>
    internal static Family[] All =>
    [
        Gaussian, Bernoulli, Binomial, Poisson, NegativeBinomial, Gamma, Beta, StudentT(), BernoulliProbit, BinomialProbit,
        BernoulliCloglog, BinomialCloglog, BetaBinomial, Lognormal, Weibull,
    ];

    /// <summary>The t family's, if they are known.</summary>
    internal virtual double? DegreesOfFreedom => null;

    /// <summary>
    /// Where a density has ln Γ(φ), its terms of size φ ln φ cancel. Beyond this φ it is rounding error, in which a chain would stick.
    /// </summary>
    private protected virtual double HighestConcentration => Link == "identity" ? double.PositiveInfinity : 1e11;

    /// <summary>Measurements with heavy-tailed errors; the identity link. Reports <c>student-t.scale</c>.</summary>
    /// <exception cref="TesseraInputException">There are too few degrees of freedom for the errors to have a variance.</exception>
    public static Family StudentT(double degreesOfFreedom = 4) =>
        degreesOfFreedom is > 2 and <= 1e6
            ? new StudentTFamily(degreesOfFreedom)
            : throw new TesseraInputException(
                "The t family's degrees of freedom must be above 2, and at most a million. Give a number such as 4."
            );

    /// <summary>The family of a name, in any letter case, with its usual link unless another is named.</summary>
    /// <exception cref="TesseraInputException">There is no such family, or it has no such link.</exception>
    public static Family Parse(string name, string? link = null)
    {
        ArgumentNullException.ThrowIfNull(name);
        var named = Array.FindAll(Named, family => family.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
        if (named.Length == 0)
        {
            throw new TesseraInputException(
                $"There is no family {Wording.Quote(name)}. {Wording.Suggest(name, Named.Select(family => family.Name).Distinct())}");
        }

        return Array.Find(named, family => link is null || family.Link.Equals(link, StringComparison.OrdinalIgnoreCase))
            ?? throw new TesseraInputException(
                $"The {name} family has no link {Wording.Quote(link!)}. {Wording.Suggest(link!, named.Select(family => family.Link))}");
    }

    /// <summary>The family's name, with any degrees of freedom.</summary>
    public override string ToString() => DegreesOfFreedom is { } freedom ? $"{Name} (df {Wording.Exact(freedom)})" : Name;

    /// <summary>Why the family cannot produce a response, and what to do; null if it can.</summary>
    internal abstract string? Problem(double y, double trials);

    /// <summary>The part of the log density that the kernels leave out.</summary>
    internal abstract double LogConstant(double y, double trials);

    /// <summary>An η whose mean is near the observation.</summary>
    internal abstract double StartingPredictor(double y, double trials);

    /// <summary>The same for every row, where a row's own response may not be enough.</summary>
    internal virtual double[] StartingPredictors(Observations data) => [.. data.Y.Zip(data.Trials, StartingPredictor)];

    /// <summary>The rate of all the data pooled, against which exceedance is judged.</summary>
    internal abstract double OverallRate(Observations data);

    /// <summary>The variance of the response, from the inverse link of η. Any <see cref="Shape"/> is given as the trials.</summary>
    internal abstract double Variance(double mean, double trials, double dispersion);

    /// <summary>A draw of the response, from the same.</summary>
    internal abstract double Draw(Random random, double mean, double trials, double dispersion);

    /// <summary>A draw given that it is not zero.</summary>
    internal virtual double DrawPositive(Random random, double mean, double dispersion) => Draw(random, mean, trials: 1, dispersion);

    /// <summary>The units of the linear predictor, by which default priors scale. Only an identity link has any.</summary>
    internal virtual PredictorUnits Units(Observations data) => new(Level: 1, Spread: 1);

    /// <summary>The family's own hyperparameter, if it has one.</summary>
    internal virtual ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => prior is null ? null
        : throw new TesseraInputException($"The {Name} family has no dispersion to take the prior {prior}. Remove the prior.");

    /// <summary>That hyperparameter under some prior, for its name and its starting value.</summary>
    internal ModelHyperparameter? AnyDispersion(PredictorUnits units) =>
        HasDispersion ? Dispersion(Prior.Exponential(rate: 1), units) : null;

    /// <summary>A dispersion φ with no units, such that φ^(−½) is a coefficient of variation. By default that is exponential.</summary>
    private protected ModelHyperparameter Concentration(string name, Prior? prior, double startingSd = 0.5)
    {
        var scale = ScalePrior.OnEither(prior ?? Prior.Exponential(rate: 1), Name);
        var concentration = ModelHyperparameter.Precision($"{Name}.{name}", scale, startingSd);
        return concentration with { Unbounded = concentration.Unbounded.Below(Math.Log(HighestConcentration)) };
    }

    private protected static TesseraInputException ConstantResponse() =>
        new("The response is the same in every row, so its variance cannot be estimated. Check the column.");
}
