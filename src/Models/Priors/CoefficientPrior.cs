using Tessera.Samplers.Latent;

namespace Tessera.Models.Priors;

/// <summary>The prior of a model's coefficients: independent normals on the coefficients of the standardised covariates.</summary>
/// <param name="Normal">That of each.</param>
/// <param name="Standardisation">It changes nothing under a prior that the user gave.</param>
/// <param name="IsScaled">Whether it adapts to the covariates' units, as the default does.</param>
internal sealed record CoefficientPrior(Prior Normal, Standardisation Standardisation, bool IsScaled)
{
    private const double DefaultSd = 10;

    public double Mean => ((NormalPrior)Normal.Form).Mean;

    public double Sd => ((NormalPrior)Normal.Form).Sd;

    /// <param name="given">The user's prior, if there is one.</param>
    /// <param name="level">The size of the linear predictor's values.</param>
    /// <param name="setting">Says whether the run is from before the default was scaled.</param>
    /// <param name="standardise">Chooses the covariates' origins and units.</param>
    public static CoefficientPrior Choose(Prior? given, double level, CompileSetting setting, Func<Standardisation> standardise)
    {
        if (given is { Form: not NormalPrior })
        {
            throw given.Unsuitable("the coefficients", "normal()");
        }

        var normal = given ?? Prior.Normal(DefaultSd * level);
        bool isScaled = WillBeScaled(given, setting);
        return new(normal, isScaled ? standardise() : Standardisation.None, isScaled);
    }

    public static bool WillBeScaled(Prior? given, CompileSetting setting) => given is null && !setting.HasUnscaledDefaults;

    /// <summary>The same for an ordinal response, whose cuts replace the first coefficient, each as minus an intercept.</summary>
    public CoefficientPrior WithCutsForIntercept(int cuts)
    {
        var steps = Standardisation.Steps.Select(step =>
            new StandardisedColumn(step.Column + cuts - 1, step.Spread, [.. step.Removed.SelectMany(Renumbered)]));
        return this with { Standardisation = new([.. steps]) };

        IEnumerable<(int, double)> Renumbered((int Column, double Weight) removed) =>
            removed.Column == 0
                ? Enumerable.Range(0, cuts).Select(cut => (cut, -removed.Weight))
                : [(removed.Column + cuts - 1, removed.Weight)];
    }

    /// <summary>The prior in words, to follow "each coefficient ~".</summary>
    public string Describe(IReadOnlyList<string> names)
    {
        var steps = Standardisation.Steps;
        if (steps.Count == 0)
        {
            return $"{Normal}";
        }

        string origin = steps.Any(step => step.Removed.Length > 0) ? "centred and " : "";
        var spreads = steps.Select(step => $"{names[step.Column]} by {Wording.Rounded(step.Spread, 4)}");
        return $"{Normal}, with the covariates {origin}divided by their spreads ({string.Join(", ", spreads)})";
    }
}
