using Tessera.Samplers.Dense;

namespace Tessera.Samplers.Likelihoods;

/// <param name="Panels">The design, packed by <see cref="PackPanels"/>.</param>
/// <param name="Data">The uploaded <see cref="Observations"/>.</param>
/// <param name="Points">A row of coefficients for each chain or proposal.</param>
/// <param name="Scalars">Each point's <see cref="Likelihoods.Scalars"/>, for its dispersion.</param>
/// <param name="Sums">Partial log likelihoods: for each point, eight for each block of observations.</param>
/// <param name="Scores">Scratch for ∂ ln p / ∂η; it has no rows when no gradient is wanted.</param>
/// <param name="Gradients">Partial gradients: a row for each point and block, with eight sums for each coefficient.</param>
internal readonly record struct ProjectionArguments(
    DeviceMatrix Panels,
    DeviceMatrix Data,
    DeviceMatrix Points,
    DeviceMatrix Scalars,
    DeviceMatrix Sums,
    DeviceMatrix Scores,
    DeviceMatrix Gradients)
{
    /// <summary>Panels in a block: few enough that the gradient finds them still in cache.</summary>
    public const int BlockPanels = 8;

    public int Blocks => Tile.Count(Panels.Rows, BlockPanels);
}

/// <summary>
/// The fused projection: η = offset + Zu for a batch of points, the log likelihood, and its gradient Zᵀ(∂ ln p / ∂η).
/// A row of work is four points and one block of observations. η never reaches memory, and Z is fetched once.
/// </summary>
internal readonly struct Projection<TDensity>(ProjectionArguments arguments) : IKernel where TDensity : struct, IDensity
{
    private const int Lane = DeviceMatrix.Alignment;

    private readonly int pointTiles = Tile.Count(arguments.Points.Rows, Tile.Rows);

    public WorkGrid Grid => new(
        arguments.Blocks * pointTiles, Lane, 12L * ProjectionArguments.BlockPanels * (arguments.Points.Columns + 40));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        // A tile that hangs over the last point repeats it, and so stores the same values twice.
        int block = row / pointTiles, last = arguments.Points.Rows - 1, a = row % pointTiles * Tile.Rows;
        var points = new Four(a, Math.Min(a + 1, last), Math.Min(a + 2, last), Math.Min(a + 3, last));
        int first = block * ProjectionArguments.BlockPanels;
        int end = Math.Min(first + ProjectionArguments.BlockPanels, arguments.Panels.Rows);

        T sumA = 0.0, sumB = 0.0, sumC = 0.0, sumD = 0.0;
        for (int panel = first; panel < end; panel++)
        {
            int observation = panel * Tile.Columns + column;
            Predict<T>(points, panel, column, out var etaA, out var etaB, out var etaC, out var etaD);

            // A loop, so that a compiler which inlines everything makes one copy of the density's code and not four.
            for (int turn = 0; turn < Tile.Rows; turn++)
            {
                T sum = sumA + Evaluate(etaA, Math.Min(a + turn, last), observation);
                (etaA, etaB, etaC) = (etaB, etaC, etaD);
                (sumA, sumB, sumC, sumD) = (sumB, sumC, sumD, sum);
            }
        }

        arguments.Sums.Store(points.A, block * Lane + column, sumA);
        arguments.Sums.Store(points.B, block * Lane + column, sumB);
        arguments.Sums.Store(points.C, block * Lane + column, sumC);
        arguments.Sums.Store(points.D, block * Lane + column, sumD);
        for (int k = 0; arguments.Scores.Rows > 0 && k < arguments.Points.Columns; k += 3)
        {
            BackProject<T>(points, block, end, k, column);
        }
    }

    [MethodImpl(Hot)]
    private void Predict<T>(
        Four points, int panel, int column, out TileRow<T> etaA, out TileRow<T> etaB, out TileRow<T> etaC, out TileRow<T> etaD)
        where T : struct, ILane<T>
    {
        DeviceMatrix u = arguments.Points, panels = arguments.Panels, data = arguments.Data;
        int offset = data.At(Observations.OffsetRow, panel * Tile.Columns + column);
        var a = new TileRow<T>
        {
            First = T.Load(data, offset),
            Second = T.Load(data, offset + Lane),
            Third = T.Load(data, offset + 2 * Lane),
        };
        TileRow<T> b = a, c = a, d = a;
        int rowA = u.At(points.A, 0), rowB = u.At(points.B, 0), rowC = u.At(points.C, 0), rowD = u.At(points.D, 0);
        for (int k = 0, z = panels.At(panel, column); k < u.Columns; k++, z += Tile.Columns)
        {
            T z0 = T.Load(panels, z), z1 = T.Load(panels, z + Lane), z2 = T.Load(panels, z + 2 * Lane);
            a.Add(T.Read(u, rowA + k), z0, z1, z2);
            b.Add(T.Read(u, rowB + k), z0, z1, z2);
            c.Add(T.Read(u, rowC + k), z0, z1, z2);
            d.Add(T.Read(u, rowD + k), z0, z1, z2);
        }

        etaA = a;
        etaB = b;
        etaC = c;
        etaD = d;
    }

    [MethodImpl(Hot)]
    private T Evaluate<T>(in TileRow<T> eta, int point, int observation) where T : struct, ILane<T>
    {
        T dispersion = arguments.Scalars.Read<T>(point, Scalars.Dispersion),
            logDispersion = arguments.Scalars.Read<T>(point, Scalars.LogDispersion);
        int y = arguments.Data.At(Observations.YRow, observation),
            trials = arguments.Data.At(Observations.TrialsRow, observation);
        T first = T.Load(arguments.Data, trials),
            second = T.Load(arguments.Data, trials + Lane),
            third = T.Load(arguments.Data, trials + 2 * Lane);
        T sum =
            Kept(
                first,
                TDensity.LogDensity(eta.First, new Observed<T>(T.Load(arguments.Data, y), first, dispersion, logDispersion), out T scoreA)
            )
            + Kept(
                second,
                TDensity.LogDensity(
                    eta.Second,
                    new Observed<T>(T.Load(arguments.Data, y + Lane), second, dispersion, logDispersion),
                    out T scoreB
                )
            )
            + Kept(
                third,
                TDensity.LogDensity(
                    eta.Third,
                    new Observed<T>(T.Load(arguments.Data, y + 2 * Lane), third, dispersion, logDispersion),
                    out T scoreC
                )
            );
        if (arguments.Scores.Rows > 0)
        {
            int at = arguments.Scores.At(point, observation);
            T.Store(arguments.Scores, at, Kept(first, scoreA));
            T.Store(arguments.Scores, at + Lane, Kept(second, scoreB));
            T.Store(arguments.Scores, at + 2 * Lane, Kept(third, scoreC));
        }

        return sum;
    }

    /// <summary>Padding has no trials, and counts for nothing.</summary>
    [MethodImpl(Inline)]
    private static T Kept<T>(T trials, T value) where T : struct, ILane<T> => T.IfLess(0.0, trials, value, 0.0);

    /// <summary>The block's share of the gradient in coefficients k, k + 1 and k + 2.</summary>
    [MethodImpl(Hot)]
    private void BackProject<T>(Four points, int block, int endPanel, int k, int column) where T : struct, ILane<T>
    {
        DeviceMatrix panels = arguments.Panels, scores = arguments.Scores;
        int left = arguments.Points.Columns - k, second = left > 1 ? 1 : 0, third = left > 2 ? 2 : 0;
        int rowA = scores.At(points.A, column), rowB = scores.At(points.B, column);
        int rowC = scores.At(points.C, column), rowD = scores.At(points.D, column);
        TileRow<T> a = default, b = default, c = default, d = default;
        for (int panel = block * ProjectionArguments.BlockPanels; panel < endPanel; panel++)
        {
            int z = panels.At(panel, k * Tile.Columns + column);
            for (int i = panel * Tile.Columns, end = i + Tile.Columns; i < end; i += Lane, z += Lane)
            {
                T z0 = T.Load(panels, z), z1 = T.Load(panels, z + second * Tile.Columns);
                T z2 = T.Load(panels, z + third * Tile.Columns);
                a.Add(T.Load(scores, rowA + i), z0, z1, z2);
                b.Add(T.Load(scores, rowB + i), z0, z1, z2);
                c.Add(T.Load(scores, rowC + i), z0, z1, z2);
                d.Add(T.Load(scores, rowD + i), z0, z1, z2);
            }
        }

        int corner = arguments.Gradients.At(block, k * Lane + column), step = arguments.Blocks * arguments.Gradients.Stride;
        StoreGradient(corner + points.A * step, second, third, a);
        StoreGradient(corner + points.B * step, second, third, b);
        StoreGradient(corner + points.C * step, second, third, c);
        StoreGradient(corner + points.D * step, second, third, d);
    }

    [MethodImpl(Inline)]
    private void StoreGradient<T>(int position, int second, int third, TileRow<T> sums) where T : struct, ILane<T>
    {
        T.Store(arguments.Gradients, position, sums.First);
        T.Store(arguments.Gradients, position + second * Lane, sums.Second);
        T.Store(arguments.Gradients, position + third * Lane, sums.Third);
    }

    private readonly record struct Four(int A, int B, int C, int D);
}
