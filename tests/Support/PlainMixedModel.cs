using MathNet.Numerics.LinearAlgebra;

namespace Tessera.Tests;

/// <summary>One voxel's random-effects regression, with dense matrices and a search on a grid.</summary>
internal sealed record PlainMixedModel(Matrix<double> X, double[] Y, double[] Variances, int[] Subjects)
{
    /// <summary>Minus twice the restricted log likelihood, and the generalised least-squares fit.</summary>
    public (double Deviance, Vector<double> Estimates, Matrix<double> Covariance, double Squares) At(double ofRow, double ofSubject)
    {
        var v = CreateMatrix.Dense(
            Y.Length, Y.Length, (i, j) => (i == j ? Variances[i] + ofRow : 0) + (Subjects[i] == Subjects[j] ? ofSubject : 0));
        var factor = v.Cholesky();
        var y = CreateVector.Dense(Y);
        var information = X.TransposeThisAndMultiply(factor.Solve(X));
        var estimates = information.Solve(X.TransposeThisAndMultiply(factor.Solve(y)));
        double squares = (y - X * estimates) * factor.Solve(y - X * estimates);
        return (factor.DeterminantLn + Math.Log(information.Determinant()) + squares, estimates, information.Inverse(), squares);
    }

    /// <summary>The best variance between rows, to one part in a thousand.</summary>
    public double BestOfRow()
    {
        double coarse = Enumerable.Range(-60, 120).Select(step => Math.Exp(step / 4.0)).MinBy(variance => At(variance, 0).Deviance);
        double fine = Enumerable.Range(-12, 25).Select(step => coarse * Math.Exp(step / 50.0)).MinBy(variance => At(variance, 0).Deviance);
        return Enumerable.Range(-10, 21).Select(step => fine * Math.Exp(step / 1000.0)).MinBy(variance => At(variance, 0).Deviance);
    }
}
