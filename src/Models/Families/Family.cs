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

    /// <summary>The family's name on the command line.</summary>
    public abstract string Name { get; }

    /// <summary>The link's name.</summary>
    public abstract string Link { get; }

    internal abstract Likelihood Likelihood { get; }

    /// <summary>Whether the response is a count, whose probabilities cannot be compared with densities.</summary>
    internal virtual bool IsDiscrete => false;

    internal virtual bool HasTrials => false;

    /// <summary>Whether an offset of −∞, from an exposure of zero, has a meaning: a count that must be zero.</summary>
    internal virtual bool AllowsZeroExposure => false;

    internal static Family[] All => [Gaussian, Bernoulli, Binomial, Poisson];

    /// <summary>The family of a name, in any letter case, with its usual link unless another is named.</summary>
    /// <exception cref="TesseraInputException">There is no such family, or it has no such link.</exception>
    public static Family Parse(string name, string? link = null)
    {
        var named = Array.FindAll(All, family => family.Name.Equals(name, StringComparison.OrdinalIgnoreCase));
        if (named.Length == 0)
        {
            throw new TesseraInputException(
                $"There is no family {Wording.Quote(name)}. {Wording.Suggest(name, All.Select(family => family.Name).Distinct())}");
        }

        return Array.Find(named, family => link is null || family.Link.Equals(link, StringComparison.OrdinalIgnoreCase))
            ?? throw new TesseraInputException(
                $"The {name} family has no link {Wording.Quote(link!)}. {Wording.Suggest(link!, named.Select(family => family.Link))}");
    }

    /// <summary>The family's name.</summary>
    public override string ToString() => Name;

    /// <summary>Why the family cannot produce a response, and what to do; null if it can.</summary>
    internal abstract string? Problem(double y, double trials);

    /// <summary>The part of the log density that the kernels leave out.</summary>
    internal abstract double LogConstant(double y, double trials);

    /// <summary>A finite η whose mean is near the observation.</summary>
    internal abstract double StartingPredictor(double y, double trials);

    /// <summary>The rate of all the data pooled, against which exceedance is judged.</summary>
    internal abstract double OverallRate(Observations data);

    /// <summary>The variance of the response, from the mean of one trial.</summary>
    internal abstract double Variance(double mean, double trials, double dispersion);

    /// <summary>A draw of the response, from the mean of one trial.</summary>
    internal abstract double Draw(Random random, double mean, double trials, double dispersion);

    /// <summary>The units of the linear predictor, by which default priors scale. Only an identity link has any.</summary>
    internal virtual PredictorUnits Units(Observations data) => new(Level: 1, Spread: 1);

    /// <summary>The family's own hyperparameter, if it has one.</summary>
    internal virtual ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units) => prior is null ? null
        : throw new TesseraInputException($"The {Name} family has no dispersion to take the prior {prior}. Remove the prior.");
}

/// <summary>The size of a linear predictor's values, and of their differences.</summary>
internal readonly record struct PredictorUnits(double Level, double Spread);
