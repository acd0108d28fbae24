namespace Tessera.Samplers.Likelihoods;

/// <summary>
/// <see cref="LikelihoodColumns{TDensity}"/> for a <see cref="TwoPart"/>. The densities have a row for each observation. The other
/// matrices have the count's rows, then the presence's, and perhaps then those of their sum, which carry the cross curvature.
/// </summary>
internal readonly struct TwoPartColumns(TwoPart model, ColumnArguments arguments) : IKernel
{
    private readonly int count = arguments.Density.Rows;

    public WorkGrid Grid => WorkGrid.Over(arguments.Density, cost: 200);

    private bool HasSums
    {
        [MethodImpl(Inline)]
        get => arguments.Linear.Rows > 2 * count;
    }

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        if (arguments.Curvature.Rows > 0)
        {
            Expand<T>(row, column);
            return;
        }

        T y = arguments.Data.Read<T>(Observations.YRow, row);
        T density = model.LogDensity(y, Predictor<T>(row, column), Predictor<T>(count + row, column), out T score, out T presenceScore);
        arguments.Density.Store(row, column, density);
        arguments.Slope.Store(row, column, score);
        arguments.Slope.Store(count + row, column, presenceScore);
        if (HasSums)
        {
            arguments.Slope.Store<T>(2 * count + row, column, 0.0);
        }
    }

    /// <summary>With variances, the expansion is averaged over four points, √2 sds either way along each predictor.</summary>
    [MethodImpl(Hot)]
    private void Expand<T>(int row, int column) where T : struct, ILane<T>
    {
        T y = arguments.Data.Read<T>(Observations.YRow, row);
        T etaReach = Reach<T>(row, column);
        T presenceReach = Reach<T>(count + row, column);
        int points = arguments.Variance.Rows > 0 ? 4 : 1;
        T share = 1.0 / points;
        T density = 0.0, score = 0.0, presenceScore = 0.0, inCount = 0.0, inPresence = 0.0, across = 0.0;
        for (int point = 0; point < points; point++)
        {
            double side = (point & 1) == 0 ? 1.0 : -1.0;
            T eta = Predictor<T>(row, column) + etaReach * (point < 2 ? side : 0.0);
            T presence = Predictor<T>(count + row, column) + presenceReach * (point < 2 ? 0.0 : side);
            density += share * model.LogDensity(y, eta, presence, out T slope, out T presenceSlope);
            score += share * slope;
            presenceScore += share * presenceSlope;
            inCount += share * model.Curvature(y, eta, presence, out T ofPresence, out T ofBoth);
            inPresence += share * ofPresence;
            across += share * ofBoth;
        }

        arguments.Density.Store(row, column, density);
        if (HasSums)
        {
            // a η² + 2c ηp + b p² = (a − c) η² + (b − c) p² + c (η + p)².
            inCount -= across;
            inPresence -= across;
            StoreSite<T>(2 * count + row, column, 0.0, across);
        }

        StoreSite(row, column, score, inCount);
        StoreSite(count + row, column, presenceScore, inPresence);
    }

    [MethodImpl(Inline)]
    private void StoreSite<T>(int row, int column, T score, T curvature) where T : struct, ILane<T>
    {
        arguments.Slope.Store(row, column, T.MultiplyAdd(curvature, arguments.Linear.Load<T>(row, column), score));
        arguments.Curvature.Store(row, column, curvature);
    }

    [MethodImpl(Hot)]
    private T Reach<T>(int row, int column) where T : struct, ILane<T>
    {
        if (arguments.Variance.Rows == 0)
        {
            return 0.0;
        }

        T variance = Elementary.Max<T>(arguments.Variance.Load<T>(row, column), 0.0);
        return T.Sqrt(Elementary.Min<T>(variance, Expansion<T>.LargestVariance) * 2.0);
    }

    [MethodImpl(Inline)]
    private T Predictor<T>(int row, int column) where T : struct, ILane<T> =>
        arguments.Linear.Load<T>(row, column) + arguments.Data.Read<T>(Observations.OffsetRow, row);
}
