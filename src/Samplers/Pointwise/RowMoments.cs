namespace Tessera.Samplers.Pointwise;

/// <summary>For each row: its mean, its standard deviation, and the fraction of it above a threshold.</summary>
internal readonly struct RowMoments(DeviceMatrix values, double threshold, DeviceMatrix moments) : IGroupKernel
{
    public const int Mean = 0, Sd = 1, Above = 2, Count = 3;

    public WorkGrid Grid => WorkGrid.PerRow(values.Rows, cost: 12L * values.Columns, members: values.Columns / 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        // Sums about the first value do not cancel, however large the mean.
        double origin = values.Read<T>(row, 0), count = values.Columns;
        T sum = 0.0, squares = 0.0, above = 0.0;
        for (int j = T.Member * T.Width; j < values.PaddedColumns; j += T.Members * T.Width)
        {
            T value = values.Load<T>(row, j), distance = values.Unpadded(j, value - origin);
            sum += distance;
            squares = T.MultiplyAdd(distance, distance, squares);
            above += values.Unpadded(j, T.IfLess(threshold, value, 1.0, 0.0));
        }

        double shift = T.Sum(T.SumOverGroup(sum)) / count;
        T variance = (T.Sum(T.SumOverGroup(squares)) - count * shift * shift) / (count - 1);
        moments.WriteOnce<T>(row, Mean, origin + shift);
        moments.WriteOnce<T>(row, Sd, T.First(T.Sqrt(Elementary.Max<T>(variance, 0.0))));
        moments.WriteOnce<T>(row, Above, T.Sum(T.SumOverGroup(above)) / count);
    }
}

/// <summary>For each row: ln Σ exp(x) and ln Σ exp(−x), without overflow.</summary>
internal readonly struct RowLogSums(DeviceMatrix values, DeviceMatrix sums) : IGroupKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(values.Rows, cost: 80L * values.Columns, members: values.Columns / 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        sums.WriteOnce<T>(row, 0, LogSum<T>(row, 1));
        sums.WriteOnce<T>(row, 1, LogSum<T>(row, -1));
    }

    [MethodImpl(Hot)]
    private double LogSum<T>(int row, double sign) where T : struct, ILane<T>
    {
        T highest = sign * values.Read<T>(row, 0), sum = 0.0;
        for (int j = T.Member * T.Width; j < values.PaddedColumns; j += T.Members * T.Width)
        {
            highest = T.IfLess(T.Sequence(j), values.Columns, Elementary.Max(highest, values.Load<T>(row, j) * sign), highest);
        }

        double shift = T.Largest(T.LargestOverGroup(highest));
        for (int j = T.Member * T.Width; j < values.PaddedColumns; j += T.Members * T.Width)
        {
            sum += values.Unpadded(j, Elementary.Exp(values.Load<T>(row, j) * sign - shift));
        }

        return shift + T.First(Elementary.Log<T>(T.Sum(T.SumOverGroup(sum))));
    }
}
