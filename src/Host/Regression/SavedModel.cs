using Tessera.Host.Runs;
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
        ("permutations", model.Permutations));

    public static RegressionModel Read(StateReader reader)
    {
        var saved = reader.ReadSettings();
        var family = saved["definition"] is { Length: > 0 } definition ? CustomFamilies.Find(saved["family"]!, saved["link"]!, definition)
            : saved.Get<double>("degrees of freedom") is { } freedom ? Family.StudentT(freedom)
            : Family.Parse(saved["family"]!, saved["link"]);
        return Formula.Parse(saved["formula"]!, family) with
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
        };
    }
}
