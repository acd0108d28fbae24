using MathNet.Numerics.LinearAlgebra;
using Tessera.Models.Images;
using Tessera.Models.Priors;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Voxels;
using Matrix = Tessera.Kernels.Memory.Matrix;

namespace Tessera.Models.Voxelwise;

/// <summary>Streams Gaussian images once, into a <see cref="ReducedImageGroup"/>.</summary>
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
        var shift = new Matrix(fields, size - fields);
        for (int j = fields; j < size; j++)
        {
            var own = x.SubMatrix(0, x.RowCount, 0, fields);
            var weights = own.QR().Solve(x.Column(j));
            x.SetColumn(j, x.Column(j) - own * weights);
            weights.Index().ToList().ForEach(weight => shift[weight.Index, j - fields] = weight.Item);
        }

        var gram = new Matrix(size, size, x.TransposeThisAndMultiply(x).ToRowMajorArray());
        var products = new LaggedProducts(new(x.RowCount, size, x.ToRowMajorArray()), [subjects.Count], order: 0)
            .OfVoxels(setting.Device, subjects.Lattice.Count, Responses(model, subjects, setting.Cancellation));
        var (lattice, estimates) = LeastSquares(setting, subjects.Lattice, gram, products);

        double[] squares = [.. estimates.Row(size).ToArray().Order()];
        double variance = OrderStatistics.Quantile(squares, 0.5) / (subjects.Count - size);
        double level = Math.Sqrt(products.Row(size).ToArray().Where(double.IsFinite).Average() / subjects.Count);
        var coefficientPrior = CoefficientPrior.Choose(model.CoefficientPrior, level, setting, () => standardisation);
        var noisePrior = model.DispersionPrior ?? Prior.Gamma(shape: 1, rate: variance / 100);
        var noise = noisePrior.AsGamma("each voxel's precision");
        ModelHyperparameter[] precisions =
        [
            .. design.Fields.Select((one, k) => one.Term.PrecisionIn(one.Name, Math.Sqrt(variance * subjects.Count / gram[k, k]))),
        ];
        var structure = lattice.Stencil(memory, holdsIslands: false);
        var group = new ReducedImageGroup(subjects.Count, gram, shift, estimates, coefficientPrior.Mean, (noise.Shape, noise.Rate));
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
            ])
        {
            CoefficientPrior = coefficientPrior,
            UnderPrior = Enumerable.Range(0, size).Except(design.Levels),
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

    private static IEnumerable<double[]> Responses(RegressionModel model, Subjects subjects, CancellationToken cancellation) =>
        Enumerable
            .Range(0, subjects.Count)
            .Select(subject =>
            {
                cancellation.ThrowIfCancellationRequested();
                double[] values = subjects.Values(model.Response, subject);
                foreach (var offset in model.Offsets)
                {
                    Vectors.AddScaled(values, -1, subjects.Values(offset, subject));
                }

                return values;
            });

    /// <summary>Each voxel's estimates and residual sum of squares. A voxel that leaves no residual has no variance to estimate.</summary>
    private static (VoxelLattice Lattice, Matrix Estimates) LeastSquares(
        CompileSetting setting,
        VoxelLattice lattice,
        Matrix gram,
        Matrix products
    )
    {
        var (size, factor) = (gram.Rows, DenseCholesky.Factor(gram));
        List<int> kept = [];
        List<double> solved = [];
        for (int voxel = 0; voxel < lattice.Count; voxel++)
        {
            double[] own = products.Column(voxel), estimates = factor.Solve(own.AsSpan(0, size));
            double squares = own[size] - Vectors.Dot(estimates, own.AsSpan(0, size));
            if (squares > 1e-13 * own[size])
            {
                kept.Add(lattice.Voxels[voxel]);
                solved.AddRange([.. estimates, squares]);
            }
        }

        if (kept.Count < lattice.Count)
        {
            setting.Notes.Notice(
                kept.Count == 0
                    ? throw new TesseraInputException(
                        "No voxel of the mask is finite in every image and varies between them. Check the images and the mask."
                    )
                    : $"Left out, as constant or somewhere not finite: {Wording.Count(lattice.Count - kept.Count, "voxel")} of the mask."
            );
        }

        return (new(lattice.Grid, [.. kept], 6), new Matrix(kept.Count, size + 1, [.. solved]).Transpose());
    }
}
