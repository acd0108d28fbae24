using Tessera.Models.Images;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Fields;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Voxelwise;

/// <summary>A regression on images, on a device.</summary>
/// <param name="Lattice">The voxels that are fitted.</param>
/// <param name="Structure">Their Laplacian.</param>
/// <param name="Latent">What is sampled.</param>
/// <param name="Coefficients">From the sampler's coefficients to the design's.</param>
/// <param name="Hyperparameters">In the order of the sampler's θ.</param>
/// <param name="Splines">Those terms, with where each one's coefficients begin among the sampler's.</param>
/// <param name="Priors">Every prior, in words.</param>
internal sealed record CompiledImages(
    VoxelLattice Lattice,
    FieldOperator Structure,
    LatentModel Latent,
    Func<double[], double[]> Coefficients,
    ModelHyperparameter[] Hyperparameters,
    (CompiledTerm Term, int Start)[] Splines,
    string[] Priors
)
{
    public required CoefficientPrior CoefficientPrior { get; init; }

    /// <summary>The design's coefficients that have that prior.</summary>
    public required IEnumerable<int> UnderPrior { get; init; }

    /// <summary>
    /// Gaussian images with covariates for whole subjects need only each voxel's cross-products, and allow it its own variance.
    /// </summary>
    public static CompiledImages Of(
        Workspace memory,
        RegressionModel model,
        Subjects subjects,
        ImageDesign design,
        int chains,
        CompileSetting setting
    )
    {
        bool reduces =
            model.Family == Family.Gaussian
            && design.ImageCovariates.Length + design.Splines.Length == 0
            && subjects.Count > design.CoefficientNames.Length + 1;
        int fields = design.Fields.Length;
        double images = reduces
            ? 3.0 * design.CoefficientNames.Length
            : subjects.Count * (3 + design.ImageCovariates.Length + 30.0 * design.Splines.Length);
        MemoryBudget.RequireOn(
            memory.Device,
            1.2
                * subjects.Lattice.Count
                * (80 + images + FieldMoments.Vectors(fields, chains) + (chains + 12.0) * (fields + 1)),
            $"Fitting {Wording.Count(subjects.Count, "subject")} in {Wording.Count(subjects.Lattice.Count, "voxel")}",
            "Use a smaller mask, or fewer fields or chains."
        );
        return reduces
            ? VoxelwiseCompiler.Compile(memory, model, subjects, design, setting)
            : new StackCompiler(memory, model, subjects, design, setting).Compile();
    }
}
