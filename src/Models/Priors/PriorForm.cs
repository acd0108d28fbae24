using Tessera.Samplers.Latent;

namespace Tessera.Models.Priors;

/// <summary>A prior's kind, with its numbers.</summary>
/// <param name="Function">What a formula calls it.</param>
internal abstract record PriorForm(string Function)
{
    /// <summary>The numbers, under the names that a formula gives them.</summary>
    public abstract (string Name, double Value)[] Arguments { get; }
}

internal sealed record NormalPrior(double Mean, double Sd) : PriorForm("normal")
{
    public override (string Name, double Value)[] Arguments => [("mean", Mean), ("sd", Sd)];
}

internal sealed record GammaPrior(double Shape, double Rate) : PriorForm("gamma")
{
    public override (string Name, double Value)[] Arguments => [("shape", Shape), ("rate", Rate)];

    /// <summary>The density of the variable's logarithm, Jacobian included.</summary>
    public HyperPrior OfLogarithm => new(Slope: Shape, Rate, Power: 1);
}

internal sealed record HalfNormalPrior(double Sd) : PriorForm("halfnormal")
{
    public override (string Name, double Value)[] Arguments => [("sd", Sd)];
}

internal sealed record ExponentialPrior(double Rate) : PriorForm("exponential")
{
    public override (string Name, double Value)[] Arguments => [("rate", Rate)];
}

internal sealed record BetaPrior(double A, double B) : PriorForm("beta")
{
    public override (string Name, double Value)[] Arguments => [("a", A), ("b", B)];
}

/// <summary>See <see cref="Prior.PenalisedComplexity"/>.</summary>
internal sealed record ComplexityPrior(double U, double Alpha) : PriorForm("pc")
{
    public override (string Name, double Value)[] Arguments => [("u", U), ("alpha", Alpha)];
}
