using Tessera.Samplers.Algebra;
using Tessera.Samplers.Fields;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.State;
using Tessera.Samplers.Voxels;

namespace Tessera.Samplers.Groups;

/// <summary>
/// The error of the fields' posterior mean when the noise is not independent between voxels (compare Müller 2013).
/// </summary>
/// <remarks>
/// Along each of the model's axes, that mean is M⁻¹W times the voxels' own estimates, with M = W + λQ. If those have the covariance
/// Σ, its error has M⁻¹(WΣW + λQ)M⁻¹: what the smoother lets through of the noise, and what it takes from the field. With Σ = W⁻¹ that
/// is the posterior's own M⁻¹. The first part is found by smoothing the residual images, so Σ can have any form. A coefficient that is
/// not in a field is an axis whose smoother is the weighted mean.
/// </remarks>
internal sealed class Sandwich
{
    /// <summary>Draws that split a posterior variance into its two parts. They leave an sd a relative error of at most 4%.</summary>
    private const int Probes = 32;

    private readonly VoxelwiseGaussian model;
    private readonly VoxelFits fits;
    private readonly FieldOperator structure;
    private readonly FieldSolver solver;
    private readonly double[] weights, scales;
    private readonly double lowWeight;

    /// <summary>The axes, as weights on the coefficients; and from the axes to the maps' values and the other coefficients.</summary>
    private readonly Matrix toAxes, fromAxes;
    private readonly DeviceMatrix onDevice, source, solution;

    /// <param name="model">The model.</param>
    /// <param name="fits">Its voxels' own regressions.</param>
    /// <param name="structure">Its Q.</param>
    /// <param name="theta">The posterior mean of each ln τ.</param>
    /// <param name="weights">That of each voxel's w.</param>
    public Sandwich(VoxelwiseGaussian model, VoxelFits fits, FieldOperator structure, double[] theta, double[] weights)
    {
        this.model = model;
        this.fits = fits;
        this.structure = structure;
        this.weights = weights;
        lowWeight = FieldSolver.LowWeight(weights);
        solver = new(structure);
        onDevice = structure.Upload(weights);
        source = structure.Space.Vector();
        solution = structure.Space.Vector();
        (toAxes, fromAxes, scales) = AllAxes(model, theta);
    }

    private VectorSpace Space => structure.Space;

    private int Fields => model.FieldCount;

    private int Size => scales.Length;

    /// <summary>Returns the covariance of the fields' averages and then the other coefficients.</summary>
    /// <param name="covariances">
    /// The chains' covariances, with a row for each pair of fields and a column for each voxel. They are replaced.
    /// </param>
    /// <param name="seed">The run's.</param>
    /// <param name="cancellation">Stops it.</param>
    public Matrix Compute(Matrix covariances, ulong seed, CancellationToken cancellation)
    {
        double[][] axes = [.. Enumerable.Range(0, Size).Select(k => toAxes.Row(k).ToArray())];
        double[][] errors = Array.ConvertAll(axes, axis => Array.ConvertAll(fits.Covariance(axis, axis), Math.Sqrt));
        var noise = NoiseParts(axes, errors, cancellation);
        Part[] priors = [.. Enumerable.Range(0, Size).Select(k => PriorPart(k, covariances, seed, cancellation))];
        Array.Clear(covariances.Values);
        var ofAverages = new Matrix(Size, Size);
        for (int k = 0; k < Size; k++)
        {
            Add(k, k, priors[k], covariances, ofAverages);
            for (int l = 0; l < Size; l++)
            {
                double[] products = fits.Covariance(axes[k], axes[l]);
                double meanCorrelation = 0;
                for (int voxel = 0; voxel < products.Length; voxel++)
                {
                    double correlation = products[voxel] / (errors[k][voxel] * errors[l][voxel]);
                    meanCorrelation += correlation / products.Length;
                    products[voxel] = correlation * Math.Sqrt(noise[k].InVoxels[voxel] * noise[l].InVoxels[voxel]);
                }

                double ofAverage = meanCorrelation * Math.Sqrt(noise[k].OfAverage * noise[l].OfAverage);
                Add(k, l, new(products, ofAverage), covariances, ofAverages);
            }
        }

        return ofAverages;
    }

    /// <summary>The fields' axes, and then the other coefficients', along which both their prior and the data are independent.</summary>
    private static (Matrix To, Matrix From, double[] Scales) AllAxes(VoxelwiseGaussian model, double[] theta)
    {
        int fields = model.FieldCount, others = model.CoefficientCount;
        var (toFieldAxes, fromFieldAxes, scales) = model.Axes(theta);
        Matrix to = new(fields + others, fields + others), from = new(fields + others, fields + others);
        for (int k = 0; k < fields; k++)
        {
            toFieldAxes.Row(k).CopyTo(to.Row(k));
            fromFieldAxes.Row(k).CopyTo(from.Row(k));
        }

        if (others == 0)
        {
            return (to, from, scales);
        }

        var eigen = SymmetricEigen.Of(Matrix.Build(others, others, (i, j) => model.Gram[fields + i, fields + j]));
        for (int k = 0; k < others; k++)
        {
            for (int j = 0; j < others; j++)
            {
                to[fields + k, fields + j] = eigen.VectorRows[k, j] * Math.Sqrt(eigen.Values[k]);
                from[fields + j, fields + k] = eigen.VectorRows[k, j] / Math.Sqrt(eigen.Values[k]);
                for (int field = 0; field < fields; field++)
                {
                    from[field, fields + k] -= model.Shift[field, j] * from[fields + j, fields + k];
                }
            }
        }

        return (to, from, [.. scales, .. eigen.Values.Select(value => model.CoefficientPrecision / value)]);
    }

    private Part[] NoiseParts(double[][] axes, double[][] errors, CancellationToken cancellation)
    {
        var squares = Space.Vector(Fields);
        var ofAverages = new double[Size];
        var weightedErrors = Array.ConvertAll(errors, error => structure.Upload([.. error.Zip(weights, (sd, weight) => sd * weight)]));
        double totalWeight = weights.Sum();
        foreach (double[][] patterns in fits.ErrorPatterns(axes))
        {
            cancellation.ThrowIfCancellationRequested();
            for (int k = 0; k < Size; k++)
            {
                structure.Write(patterns[k], solution);
                Space.Device.Run(new Hadamard(solution, weightedErrors[k], source));
                if (k < Fields)
                {
                    solver.Set(onDevice, lowWeight, scales[k]);
                    ofAverages[k] += SolveAndSquare(Space.Member(squares, k));
                }
                else
                {
                    ofAverages[k] += Math.Pow(Space.Dot(source, structure.Ones) / (totalWeight + scales[k]), 2);
                }
            }
        }

        return [.. ofAverages.Select((sum, k) => k < Fields ? new(structure.Read(Space.Member(squares, k)), sum) : Constant(sum))];
    }

    /// <summary>
    /// The diagonal of M⁻¹λQM⁻¹, as its share of the posterior variance. The chains give that variance closely, and the share is surest
    /// where it is near 0 or 1.
    /// </summary>
    private Part PriorPart(int axis, Matrix posterior, ulong seed, CancellationToken cancellation)
    {
        if (axis >= Fields)
        {
            return Constant(scales[axis] / Math.Pow(weights.Sum() + scales[axis], 2));
        }

        DeviceMatrix ofPrior = Space.Vector(), ofNoise = Space.Vector();
        double ofAverage = 0;
        solver.Set(onDevice, lowWeight, scales[axis]);
        for (int probe = 0; probe < Probes; probe++)
        {
            cancellation.ThrowIfCancellationRequested();
            var random = RandomUse.Widening.Stream(seed, 1 + axis * Probes + probe);
            structure.LinkNoise(solver.System.Scales, random, chain: 0, source);
            ofAverage += SolveAndSquare(ofPrior) / Probes;
            Space.Clear(source);
            Space.Device.Run(new AddOwnNoise(Space.Segments, onDevice, structure.Excess, solver.System.Scales, source, random, chain: 1));
            SolveAndSquare(ofNoise);
        }

        double[] variances = new double[structure.Size], priors = structure.Read(ofPrior), noises = structure.Read(ofNoise);
        for (int i = 0; i < Fields; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                Vectors.AddScaled(
                    variances, (i == j ? 1 : 2) * toAxes[axis, i] * toAxes[axis, j], posterior.Row(LaneTriangle.Count(i) + j));
            }
        }

        return new([.. variances.Select((sum, voxel) => Math.Max(0, sum) * priors[voxel] / (priors[voxel] + noises[voxel]))], ofAverage);
    }

    /// <summary>Adds the square of M⁻¹ source to some sums, and returns the square of its average.</summary>
    private double SolveAndSquare(in DeviceMatrix sums)
    {
        solver.Solve(source, solution);
        Space.Device.Run(new Hadamard(solution, solution, sums, keep: 1));
        return Math.Pow(Space.Dot(solution, structure.Ones) / structure.Size, 2);
    }

    private Part Constant(double variance) => new([.. Enumerable.Repeat(variance, structure.Size)], variance);

    /// <summary>Adds what a covariance between two axes gives to those of the maps and of the averages.</summary>
    private void Add(int axis, int other, Part part, Matrix inVoxels, Matrix ofAverages)
    {
        for (int i = 0; i < Size; i++)
        {
            for (int j = 0; j < Size; j++)
            {
                double weight = fromAxes[i, axis] * fromAxes[j, other];
                ofAverages[i, j] += weight * part.OfAverage;
                if (j <= i && i < Fields)
                {
                    Vectors.AddScaled(inVoxels.Row(LaneTriangle.Count(i) + j), weight, part.InVoxels);
                }
            }
        }
    }

    private sealed record Part(double[] InVoxels, double OfAverage);
}
