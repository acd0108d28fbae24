using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Voxels;

namespace Tessera.Samplers.Fields;

/// <summary>One chain's new θ and β. Each field becomes its factor times itself, plus its shift.</summary>
internal sealed record ScalarMove(double[] Theta, double[] Beta, double[] Factors, double[] Shifts);

/// <summary>A stack with a vector for each field, and three more vectors.</summary>
internal readonly record struct SumScratch(DeviceMatrix Stack, DeviceMatrix First, DeviceMatrix Second, DeviceMatrix Third);

/// <summary>
/// The sums of a batch of Gaussian fields on which their θ and β depend, and the moves that the host makes from them. Each precision
/// is drawn given its field, and again given the field over its scale (Yu and Meng 2011). Below, uₖ is field k less its weighted mean.
/// </summary>
internal sealed class GaussianFieldSums
{
    // The first rows: Σw, and zero unless a solve has overflowed.
    private const int TotalWeight = 0, Overflow = 1;

    private readonly VoxelwiseGaussian model;
    private readonly FieldOperator structure;
    private readonly VectorSpace space;
    private readonly DeviceMatrix all, gramRows;
    private readonly Matrix onHost;

    // Where these begin, with a row for each field: Σf, the weighted mean, fᵀQf, and the likelihood's slope along uₖ.
    private readonly int totals, means, roughnesses, slopes;

    // Where Σ w uⱼ uₖ begins, for k ≤ j; and Σw times each β's estimate.
    private readonly int overlaps, weightedEstimates;

    public GaussianFieldSums(VoxelwiseGaussian model, FieldOperator structure)
    {
        this.model = model;
        this.structure = structure;
        space = structure.Space;
        totals = Overflow + 1;
        means = totals + Fields;
        roughnesses = means + Fields;
        slopes = roughnesses + Fields;
        overlaps = slopes + Fields;
        weightedEstimates = overlaps + LaneTriangle.Count(Fields);
        all = space.Scalars(weightedEstimates + model.CoefficientCount);
        onHost = new(all.Rows, all.Columns);
        var repeated = Matrix.Build(Fields * Fields, space.Copies, (entry, _) => model.Gram[entry / Fields, entry % Fields]);
        gramRows = space.Memory.Upload(repeated);
    }

    private int Fields => model.FieldCount;

    public double Average(int field, int copy) => onHost[totals + field, copy] / structure.Size;

    /// <summary>Zero times a number that is not finite is NaN, which stays.</summary>
    public void NoteOverflow(in DeviceMatrix starts) => space.Device.Run(new Combine(starts, all.Row(Overflow), scale: 0, keep: 1));

    public void Compute(in DeviceMatrix fields, in DeviceMatrix weights, in DeviceMatrix estimates, in SumScratch scratch)
    {
        space.Dot(weights, structure.Ones, all.Row(TotalWeight));
        for (int j = 0; j < model.CoefficientCount; j++)
        {
            space.Dot(weights, space.Member(estimates, Fields + j), all.Row(weightedEstimates + j));
        }

        for (int k = 0; k < Fields; k++)
        {
            var field = space.Member(fields, k);
            space.Dot(field, structure.Ones, all.Row(totals + k));
            structure.Multiply(field, scratch.First);
            space.Finish(all.Row(roughnesses + k));

            var centred = space.Member(scratch.Stack, k);
            space.Dot(field, weights, all.Row(means + k));
            space.Device.Run(new Divide(all.Row(TotalWeight), all.Row(means + k)));
            space.Copy(field, centred);
            space.AddMultiple(all.Row(means + k), structure.Ones, centred, scale: -1);

            var weighted = scratch.Second;
            space.Device.Run(new Hadamard(centred, weights, weighted));
            for (int j = 0; j <= k; j++)
            {
                space.Dot(weighted, space.Member(scratch.Stack, j), all.Row(Overlap(j, k)));
            }

            var pull = scratch.Third;
            space.Mix(gramRows.SliceRows(k * Fields, Fields), fields, pull);
            space.Mix(gramRows.SliceRows(k * Fields, Fields), estimates, pull, keep: -1);
            space.Dot(weighted, pull, all.Row(slopes + k));
        }
    }

    /// <summary>It waits for the device.</summary>
    /// <exception cref="NotConvergedException">The fields have overflowed.</exception>
    public void Fetch()
    {
        space.Device.Read(all, onHost.Values);
        if (!Array.TrueForAll(onHost.Values, double.IsFinite))
        {
            throw new NotConvergedException("The fields overflowed. Rescale very large or very small images and covariates.");
        }
    }

    public ScalarMove Move(int copy, double[] theta, FieldPrecision[] precisions, Random random)
    {
        double[] moved = [.. theta];
        var stretches = new double[Fields];
        for (int k = 0; k < Fields; k++)
        {
            moved[k] = precisions[k].Draw(moved[k], onHost[roughnesses + k, copy], random);
            double change = DrawRescaling(k, copy, stretches, s => precisions[k].LogPrior(moved[k] + s), random);
            moved[k] += change;
            stretches[k] = Stretch(change);
        }

        double[] factors = Array.ConvertAll(stretches, stretch => 1 + stretch);
        double[] shifts = [.. stretches.Select((stretch, k) => -stretch * onHost[means + k, copy])];
        return new(moved, DrawCoefficients(copy, random), factors, shifts);
    }

    /// <summary>The multiple of u that a field gains when ln τ changes.</summary>
    private static double Stretch(double change) => Math.Exp(-change / 2) - 1;

    private int Overlap(int earlier, int later) => overlaps + LaneTriangle.Count(later) + earlier;

    /// <summary>
    /// The change in ln τ when a field is stretched about its weighted mean by c, and τ is divided by c². The likelihood is quadratic in c.
    /// The Jacobian cancels the prior's τ^(rank/2), but for the pieces' levels.
    /// </summary>
    private double DrawRescaling(int k, int copy, double[] earlierStretches, Func<double, double> logPrior, Random random)
    {
        double slope = onHost[slopes + k, copy];
        for (int j = 0; j < k; j++)
        {
            slope -= model.Gram[k, j] * earlierStretches[j] * onHost[Overlap(j, k), copy];
        }

        double curvature = model.Gram[k, k] * onHost[Overlap(k, k), copy];
        return SliceSampler.Draw(
            s => logPrior(s) - (model.Pieces - 1) * s / 2 + Stretch(s) * (slope - curvature * Stretch(s) / 2), 0, 1, random);
    }

    private double[] DrawCoefficients(int copy, Random random)
    {
        int count = model.CoefficientCount;
        if (count == 0)
        {
            return [];
        }

        double prior = model.CoefficientPrecision;
        var reduced = Matrix.Build(count, count, (i, j) => model.Gram[Fields + i, Fields + j]);
        double weight = onHost[TotalWeight, copy];
        var precision = DenseCholesky.Factor(Matrix.Build(count, count, (i, j) => weight * reduced[i, j] + (i == j ? prior : 0)));
        double[] slope = reduced.Apply(onHost.Column(copy).AsSpan(weightedEstimates));
        double[] noise = precision.Lower.Apply([.. slope.Select(_ => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1))]);
        return precision.Solve([.. slope.Select((value, j) => value + prior * model.CoefficientMean + noise[j])]);
    }
}
