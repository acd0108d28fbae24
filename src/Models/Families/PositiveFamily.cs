using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>Measurements above zero, with the log link.</summary>
internal abstract class PositiveFamily : Family
{
    public sealed override string Link => "log";

    internal sealed override string? Problem(double y, double trials)
    {
        if (y > 0)
        {
            return null;
        }

        string remedy = y == 0
            ? "If it is below a limit, write it as in <0.4. For true zeros, use hurdle-gamma, hurdle-lognormal or tweedie."
            : "Correct it, or use another family.";
        return $"is not above zero, as a {Name} response must be. {remedy}";
    }

    internal sealed override double StartingPredictor(double y, double trials) => Math.Log(y);

    internal sealed override double OverallRate(Observations data) =>
        data.Y.Zip(data.Offset, (y, offset) => y / Math.Exp(offset)).Average();
}
