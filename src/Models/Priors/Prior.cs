using Tessera.Models.Priors;

namespace Tessera;

/// <summary>A prior distribution. Each place that takes one says which kinds it accepts.</summary>
public sealed class Prior
{
    private Prior(PriorForm form)
    {
        Form = form;
        foreach (var (name, value) in form.Arguments)
        {
            if (!(Math.Abs(value) < 1e150) || (name != "mean" && value < 1e-150))
            {
                throw new TesseraInputException(
                    $"The prior {this} cannot be used: give {name} a finite{(name == "mean" ? "" : ", positive")} value.");
            }
        }
    }

    internal PriorForm Form { get; }

    /// <summary>A normal prior, for coefficients.</summary>
    public static Prior Normal(double sd, double mean = 0) => new(new NormalPrior(mean, sd));

    /// <summary>A gamma prior with mean shape / rate, for a precision.</summary>
    public static Prior Gamma(double shape, double rate) => new(new GammaPrior(shape, rate));

    /// <summary>The absolute value of a normal with mean zero, for a standard deviation.</summary>
    public static Prior HalfNormal(double sd) => new(new HalfNormalPrior(sd));

    /// <summary>An exponential prior with mean 1 / rate, for a standard deviation.</summary>
    public static Prior Exponential(double rate) => new(new ExponentialPrior(rate));

    /// <summary>A beta prior, for a parameter between 0 and 1.</summary>
    public static Prior Beta(double a, double b) => new(new BetaPrior(a, b));

    /// <summary>
    /// A penalised-complexity prior (Simpson et al. 2017). For a term's precision or sd, the effect's typical standard
    /// deviation is above <paramref name="u"/> with probability <paramref name="alpha"/>; for BYM2's mix, that is below it.
    /// </summary>
    public static Prior PenalisedComplexity(double u, double alpha) =>
        alpha < 1
            ? new(new ComplexityPrior(u, alpha))
            : throw new TesseraInputException("The alpha of pc() is a probability. Give one between 0 and 1.");

    /// <summary>The prior as a formula spells it, such as <c>gamma(shape=1, rate=0.01)</c>.</summary>
    public override string ToString() =>
        $"{Form.Function}({string.Join(", ", Form.Arguments.Select(argument => $"{argument.Name}={Wording.Exact(argument.Value)}"))})";

    /// <summary>The refusal of a prior that is of the wrong kind.</summary>
    /// <param name="use">What it was given for.</param>
    /// <param name="kinds">Those that would do, in words.</param>
    internal TesseraInputException Unsuitable(string use, string kinds) => new($"{this} cannot be the prior of {use}. Use {kinds}.");

    /// <inheritdoc cref="Unsuitable"/>
    internal GammaPrior AsGamma(string use) => Form as GammaPrior ?? throw Unsuitable(use, "gamma()");
}
