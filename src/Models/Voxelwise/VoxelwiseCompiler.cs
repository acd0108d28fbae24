using MathNet.Numerics.LinearAlgebra;
using Tessera.Models.Images;
using Tessera.Models.Priors;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Groups;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Voxels;
using Matrix = Tessera.Kernels.Memory.Matrix;

namespace Tessera.Models.Voxelwise;

/// <summary>Reduces Gaussian images to each voxel's own regression, as a <see cref="ReducedImageGroup"/>.</summary>
internal static class VoxelwiseCompiler
{
    public static CompiledImages Compile(
        Workspace memory,
        RegressionModel model,
        Subjects subjects,
        ImageDesign design,
        CompileSetting setting
    )
    {
        // The fields' covariates come first, and are taken out of the others.
        int fields = design.Fields.Length, size = design.CoefficientNames.Length;
        int[] order = [.. design.Levels, .. Enumerable.Range(0, size).Except(design.Levels)];
        var covariates = design.PlainCovariates(subjects.Rows);
        var standardisation = Standardisation.None;
        if (CoefficientPrior.WillBeScaled(model.CoefficientPrior, setting))
        {
            standardisation = CovariateStandardiser.Of(design.Kinds, covariates, flat: design.Levels);
        }

        // Each of the sampler's covariates is the design times the coefficients that one unit of its own stands for.
        var original = CreateMatrix.DenseOfColumnArrays(covariates);
        var x = original * CreateMatrix.DenseOfColumnArrays(order.Select((_, j) => OnOriginalScale(Unit(j))));
        var mixed = GroupImages.IsMixed(model) ? GroupImages.Fit(model, subjects, Plain(x), setting) : null;
        if (mixed is not null)
        {
            x = MixedFits.WhiteningOf(mixed.Model).ToMathNet() * x;
        }

        var shift = new Matrix(fields, size - fields);
        for (int j = fields; j < size; j++)
        {
            var own = x.SubMatrix(0, x.RowCount, 0, fields);
            var weights = own.QR().Solve(x.Column(j));
            x.SetColumn(j, x.Column(j) - own * weights);
            weights.Index().ToList().ForEach(weight => shift[weight.Index, j - fields] = weight.Item);
        }

        var gram = new Matrix(size, size, x.TransposeThisAndMultiply(x).ToRowMajorArray());
        var (lattice, fits, level, sample) = mixed is null
            ? LeastSquares(model, subjects, Plain(x), gram, setting)
            : Mixed(mixed, Plain(x), gram);
        var correlations = sample.Measure(setting.Device, fits.Design);

        // Unequal rows hardly bias the error of a lone mean; and whitening has mixed the rows of a subject that has several.
        bool mayBeUnequal = model.Noise != ImageNoise.Independent && size > 1 && mixed?.Model.HasRepeats != true;
        if (mayBeUnequal && correlations.RowVariances is { } variances && UnequalRows.Matter(fits.Design, variances))
        {
            fits = new UnequalRows(fits, variances, others => sample.Measure(setting.Device, others).RowVariances);
        }

        var estimates = fits.Estimates;

        double[] squares = [.. estimates.Row(size).ToArray().Order()];
        double variance = OrderStatistics.Quantile(squares, 0.5) / (subjects.Count - size);
        var coefficientPrior = CoefficientPrior.Choose(model.CoefficientPrior, level, setting, () => standardisation);
        var noisePrior = model.DispersionPrior ?? Prior.Gamma(shape: 1, rate: variance / 100);
        var noise = noisePrior.AsGamma("each voxel's precision");
        ModelHyperparameter[] precisions =
        [
            .. design.Fields.Select((one, k) => one.Term.PrecisionIn(one.Name, Math.Sqrt(variance * subjects.Count / gram[k, k]))),
        ];
        var structure = lattice.Stencil(memory, holdsIslands: false);

        // Smooth noise makes the data weigh more against the fields' priors, so that less is smoothed.
        var weighted = gram.Copy();
        Vectors.Scale(weighted.Values, model.Noise == ImageNoise.Independent ? 1 : 1 / correlations.SmoothedShare);
        var group = new ReducedImageGroup(subjects.Count, weighted, shift, estimates, coefficientPrior.Mean, (noise.Shape, noise.Rate));
        var stencil = new StencilPrecision(structure, lattice.Pieces(Enumerable.Range(0, lattice.Count)));
        var others = FieldPrior.Known(size - fields, Math.Pow(coefficientPrior.Sd, -2));
        return new(
            lattice,
            structure,
            LatentCompiler.OfImages(stencil, precisions, others, terms: [], group),
            OnOriginalScale,
            precisions,
            [],
            [
                "each field: normal differences between face neighbours, with a flat prior on its level in each connected piece",
                .. size > fields
                    ? [$"each other coefficient ~ {coefficientPrior.Describe(design.CoefficientNames)}"]
                    : Array.Empty<string>(),
                .. precisions.Select(precision => precision.PriorText),
                $"each voxel's own noise precision ~ {noisePrior}",
                .. mixed is null ? [] : new[] { GroupImages.Description },
            ])
        {
            CoefficientPrior = coefficientPrior,
            UnderPrior = Enumerable.Range(0, size).Except(design.Levels),
            Residuals = (fits, correlations),
        };

        double[] Unit(int index) => [.. order.Select((_, j) => j == index ? 1.0 : 0)];

        // From the sampler's coefficients to the design's. The fields' levels have no prior, and are the same in both.
        double[] OnOriginalScale(double[] drawn)
        {
            double[] coefficients = [.. Enumerable.Range(0, size).Select(j => drawn[Array.IndexOf(order, j)])];
            standardisation.ToOriginal(coefficients);
            for (int k = 0; k < fields; k++)
            {
                coefficients[design.Levels[k]] = drawn[k];
            }

            return coefficients;
        }
    }

    private static Matrix Plain(Matrix<double> matrix) => new(matrix.RowCount, matrix.ColumnCount, matrix.ToRowMajorArray());

    private static Reduction Mixed(GroupImages images, Matrix design, Matrix gram)
    {
        var fits = new MixedFits(images.Model, design, gram);
        var sample = new ResidualSample(images.Lattice, design.Rows);
        foreach (double[] image in fits.Responses())
        {
            sample.Keep(image);
        }

        return new(images.Lattice, fits, images.RootMeanSquare, sample);
    }

    /// <summary>A voxel that leaves no residual has no variance to estimate, and is left out.</summary>
    private static Reduction LeastSquares(RegressionModel model, Subjects subjects, Matrix design, Matrix gram, CompileSetting setting)
    {
        var sample = new ResidualSample(subjects.Lattice, subjects.Count);
        var products = new LaggedProducts(design, [subjects.Count], order: 0)
            .OfVoxels(setting.Device, subjects.Lattice.Count, subjects.Responses(model, setting.Cancellation).Select(sample.Keep));
        var (size, factor) = (gram.Rows, DenseCholesky.Factor(gram));
        List<int> kept = [];
        List<double> solved = [];
        for (int voxel = 0; voxel < subjects.Lattice.Count; voxel++)
        {
            double[] own = products.Column(voxel), estimates = factor.Solve(own.AsSpan(0, size));
            double squares = own[size] - Vectors.Dot(estimates, own.AsSpan(0, size));
            if (squares > 1e-13 * own[size])
            {
                kept.Add(voxel);
                solved.AddRange([.. estimates, squares]);
            }
        }

        var fitted = subjects.Within(kept, setting.Notes);
        var fits = new LeastSquaresFits(
            design, gram, new Matrix(kept.Count, size + 1, [.. solved]).Transpose(), fitted.Responses(model, setting.Cancellation));
        double level = Math.Sqrt(products.Row(size).ToArray().Where(double.IsFinite).Average() / subjects.Count);
        return new(fitted.Lattice, fits, level, sample);
    }

    private sealed record Reduction(VoxelLattice Lattice, VoxelFits Fits, double RootMeanSquare, ResidualSample Sample);
}
