using Tessera.Models.Images;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Fields;
using Tessera.Samplers.Groups;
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

    /// <summary>Each voxel's own regression and how smooth its residuals are, if the images were reduced to those.</summary>
    public (VoxelFits Fits, ResidualCorrelations Correlations)? Residuals { get; init; }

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
        if (!reduces && (GroupImages.IsMixed(model) || model.Permutations > 0))
        {
            throw new TesseraInputException(
                $"iid(), {OptionNames.Variance} and {OptionNames.Permutations} need Gaussian images, no image covariate or spline, and "
                    + "two more rows than coefficients. Remove them, or change the model.");
        }

        int fields = design.Fields.Length;
        int copies = FieldChains.CopiesOn(memory.Device, subjects.Lattice.Count, chains);
        double images = reduces
            ? 3.0 * design.CoefficientNames.Length * copies
            : subjects.Count * (3 + design.ImageCovariates.Length + (28.0 + 2 * copies) * design.Splines.Length);

        // Each chain of a batch has its own scratch vectors; and on a GPU, every chain has a second state to go back to.
        int directions = 2 * design.CoefficientNames.Length + 6 * design.Splines.Length;
        double dragging = reduces ? 0 : Math.Min(CoefficientBlock.MostDragging, directions);
        double scratch = 45 + copies * (47 + (12.0 + dragging) * fields);
        double states = (memory.Device.Cut.IsForThreads ? 2.0 : 1) * chains * (fields + 1);
        MemoryBudget.RequireOn(
            memory.Device,
            1.2 * subjects.Lattice.Count * (scratch + images + FieldMoments.Vectors(fields, chains) + states),
            $"Fitting {Wording.Count(subjects.Count, "subject")} in {Wording.Count(subjects.Lattice.Count, "voxel")}",
            "Use a smaller mask, or fewer fields or chains."
        );
        return reduces
            ? VoxelwiseCompiler.Compile(memory, model, subjects, design, setting)
            : new StackCompiler(memory, model, subjects, design, setting).Compile();
    }
}
