namespace Tessera.Samplers.Likelihoods;

/// <param name="Transposed">Zᵀ, padded like the data.</param>
/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Points">A row of coefficients for each chain or proposal.</param>
/// <param name="Scalars">Each point's <see cref="Likelihoods.Scalars"/>, for its dispersion.</param>
/// <param name="Sums">Partial log likelihoods, with a row for each point. Observations that are its width apart share a column.</param>
/// <param name="Scores">Receives ∂ ln p / ∂η; it has no rows when no gradient is wanted.</param>
internal readonly record struct RowProjectionArguments(
    DeviceMatrix Transposed, DeviceMatrix Data, DeviceMatrix Points, DeviceMatrix Scalars, DeviceMatrix Sums, DeviceMatrix Scores);

/// <summary>
/// <see cref="Projection{TDensity}"/> as a GPU wants it. An item is one observation and four points. Its group shares the coefficients,
/// and then each of a few members evaluates one density, so a thread holds little and the code has one copy of that.
/// </summary>
internal readonly struct RowProjection<TDensity>(RowProjectionArguments arguments) : IGroupKernel where TDensity : struct, IDensity
{
    public WorkGrid Grid
    {
        get
        {
            long cost = 4L * (2 * arguments.Points.Columns + 100) * arguments.Data.Columns / arguments.Sums.Columns;
            return new(Tile.Count(arguments.Points.Rows, Tile.Rows), arguments.Sums.Columns, cost, Math.Min(32, arguments.Points.Columns / 8));
        }
    }

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var shares = T.Share();
        int firstPoint = row * Tile.Rows;
        int points = Math.Min(Tile.Rows, arguments.Points.Rows - firstPoint);
        for (int first = 0; first < arguments.Data.Columns; first += arguments.Sums.Columns)
        {
            Predict<T>(shares, firstPoint, points, first + column);
            Barriers.Wait<T>();
            for (int point = T.Member; point < points; point += T.Members)
            {
                T eta = arguments.Data.Load<T>(Observations.OffsetRow, first + column);
                for (int member = 0; member < T.Members; member++)
                {
                    eta += shares.Load<T>(point * T.Members + member, 0);
                }

                T density = Evaluate(eta, firstPoint + point, first + column);
                T earlier = first == 0 ? 0.0 : arguments.Sums.Load<T>(firstPoint + point, column);
                arguments.Sums.Store(firstPoint + point, column, earlier + density);
            }

            Barriers.Wait<T>();
        }
    }

    /// <summary>Leaves this member's share of Zu for each point. Past the last point, it repeats the first.</summary>
    [MethodImpl(Hot)]
    private void Predict<T>(in DeviceMatrix shares, int firstPoint, int points, int observation) where T : struct, ILane<T>
    {
        var u = arguments.Points;
        int second = points > 1 ? u.Stride : 0, third = points > 2 ? 2 * u.Stride : 0, fourth = points > 3 ? 3 * u.Stride : 0;
        T a = 0.0, b = 0.0, c = 0.0, d = 0.0;
        for (int k = T.Member, origin = u.At(firstPoint, 0); k < u.Columns; k += T.Members)
        {
            T z = arguments.Transposed.Load<T>(k, observation);
            a = T.MultiplyAdd(z, T.Read(u, origin + k), a);
            b = T.MultiplyAdd(z, T.Read(u, origin + k + second), b);
            c = T.MultiplyAdd(z, T.Read(u, origin + k + third), c);
            d = T.MultiplyAdd(z, T.Read(u, origin + k + fourth), d);
        }

        shares.Store(T.Member, 0, a);
        shares.Store(T.Members + T.Member, 0, b);
        shares.Store(2 * T.Members + T.Member, 0, c);
        shares.Store(3 * T.Members + T.Member, 0, d);
    }

    /// <summary>Padding has no trials, and counts for nothing.</summary>
    [MethodImpl(Hot)]
    private T Evaluate<T>(T eta, int point, int observation) where T : struct, ILane<T>
    {
        var data = new Observed<T>(
            arguments.Data.Load<T>(Observations.YRow, observation),
            arguments.Data.Load<T>(Observations.TrialsRow, observation),
            arguments.Scalars.Read<T>(point, Scalars.Dispersion),
            arguments.Scalars.Read<T>(point, Scalars.LogDispersion));
        T density = TDensity.LogDensity(eta, data, out T score);
        if (arguments.Scores.Rows > 0)
        {
            arguments.Scores.Store(point, observation, T.IfLess(0.0, data.Trials, score, 0.0));
        }

        return T.IfLess(0.0, data.Trials, density, 0.0);
    }
}
