namespace Tessera.Samplers.Dense;

/// <summary>
/// Cuts the whole real line into cells of equal probability under Student's t with two degrees of freedom: fine near
/// the centre, and with tails heavier than any posterior's. An absent hyperparameter has one cell and no scale.
/// </summary>
internal readonly record struct HyperAxis(double Centre, double Scale, int Cells)
{
    public static HyperAxis Absent => new(0, 0, 1);

    /// <summary>The value whose t probability is <paramref name="p"/>.</summary>
    [MethodImpl(Inline)]
    public T At<T>(T p) where T : struct, ILane<T> => (p * 2.0 - 1.0) / T.Sqrt(p * (1.0 - p) * 2.0) * Scale + Centre;

    /// <summary>The logarithm of the derivative of <see cref="At"/>, up to a constant.</summary>
    [MethodImpl(Inline)]
    public T LogStretch<T>(T p) where T : struct, ILane<T> => Elementary.Log(p * (1.0 - p)) * (Cells == 1 ? 0 : -1.5);

    public double Middle(int cell) => PortableLane.First(At<PortableLane>((cell + 0.5) / Cells));

    public bool IsNear(double value) => Math.Abs(value - Centre) <= Scale / 2;

    /// <summary>Moves to the mean and spread of a distribution over the cells, shrinking by no more than they resolve.</summary>
    public HyperAxis Refit(double[] probabilities)
    {
        double mean = 0, square = 0;
        for (int cell = 0; cell < Cells; cell++)
        {
            double distance = Middle(cell) - Centre;
            mean += probabilities[cell] * distance;
            square += probabilities[cell] * distance * distance;
        }

        double spread = Math.Sqrt(Math.Max(0, square - mean * mean));
        return this with { Centre = Centre + mean, Scale = Math.Max(spread, Math.Max(Scale / 8, Math.Abs(mean) / 8)) };
    }
}
