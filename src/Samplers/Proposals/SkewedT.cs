using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Proposals;

/// <summary>
/// A proposal for a few hyperparameters: multivariate t, after a sinh–arcsinh transformation (Jones and Pewsey 2009) of
/// each coordinate that removes its skew. A log precision's posterior has a long tail towards "no effect". Any known ridges are
/// straightened first.
/// </summary>
internal sealed class SkewedT
{
    public const double Freedom = 6;

    private const double MostSkew = 1.2;

    // Rows: each coordinate's centre, scale, skew and mean after transformation; then the Cholesky factor of their covariance.
    private const int Centre = 0, Scale = 1, Skew = 2, Mean = 3, Root = 4;

    private readonly Matrix parameters;
    private readonly Ridges ridges;

    public SkewedT(double[] centre, Matrix covariance, Ridges ridges)
    {
        Size = centre.Length;
        this.ridges = ridges;
        if (ridges.Count > 0)
        {
            covariance = Straightened(covariance, centre);
            centre = ridges.Straightened(centre);
        }

        parameters = new(Root + Size, Size);
        for (int k = 0; k < Size; k++)
        {
            (parameters[Centre, k], parameters[Scale, k]) = (centre[k], Math.Sqrt(covariance[k, k]));
        }

        SetRoot(Matrix.Build(Size, Size, (j, k) => covariance[j, k] / (parameters[Scale, j] * parameters[Scale, k])));
    }

    public int Size { get; }

    public bool MayFollowNoiseRidge => ridges.HasAnyNoiseRidge;

    /// <summary>All that <see cref="Refit"/> changes.</summary>
    public void Transfer(SamplerState state)
    {
        state.Numbers(parameters.Values);
        ridges.Transfer(state);
    }

    /// <summary>The spherical coordinates u of θ, and the logarithm of their Jacobian up to a constant.</summary>
    public (Symbol[] U, Symbol LogJacobian) Standardise(ReadOnlySpan<Symbol> theta)
    {
        Symbol[] u = [.. theta];
        ridges.Straighten(u);
        Symbol logJacobian = 0;
        for (int k = 0; k < Size; k++)
        {
            var x = (u[k] - parameters[Centre, k]) / parameters[Scale, k];
            var angle = Symbol.Asinh(x) - parameters[Skew, k];
            logJacobian += Symbol.LogCosh(angle) - Symbol.Log(1 + x * x) / 2;
            var explained = Symbol.Dot(u.AsSpan(0, k), Symbol.Known(parameters.Row(Root + k)));
            u[k] = (Symbol.Sinh(angle) - parameters[Mean, k] - explained) / parameters[Root + k, k];
        }

        return (u, logJacobian);
    }

    /// <summary>The inverse of <see cref="Standardise"/>.</summary>
    public Symbol[] Locate(ReadOnlySpan<Symbol> u)
    {
        var theta = new Symbol[Size];
        for (int k = 0; k < Size; k++)
        {
            var transformed = parameters[Mean, k] + Symbol.Dot(u[..(k + 1)], Symbol.Known(parameters.Row(Root + k)));
            theta[k] = parameters[Centre, k] + parameters[Scale, k] * Symbol.Sinh(Symbol.Asinh(transformed) + parameters[Skew, k]);
        }

        ridges.Bend(theta);
        return theta;
    }

    /// <summary>The log density of u up to a constant, from ‖u‖².</summary>
    public Symbol LogSpherical(Symbol square) => -(Freedom + Size) / 2 * Symbol.Log(1 + square / Freedom);

    /// <summary><see cref="Locate"/>, on the host.</summary>
    public double[] Quantile(double[] u) => Symbol.Values(Locate(Symbol.Known(u)));

    /// <summary>That of θ up to a constant, on the host.</summary>
    public double LogDensity(double[] theta)
    {
        var (u, logJacobian) = Standardise(Symbol.Known(theta));
        return (logJacobian + LogSpherical(Symbol.Dot(u, u))).Value;
    }

    /// <summary>
    /// Fits the proposal to weighted points that are worth <paramref name="effectiveSize"/> independent ones. The fewer
    /// those are, the more of the present scale is kept, and the less skew and correlation are believed.
    /// </summary>
    public void Refit(IReadOnlyList<double[]> points, double[] weights, double effectiveSize)
    {
        double trust = effectiveSize / (effectiveSize + 4 + 2 * Size), total = weights.Sum();
        double trustInScale = ridges.Choose(points) ? 1 : trust;
        double[][] straight = [.. points.Select(ridges.Straightened)];
        var transformed = new double[Size][];
        for (int k = 0; k < Size; k++)
        {
            double[] values = [.. straight.Select(point => point[k])];
            double centre = Average(values), variance = Average([.. values.Select(x => (x - centre) * (x - centre))]);
            double scale = Math.Sqrt(trustInScale * variance + (1 - trustInScale) * Math.Pow(parameters[Scale, k], 2));
            double[] angles = [.. values.Select(x => Math.Asinh((x - centre) / scale))];

            // The third moment falls as the skew parameter rises.
            double skew = 0;
            for (double step = MostSkew / 2; step > 0.005; step /= 2)
            {
                skew += Math.Sign(Average([.. Centred(angles, skew).Select(x => x * x * x)])) * step;
            }

            (parameters[Centre, k], parameters[Scale, k], parameters[Skew, k]) = (centre, scale, trust * skew);
            parameters[Mean, k] = Average([.. angles.Select(angle => Math.Sinh(angle - trust * skew))]);
            transformed[k] = Centred(angles, trust * skew);
        }

        // A t's variance exceeds its scale matrix, which therefore is shrunk part of the way.
        SetRoot(
            Matrix.Build(
                Size,
                Size,
                (j, k) => 0.85 * (trust * Average([.. transformed[j].Zip(transformed[k], (a, b) => a * b)]) + (j == k ? 1 - trust : 0))
            )
        );

        double Average(double[] values) => Vectors.Dot(values, weights) / total;

        double[] Centred(double[] angles, double skew)
        {
            double[] values = [.. angles.Select(angle => Math.Sinh(angle - skew))];
            double mean = Average(values);
            return [.. values.Select(x => x - mean)];
        }
    }

    /// <summary>A covariance about a point, carried through the linear part of the change of coordinates.</summary>
    private Matrix Straightened(Matrix covariance, double[] centre)
    {
        const double Step = 1e-4;
        var root = DenseCholesky.Factor(covariance).Lower;
        double[] origin = ridges.Straightened(centre);
        var carried = new Matrix(Size, Size);
        for (int axis = 0; axis < Size; axis++)
        {
            double[] moved = [.. centre];
            Vectors.AddScaled(moved, Step, root.Column(axis));
            moved = ridges.Straightened(moved);
            for (int k = 0; k < Size; k++)
            {
                carried[k, axis] = (moved[k] - origin[k]) / Step;
            }
        }

        return Matrix.Build(Size, Size, (j, k) => Vectors.Dot(carried.Row(j), carried.Row(k)));
    }

    private void SetRoot(Matrix covariance) => DenseCholesky.Factor(covariance).Lower.Values.CopyTo(parameters.Values, Root * Size);
}
