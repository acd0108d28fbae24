using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Fields;

/// <summary>A model with a <see cref="ReducedImageGroup"/>, as its chains see it.</summary>
/// <param name="latent">Its stencil blocks come first, and then one of the other coefficients.</param>
/// <param name="images">Its one group of observations.</param>
internal sealed class VoxelwiseGaussian(LatentModel latent, ReducedImageGroup images)
{
    private readonly StencilPrecision stencil = (StencilPrecision)latent.Blocks[0].Prior.Precision;

    /// <summary>Q, which is zero on constants: every connected piece has a flat level.</summary>
    public FieldOperator Structure => stencil.Laplacian;

    public int Pieces => stencil.Pieces.Count;

    public int Subjects => images.Subjects;

    public Matrix Gram => images.Gram;

    public Matrix Shift => images.Shift;

    public Matrix Estimates => images.Estimates;

    public (double Shape, double Rate) Noise => images.Noise;

    /// <summary>Each field's ln τ.</summary>
    public Hyperparameter[] Precisions => latent.Hyperparameters;

    public double CoefficientMean => images.CoefficientMean;

    /// <summary>That of each β's prior, if there is a β.</summary>
    public double CoefficientPrecision => ((DiagonalPrecision)latent.Blocks[^1].Prior.Precision).Known[0];

    public int FieldCount => Precisions.Length;

    public int CoefficientCount => Gram.Rows - FieldCount;

    /// <summary>Each voxel's mean of w, given its residuals from least squares.</summary>
    public double[] StartingWeights()
    {
        double shape = Noise.Shape + (Subjects - Gram.Rows) / 2.0;
        return Array.ConvertAll(Estimates.Row(Gram.Rows).ToArray(), squares => shape / (Noise.Rate + squares / 2));
    }

    /// <summary>
    /// The combinations g of the fields that are independent given w: with Gram = LLᵀ and L⁻¹ diag(τ) L⁻ᵀ = UΛUᵀ,
    /// g = UᵀLᵀf, and gₖ has precision diag(w) + λₖQ.
    /// </summary>
    public (Matrix ToAxes, Matrix FromAxes, double[] Scales) Axes(IReadOnlyList<double> theta)
    {
        int size = FieldCount;
        var cholesky = DenseCholesky.Factor(Matrix.Build(size, size, (i, j) => Gram[i, j]));
        var inverse = cholesky.InverseFactor();
        var eigen = SymmetricEigen.Of(Matrix.Build(size, size, (i, j) => Sum(k => inverse[i, k] * Math.Exp(theta[k]) * inverse[j, k])));
        return (
            Matrix.Build(size, size, (i, j) => Sum(k => eigen.VectorRows[i, k] * cholesky.Lower[j, k])),
            Matrix.Build(size, size, (i, j) => Sum(k => inverse[k, i] * eigen.VectorRows[j, k])),
            Array.ConvertAll(eigen.Values, value => Math.Max(value, 0)));

        double Sum(Func<int, double> term) => Enumerable.Range(0, size).Sum(term);
    }
}

/// <summary>Draws each voxel's w, given the fields and the coefficients.</summary>
internal readonly struct DrawVoxelPrecisions(
    Segments segments,
    DeviceMatrix gram,
    DeviceMatrix estimates,
    DeviceMatrix fields,
    DeviceMatrix coefficients,
    DeviceMatrix ones,
    double shape,
    double rate,
    DeviceMatrix target,
    RandomStream random,
    int chain
) : IGroupKernel
{
    private readonly int fieldCount = gram.Rows - coefficients.Rows;

    public WorkGrid Grid => segments.Grid(cost: 400 + 4L * gram.Rows * gram.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int copy = segments.Copy(row);
        for (int block = segments.First<T>(row), end = segments.End(row); block < end; block += T.Members)
        {
            T squares = estimates.Load<T>(gram.Rows * segments.Blocks + block, column);
            for (int i = 0; i < gram.Rows; i++)
            {
                T error = Error<T>(i, copy, block, column), sum = error * gram.Read<T>(i, i);
                for (int j = i < fieldCount ? 0 : fieldCount; j < i; j++)
                {
                    sum = T.MultiplyAdd(Error<T>(j, copy, block, column), 2 * gram.Read<T>(i, j), sum);
                }

                squares = T.MultiplyAdd(error, sum, squares);
            }

            target.Store(
                block,
                column,
                ones.Load<T>(block, column) * random.Gamma<T>(shape, chain, block * VectorSpace.Width + column) / (squares * 0.5 + rate)
            );
        }
    }

    [MethodImpl(Inline)]
    private T Error<T>(int i, int copy, int block, int column)
        where T : struct, ILane<T> =>
        (i < fieldCount ? fields.Load<T>(i * segments.Blocks + block, column) : coefficients.Read<T>(i - fieldCount, copy))
        - estimates.Load<T>(i * segments.Blocks + block, column);
}
