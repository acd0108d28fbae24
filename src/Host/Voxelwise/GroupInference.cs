using MathNet.Numerics.Distributions;
using Tessera.Models.Images;
using Tessera.Models.Voxelwise;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Fields;
using Tessera.Samplers.Groups;
using Tessera.Samplers.Latent;
using Tessera.Samplers.State;

namespace Tessera.Host.Voxelwise;

/// <summary>
/// What follows the chains, for Gaussian images: it allows for smooth noise in the posterior's spread, and runs the permutation tests.
/// </summary>
internal sealed class GroupInference(ImageState state, CompiledImages model, Device device, CancellationToken cancellation)
{
    private const int DefaultPermutations = 1000, MostHeld = 72_000_000;

    private readonly VoxelwiseGaussian gaussian = new(model.Latent, (ReducedImageGroup)model.Latent.Groups[0]);
    private readonly VoxelFits fits = model.Residuals!.Value.Fits;
    private readonly ResidualCorrelations correlations = model.Residuals!.Value.Correlations;

    private int Fields => gaussian.FieldCount;

    /// <summary>The posterior's own maps and draws are changed in place.</summary>
    public GroupResults Run(ImagePosterior posterior)
    {
        bool isSmooth = state.Model.Noise != ImageNoise.Independent;
        if (isSmooth)
        {
            AllowForSmoothness(posterior);
        }
        else if (correlations.IsEvident)
        {
            state.Notes.Warn(
                "The noise was taken to be independent between voxels, but the residuals are smooth, or each subject has its own level: "
                    + $"neighbours correlate at {correlations.OfNeighbours:F2}. The probabilities and intervals are too sure. "
                    + $"Fit again without {OptionNames.IndependentNoise}.");
        }

        MemoryBudget.Reclaim();
        int permutations = state.Model.Permutations ?? DefaultPermutations;
        double[][] sums = [.. Enumerable.Range(0, Fields).Select(k => Unit(k, Fields)), .. state.Contrasts.Select(state.WeightsOf)];
        double[][] tested = Array.ConvertAll(sums, OnCoefficients);
        int held = (int)Math.Min(MostHeld, MemoryBudget.Room / 4);
        var results = new GroupResults(
            isSmooth ? fits.Freedom : 0,
            correlations.OfNeighbours,
            isSmooth ? correlations.SmoothedShare : 1,
            permutations,
            permutations == 0 ? [] : PermutationTest.Run(device, fits, tested, permutations, state.Options.Seed, held, cancellation),
            fits.SdBetweenSubjects);
        for (int k = 0; k < Fields && isSmooth; k++)
        {
            var map = posterior.Fields[k];
            for (int voxel = 0; voxel < map.Columns; voxel++)
            {
                double scale = Math.Sqrt(posterior.Covariance(k, k, voxel));
                map[FieldMap.PositiveRow, voxel] = results.ProbabilityPositive(map[FieldMap.MeanRow, voxel], scale);
            }
        }

        MemoryBudget.Reclaim();
        return results;
    }

    private static double[] Unit(int index, int length) => [.. Enumerable.Range(0, length).Select(j => j == index ? 1.0 : 0)];

    /// <summary>A sum of the fields' maps, as weights on the sampler's coefficients.</summary>
    private double[] OnCoefficients(double[] ofFields) =>
        [.. ofFields, .. Enumerable.Range(0, gaussian.CoefficientCount).Select(j => -Vectors.Dot(ofFields, gaussian.Shift.Column(j)))];

    private void AllowForSmoothness(ImagePosterior posterior)
    {
        using var memory = new Workspace(device);
        var structure = model.Lattice.Stencil(memory, holdsIslands: false);
        MemoryBudget.Reclaim();
        int coefficients = state.Design.CoefficientNames.Length;
        double[] theta = [.. posterior.Draws.Skip(coefficients).Take(Fields).Select(precision => precision.Values.Average(Math.Log))];
        double[] weights = Array.ConvertAll(posterior.NoiseSd, sd => 1 / (sd * sd));
        var ofAverages = new Sandwich(gaussian, fits, structure, theta, weights)
            .Compute(posterior.Covariances, state.Options.Seed, cancellation);

        double[] stretches = Stretches(posterior.Draws[0].Values.Length);
        var toDesign = Matrix.FromRows([.. Enumerable.Range(0, coefficients).Select(j => model.Coefficients(Unit(j, coefficients)))]);
        for (int j = 0; j < coefficients; j++)
        {
            Widen(posterior.Draws[j], Vectors.Dot(toDesign.Column(j), ofAverages.Apply(toDesign.Column(j))), stretches);
        }

        int[] traced = ImageRunner.TracedAmong(model.Lattice.Count);
        for (int index = 0; index < Fields * traced.Length; index++)
        {
            var (k, place) = Math.DivRem(index, traced.Length);
            Widen(posterior.Draws[posterior.ParameterCount + index], posterior.Covariance(k, k, traced[place]), stretches);
        }

        state.Notes.Notice(
            $"The residuals of neighbouring voxels correlate at {correlations.OfNeighbours:F2}. Intervals and "
                + "probabilities allow for that, and for each subject's overall level, by a sandwich estimate with "
                + $"{Wording.Count(fits.Freedom, "degree")} of freedom.");
        if (fits.RowVariances is { } variances)
        {
            state.Notes.Notice(
                $"The images are not equally noisy: {state.Table.Rows.Locate([Array.IndexOf(variances, variances.Max())])} has "
                    + $"{Wording.Rounded(Math.Sqrt(variances.Max() / variances.Average()), 2)} times the usual sd. "
                    + "That is allowed for too.");
        }
    }

    /// <summary>For each draw, the factor that turns a normal into a t.</summary>
    private double[] Stretches(int draws)
    {
        var random = new HostRandom(RandomUse.Widening.Stream(state.Options.Seed));
        return [.. Enumerable.Range(0, draws).Select(_ => 1 / Math.Sqrt(Gamma.Sample(random, fits.Freedom / 2.0, fits.Freedom / 2.0)))];
    }

    /// <summary>Rescales some draws about their mean, which keeps what they show of the chains' mixing.</summary>
    private static void Widen(Matrix draws, double variance, double[] stretches)
    {
        var (mean, drawn) = ChainDiagnostics.Moments(draws.Values);
        double factor = Math.Sqrt(variance / drawn);
        for (int i = 0; i < stretches.Length; i++)
        {
            draws.Values[i] = mean + (draws.Values[i] - mean) * factor * stretches[i];
        }
    }
}
