namespace Tessera;

/// <summary>A prior distribution. Each place that takes one says which kinds it accepts.</summary>
public sealed class Prior
{
    private readonly (string Name, double Value)[] arguments;

    private Prior(string kind, params (string Name, double Value)[] arguments)
    {
        (Kind, this.arguments) = (kind, arguments);
        foreach (var (name, value) in arguments)
        {
            if (!(Math.Abs(value) < 1e150) || (name != "mean" && value < 1e-150))
            {
                throw new TesseraInputException(
                    $"The prior {this} cannot be used: give {name} a finite{(name == "mean" ? "" : ", positive")} value.");
            }
        }
    }

    internal string Kind { get; }

    internal double this[string name] => Array.Find(arguments, argument => argument.Name == name).Value;

    /// <summary>A normal prior, for coefficients.</summary>
    public static Prior Normal(double sd, double mean = 0) => new("normal", ("mean", mean), ("sd", sd));

    /// <summary>A gamma prior with mean shape / rate, for a precision.</summary>
    public static Prior Gamma(double shape, double rate) => new("gamma", ("shape", shape), ("rate", rate));

    /// <summary>The absolute value of a normal with mean zero, for a standard deviation.</summary>
    public static Prior HalfNormal(double sd) => new("halfnormal", ("sd", sd));

    /// <summary>An exponential prior with mean 1 / rate, for a standard deviation.</summary>
    public static Prior Exponential(double rate) => new("exponential", ("rate", rate));

    /// <summary>A beta prior, for a parameter between 0 and 1.</summary>
    public static Prior Beta(double a, double b) => new("beta", ("a", a), ("b", b));

    /// <summary>
    /// A penalised-complexity prior (Simpson et al. 2017). For a term's precision or sd, the effect's typical standard
    /// deviation is above <paramref name="u"/> with probability <paramref name="alpha"/>; for BYM2's mix, that is below it.
    /// </summary>
    public static Prior PenalisedComplexity(double u, double alpha) =>
        alpha < 1
            ? new("pc", ("u", u), ("alpha", alpha))
            : throw new TesseraInputException("The alpha of pc() is a probability. Give one between 0 and 1.");

    /// <summary>The prior as a formula spells it, such as <c>gamma(shape=1, rate=0.01)</c>.</summary>
    public override string ToString() =>
        $"{Kind}({string.Join(", ", arguments.Select(argument => $"{argument.Name}={Wording.Exact(argument.Value)}"))})";

    /// <summary>Refuses a prior of any other kind; <paramref name="use"/> says what it was given for.</summary>
    internal Prior Require(string use, params string[] kinds) => kinds.Contains(Kind) ? this
        : throw new TesseraInputException($"{this} cannot be the prior of {use}. Use {string.Join("() or ", kinds)}().");
}
