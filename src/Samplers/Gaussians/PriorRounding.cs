namespace Tessera.Samplers.Gaussians;

/// <summary>
/// Each coefficient's share of the variance of the rounding error in xᵀQx, in units of the squared roundoff: (xᵢ Σⱼ |Qᵢⱼ xⱼ|)².
/// The arguments are those of <see cref="SubtractPriorProduct"/>.
/// </summary>
internal readonly struct PriorRounding(DeviceSparse parts, DeviceMatrix weights, DeviceMatrix x, DeviceMatrix target) : IKernel
{
    /// <summary>
    /// The greatest sum of these shares that leaves the density meaningful. As a precision grows, a field settles into its structure's
    /// null space, and xᵀQx becomes a small difference of huge numbers. A chain would stay wherever that happened to round below zero.
    /// </summary>
    public const double MostTotal = MostError * MostError / (Roundoff * Roundoff);

    private const double Roundoff = 1.1e-16;

    /// <summary>The most error in xᵀQx that a state may have. The bound overstates it about threefold.</summary>
    private const double MostError = 0.5;

    public WorkGrid Grid => WorkGrid.Over(target, cost: 8 + 8L * parts.Values.Columns / parts.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int entry = T.Read(parts.RowStarts, row), end = T.Read(parts.RowStarts, row + 1); entry < end; entry++)
        {
            int code = T.Read(parts.Columns, entry);
            int j = code / weights.Rows;
            T weight = weights.Load<T>(code - j * weights.Rows, column);
            sum += T.Abs(weight * parts.Values.Read<T>(0, entry) * x.Load<T>(j, column));
        }

        T share = sum * x.Load<T>(row, column);
        target.Store(row, column, share * share);
    }
}
