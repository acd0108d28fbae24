namespace Tessera.Samplers.Algebra;

/// <summary>
/// All eigenpairs of a small symmetric matrix: Householder reduction, then the QR algorithm with Wilkinson's shift
/// (Golub and Van Loan, §8.3). Eigenvectors are rows, so every inner loop is a contiguous SIMD loop; MathNet's
/// managed routine is an order of magnitude slower.
/// </summary>
/// <param name="Values">The eigenvalues, largest first.</param>
/// <param name="VectorRows">The unit eigenvectors, one in each row.</param>
internal sealed record SymmetricEigen(double[] Values, Matrix VectorRows)
{
    private const double Epsilon = 2.3e-16;

    public static SymmetricEigen Of(Matrix symmetric)
    {
        int n = symmetric.Rows;
        double[] diagonal = new double[n], beside = new double[n];
        var basis = Tridiagonalise(symmetric.Copy(), diagonal, beside);
        Diagonalise(diagonal, beside, basis);

        int[] order = [.. Enumerable.Range(0, n)];
        Array.Sort(diagonal, order);
        Array.Reverse(diagonal);
        return new(diagonal, Matrix.Build(n, n, (i, j) => basis[order[n - 1 - i], j]));
    }

    /// <summary>Returns Q with Q A Qᵀ tridiagonal. Row k of <paramref name="a"/> ends up holding reflector k.</summary>
    [MethodImpl(Hot)]
    private static Matrix Tridiagonalise(Matrix a, double[] diagonal, double[] beside)
    {
        int n = a.Rows;
        var image = new double[n];
        for (int k = 0; k < n; k++)
        {
            diagonal[k] = a[k, k];
            var v = a.Row(k)[(k + 1)..];
            double norm = Vectors.Norm(v);
            if (norm < 1e-140)
            {
                v.Clear();
                continue;
            }

            // With ‖v‖² = 2 the reflector is I − vvᵀ, and A becomes A − vwᵀ − wvᵀ for w = Av − (vᵀAv / 2)v.
            beside[k] = v[0] > 0 ? -norm : norm;
            v[0] -= beside[k];
            Vectors.Scale(v, Math.Sqrt(2) / Vectors.Norm(v));
            var w = image.AsSpan(0, v.Length);
            for (int i = 0; i < v.Length; i++)
            {
                w[i] = Vectors.Dot(v, a.Row(k + 1 + i)[(k + 1)..]);
            }

            Vectors.AddScaled(w, -Vectors.Dot(v, w) / 2, v);
            for (int i = 0; i < v.Length; i++)
            {
                var row = a.Row(k + 1 + i)[(k + 1)..];
                Vectors.AddScaled(row, -v[i], w);
                Vectors.AddScaled(row, -w[i], v);
            }
        }

        var basis = new Matrix(n, n);
        for (int i = 0; i < n; i++)
        {
            basis[i, i] = 1;
            for (int k = i - 1; k >= 0; k--)
            {
                Span<double> v = a.Row(k)[(k + 1)..], row = basis.Row(i)[(k + 1)..];
                Vectors.AddScaled(row, -Vectors.Dot(v, row), v);
            }
        }

        return basis;
    }

    [MethodImpl(Hot)]
    private static void Diagonalise(double[] diagonal, double[] beside, Matrix basis)
    {
        double size = 0;
        for (int i = 0; i < diagonal.Length; i++)
        {
            size = Math.Max(size, Math.Abs(diagonal[i]) + Math.Abs(beside[i]));
        }

        int sweepsLeft = 30 * diagonal.Length;
        for (int last = diagonal.Length - 1; last > 0;)
        {
            int first = last;
            while (first > 0 && !(Math.Abs(beside[first - 1]) <= Epsilon * size))
            {
                first--;
            }

            if (first == last)
            {
                last--;
            }
            else if (sweepsLeft-- > 0)
            {
                Sweep(diagonal, beside, basis, first, last);
            }
            else
            {
                throw new ArithmeticException("An eigendecomposition did not converge.");
            }
        }
    }

    /// <summary>One implicit QR step: a rotation makes a bulge at the top, and further ones chase it off the end.</summary>
    [MethodImpl(Hot)]
    private static void Sweep(double[] diagonal, double[] beside, Matrix basis, int first, int last)
    {
        double half = (diagonal[last - 1] - diagonal[last]) / 2, corner = beside[last - 1];
        double shift = diagonal[last] - corner * corner / (half + Math.CopySign(double.Hypot(half, corner), half));
        double x = diagonal[first] - shift, bulge = beside[first];
        for (int k = first; k < last; k++)
        {
            double radius = double.Hypot(x, bulge);
            var (cos, sin) = radius == 0 ? (1, 0) : (x / radius, -bulge / radius);
            if (k > first)
            {
                beside[k - 1] = radius;
            }

            double upper = diagonal[k], lower = diagonal[k + 1], between = beside[k];
            diagonal[k] = cos * cos * upper - 2 * cos * sin * between + sin * sin * lower;
            diagonal[k + 1] = upper + lower - diagonal[k];
            x = beside[k] = cos * sin * (upper - lower) + (cos * cos - sin * sin) * between;
            if (k + 1 < last)
            {
                bulge = -sin * beside[k + 1];
                beside[k + 1] *= cos;
            }

            Vectors.Rotate(basis.Row(k), basis.Row(k + 1), cos, sin);
        }
    }
}
