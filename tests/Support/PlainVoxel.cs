using MathNet.Numerics.LinearAlgebra;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Series = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace Tessera.Tests;

/// <summary>One voxel's regression with autoregressive errors, by filtering the series themselves.</summary>
internal sealed record PlainVoxel(Dense Z, Dense X, Series Y, int[] Runs)
{
    /// <summary>The matrix that delays a series, with zeros before each run.</summary>
    public Dense Delay(int lag)
    {
        int[] age = [.. Runs.SelectMany(length => Enumerable.Range(0, length))];
        return CreateMatrix.Dense(Y.Count, Y.Count, (t, s) => s == t - lag && age[t] >= lag ? 1.0 : 0);
    }

    public PlainVoxel Filtered(IEnumerable<double> rho)
    {
        var filter = rho.Index().Aggregate(Delay(0), (sum, lag) => sum - lag.Item * Delay(lag.Index + 1));
        return new(filter * Z, filter * X, filter * Y, Runs);
    }

    public Series Residuals(Series beta) => Y - X * beta - Z * Z.QR().Solve(Y - X * beta);

    /// <summary>
    /// With white noise, and β's prior variances, of which zeros are out: its posterior, and the log marginal likelihood up to
    /// what they do not change.
    /// </summary>
    public (Series Mean, Dense Covariance, double LogMarginal) Posterior(double variance, double[] slabs)
    {
        var scale = CreateMatrix.DenseOfDiagonalArray(Array.ConvertAll(slabs, Math.Sqrt));
        var free = (X - Z * Z.QR().Solve(X)) * scale;
        var precision = free.TransposeThisAndMultiply(free) / variance + CreateMatrix.DenseIdentity<double>(slabs.Length);
        var slope = free.TransposeThisAndMultiply(Y) / variance;
        return (
            scale * precision.Solve(slope),
            scale * precision.Inverse() * scale,
            (slope * precision.Solve(slope) - precision.Cholesky().DeterminantLn) / 2
        );
    }

    /// <summary>α given β and the old ρ, and then ρ, from noise that is σ times standard normals.</summary>
    public double[] NextLags(double[] rho, Series beta, double[] noise, double ridge)
    {
        var white = Filtered(rho);
        var errors = Y - X * beta - Z * Draw(white.Z, white.Y - white.X * beta, 0, noise[..Z.ColumnCount]);
        return rho.Length == 0
            ? []
            :
            [
                .. Draw(
                    CreateMatrix.DenseOfColumnVectors(rho.Select((_, lag) => Delay(lag + 1) * errors)),
                    errors,
                    ridge,
                    noise[Z.ColumnCount..]
                ),
            ];
    }

    /// <summary>The ρ that fits the errors' expected products, given the old ρ and σ².</summary>
    public double[] RestrictedLags(double[] rho, double variance)
    {
        var (white, design) = (Filtered(rho), Z.Append(X));
        var filtered = white.Z.Append(white.X);
        var errors = Y - design * filtered.QR().Solve(white.Y);
        var products =
            errors.OuterProduct(errors) + variance * design * filtered.TransposeThisAndMultiply(filtered).Inverse() * design.Transpose();
        var lagged = CreateMatrix.Dense(rho.Length + 1, rho.Length + 1, (l, m) => (Delay(l) * products * Delay(m).Transpose()).Trace());
        return
        [
            .. (lagged.SubMatrix(1, rho.Length, 1, rho.Length) + variance * CreateMatrix.DenseIdentity<double>(rho.Length)).Solve(
                lagged.Column(0).SubVector(1, rho.Length)
            ),
        ];
    }

    private static Series Draw(Dense design, Series response, double ridge, double[] noise)
    {
        var factor = (design.TransposeThisAndMultiply(design) + ridge * CreateMatrix.DenseIdentity<double>(design.ColumnCount)).Cholesky();
        return factor.Solve(design.TransposeThisAndMultiply(response)) + factor.Factor.Transpose().Solve(CreateVector.Dense(noise));
    }
}
