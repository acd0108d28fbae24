namespace Tessera.Models.Copula;

/// <summary>What an estimator finds. The parameters are the coefficients, and then those of the dependence.</summary>
/// <param name="Estimates">A row for each parameter: its value, its standard error, and the ends of its interval.</param>
/// <param name="Draws">A column for each parameter, whose spread gives the intervals.</param>
/// <param name="Profile">A row for each value of the dependence: that, and its log likelihood less the greatest.</param>
internal sealed record CopulaResult(Matrix Estimates, Matrix Draws, Matrix Profile)
{
    /// <summary>
    /// Intervals from the draws' percentiles. The standard error is half the width of their central 68%, which an infinite draw
    /// leaves finite.
    /// </summary>
    public static CopulaResult FromDraws(
        double[] values,
        IReadOnlyList<double[]> draws,
        IEnumerable<(double At, double LogLikelihood)> profile
    ) =>
        new(
            Matrix.FromRows(
                [
                    .. values.Select(
                        double[] (value, j) =>
                        {
                            double[] sorted = [.. draws.Select(draw => draw[j]).Order()];
                            return [value, (At(0.8413) - At(0.1587)) / 2, At(0.025), At(0.975)];

            double At(double share) => sorted[Math.Clamp((int)Math.Round(share * (sorted.Length + 1)) - 1, 0, sorted.Length - 1)];
        })]),
        Matrix.FromRows(draws),
        Relative(profile));

    public static Matrix Relative(IEnumerable<(double At, double LogLikelihood)> profile)
    {
        var points = profile.ToList();
        double greatest = points.Max(point => point.LogLikelihood);
        return Matrix.FromRows([.. points.Select(double[] (point) => [point.At, point.LogLikelihood - greatest])]);
    }
}
