namespace Tessera.Samplers;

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

    /// <summary>All that <see cref="Refit"/> changes.</summary>
    public void Transfer(SamplerState state)
    {
        state.Numbers(parameters.Values);
        ridges.Transfer(state);
    }

    /// <summary>Gives the spherical coordinates u of θ, and returns the log density there up to a constant.</summary>
    public double Standardise(ReadOnlySpan<double> theta, Span<double> u)
    {
        theta.CopyTo(u);
        ridges.Straighten(u);
        double logDensity = 0;
        for (int k = 0; k < Size; k++)
        {
            double x = (u[k] - parameters[Centre, k]) / parameters[Scale, k], angle = Math.Asinh(x) - parameters[Skew, k];
            logDensity += Math.Log(Math.Cosh(angle) / double.Hypot(1, x));
            u[k] = (Math.Sinh(angle) - parameters[Mean, k] - Vectors.Dot(u[..k], parameters.Row(Root + k))) / parameters[Root + k, k];
        }

        return logDensity + LogSpherical(Vectors.Dot(u, u));
    }

    /// <summary>The log density of u up to a constant, from ‖u‖².</summary>
    public double LogSpherical(double square) => -(Freedom + Size) / 2 * Math.Log(1 + square / Freedom);

    /// <summary>The inverse of <see cref="Standardise"/>.</summary>
    public void Locate(ReadOnlySpan<double> u, Span<double> theta)
    {
        for (int k = 0; k < Size; k++)
        {
            double transformed = parameters[Mean, k] + Vectors.Dot(u[..(k + 1)], parameters.Row(Root + k));
            theta[k] = parameters[Centre, k] + parameters[Scale, k] * Math.Sinh(Math.Asinh(transformed) + parameters[Skew, k]);
        }

        ridges.Bend(theta);
    }

    /// <summary>
    /// Fits the proposal to weighted points that are worth <paramref name="effectiveSize"/> independent ones. The fewer
    /// those are, the more of the present scale is kept, and the less skew and correlation are believed.
    /// </summary>
    public void Refit(IReadOnlyList<double[]> points, double[] weights, double effectiveSize)
    {
        double trust = effectiveSize / (effectiveSize + 4 + 2 * Size), total = weights.Sum();
        double trustInScale = ridges.Choose(points) ? 1 : trust;
        var transformed = new double[Size][];
        for (int k = 0; k < Size; k++)
        {
            double[] values = [.. points.Select(point => ridges.Straightened(point)[k])];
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
            ridges.Straighten(moved);
            for (int k = 0; k < Size; k++)
            {
                carried[k, axis] = (moved[k] - origin[k]) / Step;
            }
        }

        return Matrix.Build(Size, Size, (j, k) => Vectors.Dot(carried.Row(j), carried.Row(k)));
    }

    private void SetRoot(Matrix covariance) => DenseCholesky.Factor(covariance).Lower.Values.CopyTo(parameters.Values, Root * Size);
}
