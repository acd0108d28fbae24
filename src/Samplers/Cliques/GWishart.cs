namespace Tessera.Samplers.Cliques;

/// <summary>
/// Block Gibbs over the maximal cliques (Piccioni 2000; Wang and Li 2012) for a batch of matrices on a graph, whose density is
/// |Ω|^((b − 2)/2) exp(−tr(VΩ)/2).
/// </summary>
internal sealed class GWishart
{
    private readonly Device device;
    private readonly CliqueSweep sweep;
    private readonly DeviceMatrix roots, bartletts;

    public GWishart(Workspace memory, CliqueCover cover, int lanes)
    {
        (device, Cover, sweep) = (memory.Device, cover, new(memory, cover, lanes));
        (roots, bartletts) = (memory.Matrix(sweep.Targets.Rows, lanes), memory.Matrix(sweep.Targets.Rows, lanes));
        Scale = memory.Matrix(cover.Pattern.Values.Length, lanes);
    }

    public CliqueCover Cover { get; }

    /// <summary>V, with a row for each entry of the cover's pattern.</summary>
    public DeviceMatrix Scale { get; }

    /// <summary>The power of c that the density gains, with its volume, when Ω is multiplied by c and V is zero.</summary>
    public double Shape(double freedom) => (Cover.Pattern.Rows * (freedom - 1) + Cover.Pattern.Values.Length) / 2;

    public void Sweep(double freedom, RandomStream random, in DeviceMatrix precision)
    {
        device.Run(new DrawInverseWisharts(sweep.Cliques, freedom, random, Scale, roots, bartletts, sweep.Targets));
        sweep.Run(precision);
    }
}

/// <summary>
/// For each clique of c nodes, an inverse Wishart with b + c − 1 degrees of freedom: GGᵀ, where GBᵀ = L, LLᵀ is the clique's scale, and
/// B is Bartlett's triangle.
/// </summary>
internal readonly struct DrawInverseWisharts(
    CliquePlan cliques,
    double freedom,
    RandomStream random,
    DeviceMatrix scale,
    DeviceMatrix roots,
    DeviceMatrix bartletts,
    DeviceMatrix targets
) : IKernel
{
    public WorkGrid Grid => new(cliques.MemberStarts.Length - 1, targets.PaddedColumns, 2000);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int size = T.Read(cliques.MemberStarts, row + 1) - T.Read(cliques.MemberStarts, row), corner = T.Read(cliques.EntryStarts, row);
        for (int k = 0; k < size * size; k++)
        {
            int i = k / size,
                j = k % size;
            T rest =
                scale.Load<T>(T.Read(cliques.Entries, corner + k), column)
                - Dot<T>(roots, corner + i * size, roots, corner + j * size, j <= i ? j : 0, column);
            roots.Store(
                corner + k,
                column,
                j > i ? 0.0
                    : j == i ? T.Sqrt(rest)
                    : rest / roots.Load<T>(corner + j * size + j, column)
            );
            bartletts.Store(
                corner + k,
                column,
                j > i ? 0.0
                    : j == i ? T.Sqrt(random.Gamma<T>((freedom + size - 1 - i) * 0.5, corner + k, column) * 2.0)
                    : random.Normal<T>(corner + k, column)
            );
        }

        for (int k = 0; k < size * size; k++)
        {
            int j = k % size;
            T rest = roots.Load<T>(corner + k, column) - Dot<T>(roots, corner + k - j, bartletts, corner + j * size, j, column);
            roots.Store(corner + k, column, rest / bartletts.Load<T>(corner + j * size + j, column));
        }

        for (int k = 0; k < size * size; k++)
        {
            targets.Store(corner + k, column, Dot<T>(roots, corner + k / size * size, roots, corner + k % size * size, size, column));
        }
    }

    [MethodImpl(Hot)]
    private static T Dot<T>(in DeviceMatrix a, int first, in DeviceMatrix b, int second, int count, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int k = 0; k < count; k++)
        {
            sum = T.MultiplyAdd(a.Load<T>(first + k, column), b.Load<T>(second + k, column), sum);
        }

        return sum;
    }
}
