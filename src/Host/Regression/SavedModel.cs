using Tessera.Host.Runs;
using Tessera.Models.Families;
using Tessera.Models.Families.Custom;

namespace Tessera.Host.Regression;

/// <summary>A regression model in a <see cref="StateFile"/>: its formula, and what a formula does not say.</summary>
internal static class SavedModel
{
    public static void Write(StateWriter writer, RegressionModel model) => writer.WriteSettings(
        ("formula", model),
        ("family", model.Family.Name),
        ("link", model.Family.Link),
        ("definition", model.Family.Definition),
        ("degrees of freedom", model.Family.DegreesOfFreedom),
        ("zero", model.Zero),
        ("id", model.Id),
        ("trials", model.Trials),
        ("coefficient prior", model.CoefficientPrior),
        ("dispersion prior", model.DispersionPrior),
        ("drop missing", model.DropMissing),
        ("exceedance", model.ExceedanceThreshold),
        ("noise", model.Noise),
        ("variance", model.Variance),
        ("permutations", model.Permutations),
        ("estimates shape", model.Family.Shape is null ? null : true),
        ("dispersion", model.Dispersion),
        ("weights", model.Weights),
        ("standard errors", model.StandardErrors),
        ("censored", model.Censored),
        ("upper", model.Upper));

    public static RegressionModel Read(StateReader reader)
    {
        var saved = reader.ReadSettings();
        return Formula.Parse(saved["formula"]!, FamilyOf(saved)) with
        {
            Zero = saved["zero"] is { } zero ? Formula.ParseZero(zero) : null,
            Id = saved["id"],
            Trials = saved["trials"],
            CoefficientPrior = saved["coefficient prior"] is { } coefficients ? Formula.ParsePrior(coefficients) : null,
            DispersionPrior = saved["dispersion prior"] is { } dispersion ? Formula.ParsePrior(dispersion) : null,
            DropMissing = saved.Get<bool>("drop missing") ?? false,
            ExceedanceThreshold = saved.Get<double>("exceedance"),
            Noise = saved["noise"] is { } noise ? Enum.Parse<ImageNoise>(noise) : null,
            Variance = saved["variance"],
            Permutations = saved.Get<int>("permutations"),
            Dispersion = saved["dispersion"] is { } part ? Formula.ParseDispersion(part) : null,
            Weights = VariableOf("weights"),
            StandardErrors = VariableOf("standard errors"),
            Censored = VariableOf("censored"),
            Upper = VariableOf("upper"),
        };

        Variable? VariableOf(string name) => saved[name] is { } text ? Formula.ParseVariable(text) : null;
    }

    /// <summary>A host app's family is known by its definition, so it may have the name of one that is built in.</summary>
    private static Family FamilyOf(StateReader.Settings saved)
    {
        if (saved["definition"] is { Length: > 0 } definition)
        {
            return CustomFamilies.Find(saved["family"]!, saved["link"]!, definition);
        }

        if (saved.Get<double>("degrees of freedom") is { } freedom)
        {
            return Family.StudentT(freedom);
        }

        var family = Family.Parse(saved["family"]!, saved["link"]);
        return family is StudentTFamily && saved["estimates shape"] is not null ? Family.StudentTEstimated : family;
    }
}
