namespace Tessera.Samplers.Voxels;

/// <summary>
/// Small symmetric matrices, one in each lane, in scratch memory. A lower triangle is packed by rows from a position.
/// Each holds the quadratic form of a regression: the last variable is the response, whose coefficient is −1.
/// </summary>
internal static class LaneTriangle
{
    public const int Step = VoxelArray.Width;

    /// <summary>The number of elements in the first <paramref name="rows"/> rows.</summary>
    [MethodImpl(Inline)]
    public static int Count(int rows) => (rows * (rows + 1)) >> 1;

    /// <summary>The position of element (i, j), in either order.</summary>
    [MethodImpl(Inline)]
    public static int At(int triangle, int i, int j) => triangle + (Count(Math.Max(i, j)) + Math.Min(i, j)) * Step;

    /// <summary>
    /// Integrates out the first <paramref name="pivots"/> variables. Their columns become Cholesky's, with the
    /// diagonal inverted, and the rest the Schur complement.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Eliminate<T>(in DeviceMatrix scratch, int triangle, int size, int pivots) where T : struct, ILane<T>
    {
        for (int i = 0, row = triangle; i < size; i++, row += i * Step)
        {
            for (int j = 0, other = triangle; j <= i; j++, other += j * Step)
            {
                T element = T.Load(scratch, row + j * Step), rest = element - scratch.Dot<T>(row, scratch, other, Math.Min(j, pivots));
                if (j < pivots)
                {
                    rest = j < i ? rest * T.Load(scratch, other + j * Step) : 1.0 / T.Sqrt(Elementary.Max(rest, element * 1e-14));
                }

                T.Store(scratch, row + j * Step, rest);
            }
        }
    }

    /// <summary>
    /// After <see cref="Eliminate"/>, draws the eliminated variables given the rest. Their places in the vector hold
    /// noise beforehand: σ times standard normals, or zeros for the mode.
    /// </summary>
    [MethodImpl(Hot)]
    public static void BackSubstitute<T>(in DeviceMatrix scratch, int triangle, int size, int pivots, int vector) where T : struct, ILane<T>
    {
        for (int k = pivots - 1; k >= 0; k--)
        {
            T sum = T.Load(scratch, vector + k * Step);
            for (int i = size - 1; i > k; i--)
            {
                sum -= T.Load(scratch, triangle + (Count(i) + k) * Step) * T.Load(scratch, vector + i * Step);
            }

            T.Store(scratch, vector + k * Step, sum * T.Load(scratch, At(triangle, k, k)));
        }
    }

    /// <summary>
    /// The sweep operator (Goodnight 1979), where <paramref name="flag"/> is 1: takes variable j into the regression, or
    /// out again. For those that are in, the matrix holds minus their covariance, and its last row their means.
    /// </summary>
    [MethodImpl(Hot)]
    public static void Toggle<T>(in DeviceMatrix scratch, int triangle, int size, int j, T flag) where T : struct, ILane<T>
    {
        T pivot = T.Load(scratch, At(triangle, j, j)), inverse = flag / pivot, scale = T.IfLess(0.0, flag, T.Abs(inverse), 1.0);
        for (int i = size - 1; i >= 0; i--)
        {
            if (i != j)
            {
                T across = T.Load(scratch, At(triangle, i, j));
                for (int k = 0; k <= i; k++)
                {
                    if (k != j)
                    {
                        T.Store(
                            scratch,
                            At(triangle, i, k),
                            T.Load(scratch, At(triangle, i, k)) - across * inverse * T.Load(scratch, At(triangle, k, j))
                        );
                    }
                }

                T.Store(scratch, At(triangle, i, j), across * scale);
            }
        }

        T.Store(scratch, At(triangle, j, j), T.IfLess(0.0, flag, -inverse, pivot));
    }
}
