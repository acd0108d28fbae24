using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Voxelwise;

/// <summary>
/// A normal effect for each subject, the same in every voxel. Without it each voxel would count as another subject, and the interval
/// of a subject's covariate would be far too narrow.
/// </summary>
/// <param name="Count">The number of subjects.</param>
/// <param name="Precision">That of the levels.</param>
/// <param name="Patterns">See <see cref="ImageGroup.LevelPatterns"/>.</param>
internal sealed record SubjectLevels(int Count, ModelHyperparameter Precision, IReadOnlyList<double[]> Patterns)
{
    public const string Description = $"{Name}: an independent normal effect for each subject, the same in every voxel";
    private const string Name = "subject_level";

    public FieldPrior Prior => Structure.Independent(Count).Scaled(Precision);

    /// <summary>Null if the noise is to be independent, or if too few subjects are left over by their covariates.</summary>
    public static SubjectLevels? For(RegressionModel model, List<double[]> covariates, int subjects, double unit, Notes notes)
    {
        if (model.Noise == ImageNoise.Independent)
        {
            return null;
        }

        string remedy = $"If the images' noise is known to be independent, say so with {OptionNames.IndependentNoise}.";
        if (subjects < covariates.Count + 2)
        {
            notes.Warn(
                $"With {Wording.Count(subjects, "subject")}, noise cannot be told from a field, and is taken to be independent between "
                    + $"voxels. The maps describe these images, and not a population. {remedy}");
            return null;
        }

        notes.Warn(
            "Each subject has a level of its own, but in this model the rest of the noise is taken to be independent between voxels. "
                + $"Where a subject's values come in patches, the maps' probabilities are too sure. {remedy}");
        var span = new Orthonormal();
        covariates.ForEach(covariate => span.TryAdd(covariate, out _));
        var prior = ScalePrior.Choose(null, null, Tessera.Prior.PenalisedComplexity(unit, alpha: 0.05), Name, typicalSd: 1);
        return new(subjects, ModelHyperparameter.Precision($"{Name}.precision", prior, unit / 3), span.Basis);
    }
}
