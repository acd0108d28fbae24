namespace Tessera.Samplers.Algebra;

/// <summary>A = LLᵀ for a small symmetric matrix on the host.</summary>
internal sealed class DenseCholesky
{
    private readonly Matrix lower;

    private DenseCholesky(Matrix lower) => this.lower = lower;

    public Matrix Lower => lower;

    /// <summary>
    /// Factors a positive semi-definite matrix. Where rounding leaves no positive pivot, the diagonal is raised by the
    /// least power of ten that gives one; callers only precondition with the result.
    /// </summary>
    public static DenseCholesky Factor(Matrix matrix)
    {
        for (double ridge = 0; ridge < 1; ridge = Math.Max(1e-14, ridge * 10))
        {
            if (TryFactor(matrix, ridge) is { } lower)
            {
                return new(lower);
            }
        }

        throw new ArithmeticException("A matrix that should be positive definite is not.");
    }

    /// <summary>A⁻¹b.</summary>
    public double[] Solve(ReadOnlySpan<double> b)
    {
        double[] x = [.. b];
        for (int i = 0; i < x.Length; i++)
        {
            x[i] = (x[i] - Vectors.Dot(lower.Row(i)[..i], x)) / lower[i, i];
        }

        for (int i = x.Length - 1; i >= 0; i--)
        {
            x[i] /= lower[i, i];
            Vectors.AddScaled(x, -x[i], lower.Row(i)[..i]);
        }

        return x;
    }

    /// <summary>L⁻¹, which whitens: L⁻¹AL⁻ᵀ = I.</summary>
    [MethodImpl(Hot)]
    public Matrix InverseFactor()
    {
        var inverse = new Matrix(lower.Rows, lower.Rows);
        for (int i = 0; i < lower.Rows; i++)
        {
            inverse[i, i] = 1;
            for (int k = 0; k < i; k++)
            {
                Vectors.AddScaled(inverse.Row(i), -lower[i, k], inverse.Row(k)[..(k + 1)]);
            }

            Vectors.Scale(inverse.Row(i), 1 / lower[i, i]);
        }

        return inverse;
    }

    [MethodImpl(Hot)]
    private static Matrix? TryFactor(Matrix matrix, double ridge)
    {
        var lower = new Matrix(matrix.Rows, matrix.Rows);
        for (int i = 0; i < matrix.Rows; i++)
        {
            var row = lower.Row(i);
            for (int j = 0; j < i; j++)
            {
                row[j] = (matrix[i, j] - Vectors.Dot(row[..j], lower.Row(j))) / lower[j, j];
            }

            double pivot = matrix[i, i] * (1 + ridge) - Vectors.Dot(row[..i], row);
            if (!(pivot > 1e-15 * matrix[i, i]))
            {
                return null;
            }

            row[i] = Math.Sqrt(pivot);
        }

        return lower;
    }
}
