namespace Tessera.Samplers.Cliques;

/// <summary>
/// A stage of a <see cref="CliqueSweep"/>. Each clique sees the last one's change, so one group takes them all, and shares the entries
/// of the window. Every method ends at a barrier.
/// </summary>
/// <param name="levels">The graph.</param>
/// <param name="cliques">Its cliques.</param>
/// <param name="stage">The steps to take.</param>
/// <param name="targets">Their covariances.</param>
/// <param name="precision">What is changed.</param>
/// <param name="window">Scratch for a square of two levels.</param>
/// <param name="corrections">What eliminating the later levels adds to each level's square; and in their turn, the earlier ones.</param>
/// <param name="small">Scratch for one clique.</param>
/// <param name="results">See <see cref="CliqueSweep.Results"/>.</param>
internal readonly struct ScaleCliques(
    LevelPlan levels,
    CliquePlan cliques,
    SweepStage stage,
    DeviceMatrix targets,
    DeviceMatrix precision,
    DeviceMatrix window,
    DeviceMatrix corrections,
    DeviceMatrix small,
    DeviceMatrix results
) : IGroupKernel
{
    private const int Upper = 1, Lower = 2;

    public WorkGrid Grid => new(1, precision.Columns, stage.Cost, Members: window.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int lastLevel = levels.Starts.Length - 3;
        T logDeterminant = stage.First == 0 ? 0.0 : results.Load<T>(0, column);
        T furthest = stage.First == 0 ? 0.0 : results.Load<T>(1, column);
        for (int step = stage.First; step < stage.End; step++)
        {
            // The steps go up through the levels, eliminating each, and then come down, scaling each.
            bool isGoingUp = step < lastLevel;
            int level = isGoingUp ? lastLevel - step : step - lastLevel;
            if (!isGoingUp)
            {
                furthest = Elementary.Max(ScaleLevel<T>(level, column), furthest);
            }

            T logs = Eliminate<T>(level, isGoingUp ? Lower : Upper, column);
            logDeterminant += isGoingUp ? 0.0 : logs;
        }

        if (T.Member == 0)
        {
            results.Store(0, column, logDeterminant);
            results.Store(1, column, furthest);
        }
    }

    // For work on a square, the members stand in a rectangle. These are its sides, and a member's place in it.
    [MethodImpl(Inline)]
    private static int Across<T>() where T : struct, ILane<T> => T.Members < 16 ? T.Members : 16;

    [MethodImpl(Inline)]
    private static int Down<T>() where T : struct, ILane<T> => T.Members < 16 ? 1 : T.Members >> 4;

    [MethodImpl(Inline)]
    private static int OwnRow<T>() where T : struct, ILane<T> => T.Member >> 4;

    [MethodImpl(Inline)]
    private static int OwnColumn<T>() where T : struct, ILane<T> => T.Member & 15;

    /// <summary>Gauss–Jordan steps on some pivots of a square. All of them invert it; some leave the rest its Schur complement.</summary>
    /// <returns>The sum of the pivots' logarithms.</returns>
    [MethodImpl(Hot)]
    private static T Pivot<T>(in DeviceMatrix matrix, int corner, int size, int first, int end, int column) where T : struct, ILane<T>
    {
        T logs = 0.0;
        for (int k = first; k < end; k++)
        {
            int pivotRow = corner + k * size;
            T pivot = matrix.Load<T>(pivotRow + k, column);
            T inverse = 1.0 / pivot;
            logs += Elementary.Log(pivot);

            // The pivot's own row and column are only read here, and are changed afterwards.
            for (int i = OwnRow<T>(); i < size; i += Down<T>())
            {
                // Early on, most of a window is zero.
                int other = corner + i * size;
                T factor = -matrix.Load<T>(other + k, column) * inverse;
                if (i != k && T.AnyLess(0.0, T.Abs(factor)))
                {
                    int own = OwnColumn<T>();
                    AddMultiple(matrix, other + own, factor, matrix, pivotRow + own, k - own, Across<T>(), column);
                    own += k + 1;
                    AddMultiple(matrix, other + own, factor, matrix, pivotRow + own, size - own, Across<T>(), column);
                }
            }

            Barriers.Wait<T>();
            for (int j = T.Member; j < size; j += T.Members)
            {
                T inRow = matrix.Load<T>(pivotRow + j, column);
                matrix.Store(corner + j * size + k, column, -matrix.Load<T>(corner + j * size + k, column) * inverse);
                matrix.Store(pivotRow + j, column, j == k ? inverse : inRow * inverse);
            }

            Barriers.Wait<T>();
        }

        return logs;
    }

    /// <summary>Adds a multiple of one run of entries to another, at every <paramref name="step"/>-th place.</summary>
    [MethodImpl(Inline)]
    private static void AddMultiple<T>(
        DeviceMatrix target, int to, T factor, DeviceMatrix source, int from, int count, int step, int column)
        where T : struct, ILane<T>
    {
        int t = target.At(to, column), s = source.At(from, column);
        for (; count > 0; count -= step, t += step * target.Stride, s += step * source.Stride)
        {
            T.Store(target, t, T.MultiplyAdd(factor, T.Load(source, s), T.Load(target, t)));
        }
    }

    [MethodImpl(Inline)]
    private static void AddTwo<T>(DeviceMatrix target, int to, T one, T other, DeviceMatrix source, int from, int gap, int count)
        where T : struct, ILane<T>
    {
        int step = Across<T>();
        for (; count > 0; count -= step, to += step * target.Stride, from += step * source.Stride)
        {
            T withOne = T.MultiplyAdd(one, T.Load(source, from), T.Load(target, to));
            T.Store(target, to, T.MultiplyAdd(other, T.Load(source, from + gap), withOne));
        }
    }

    /// <summary>Inverts a level's window, and updates its cliques in turn. It returns the largest gap that any had.</summary>
    [MethodImpl(Hot)]
    private T ScaleLevel<T>(int level, int column) where T : struct, ILane<T>
    {
        // Nothing lies above the first level.
        for (int i = T.Member, end = level == 0 ? T.Read(levels.SquareStarts, 1) : 0; i < end; i += T.Members)
        {
            corrections.Store<T>(i, column, 0.0);
        }

        Barriers.Wait<T>();
        int first = T.Read(levels.Starts, level);
        int size = T.Read(levels.Starts, level + 2) - first;
        Assemble<T>(level, Upper | Lower, column);
        Pivot<T>(window, 0, size, 0, size, column);
        T furthest = 0.0;
        for (int clique = T.Read(levels.FirstClique, level); clique < T.Read(levels.FirstClique, level + 1); clique++)
        {
            furthest = Elementary.Max(Update<T>(clique, first, size, column), furthest);
        }

        return furthest;
    }

    /// <summary>Eliminates one of a window's levels, and keeps what that adds to the other.</summary>
    [MethodImpl(Hot)]
    private T Eliminate<T>(int level, int side, int column) where T : struct, ILane<T>
    {
        int first = T.Read(levels.Starts, level);
        int upper = T.Read(levels.Starts, level + 1) - first;
        int size = T.Read(levels.Starts, level + 2) - first;
        Assemble<T>(level, side, column);
        T logs = Pivot<T>(window, 0, size, side == Upper ? 0 : upper, side == Upper ? upper : size, column);
        int top = side == Upper ? upper : 0;
        int kept = side == Upper ? size - upper : upper;
        int square = T.Read(levels.SquareStarts, side == Upper ? level + 1 : level);
        for (int i = OwnRow<T>(); i < kept; i += Down<T>())
        {
            for (int j = OwnColumn<T>(); j < kept; j += Across<T>())
            {
                corrections.Store(square + i * kept + j, column, window.Load<T>((top + i) * size + top + j, column));
            }
        }

        Barriers.Wait<T>();
        return logs;
    }

    /// <summary>The links between a level and the next, and the corrected squares of the given sides. A member takes whole rows.</summary>
    [MethodImpl(Hot)]
    private void Assemble<T>(int level, int sides, int column) where T : struct, ILane<T>
    {
        int first = T.Read(levels.Starts, level);
        int upper = T.Read(levels.Starts, level + 1) - first;
        int size = T.Read(levels.Starts, level + 2) - first;
        for (int i = T.Member; i < size; i += T.Members)
        {
            bool isKept = (sides & (i < upper ? Upper : Lower)) != 0;
            int top = i < upper ? 0 : upper, own = i < upper ? upper : size - upper, node = T.Read(levels.Order, first + i);
            int square = T.Read(levels.SquareStarts, i < upper ? level : level + 1) + (i - top) * own - top;
            for (int j = 0; j < size; j++)
            {
                window.Store(i * size + j, column, isKept && j >= top && j < top + own ? corrections.Load<T>(square + j, column) : 0.0);
            }

            for (int entry = T.Read(levels.Pattern.RowStarts, node); entry < T.Read(levels.Pattern.RowStarts, node + 1); entry++)
            {
                int j = T.Read(levels.Position, T.Read(levels.Pattern.Columns, entry)) - first;
                if (j >= 0 && j < size && (isKept || j < top || j >= top + own))
                {
                    window.Store(i * size + j, column, window.Load<T>(i * size + j, column) + precision.Load<T>(entry, column));
                }
            }
        }

        Barriers.Wait<T>();
    }

    /// <summary>
    /// With Σ the window, P = (Σ_cc)⁻¹ and T the target: the clique's precision gains T⁻¹ − P, and Σ gains Hᵀ(T − Σ_cc)H, where H = PΣ_c.
    /// The scratch holds P, T⁻¹, H and (T − Σ_cc)H in turn.
    /// </summary>
    /// <returns>The largest entry of T − Σ_cc.</returns>
    [MethodImpl(Hot)]
    private T Update<T>(int index, int first, int size, int column) where T : struct, ILane<T>
    {
        int members = T.Read(cliques.MemberStarts, index);
        int memberCount = T.Read(cliques.MemberStarts, index + 1) - members;
        var clique = new Clique(members, memberCount, T.Read(cliques.EntryStarts, index), first, size);
        Gather<T>(clique, column);
        for (int corner = 0; corner < clique.Gains; corner += clique.Square)
        {
            Pivot<T>(small, corner, clique.Count, 0, clique.Count, column);
        }

        ChangePrecision<T>(clique, column);
        T furthest = FindChanges<T>(clique, column);
        ChangeWindow<T>(clique, column);
        return furthest;
    }

    /// <summary>Completes the clique's rows from the lower triangle, and copies out its square and its target.</summary>
    [MethodImpl(Inline)]
    private void Gather<T>(in Clique clique, int column) where T : struct, ILane<T>
    {
        int size = clique.Size;
        for (int a = 0; a < clique.Count; a++)
        {
            for (int own = Place<T>(clique, a), j = own + 1 + T.Member; j < size; j += T.Members)
            {
                window.Store(own * size + j, column, window.Load<T>(j * size + own, column));
            }
        }

        for (int k = T.Member; k < clique.Square; k += T.Members)
        {
            int one = Place<T>(clique, k / clique.Count), other = Place<T>(clique, k % clique.Count);
            small.Store(k, column, window.Load<T>(Math.Max(one, other) * size + Math.Min(one, other), column));
            small.Store(clique.Square + k, column, targets.Load<T>(clique.Entries + k, column));
        }

        Barriers.Wait<T>();
    }

    /// <summary>
    /// Both triangles take the lower one's rounding. Nothing reads the precision before the next barrier, so it has none.
    /// </summary>
    [MethodImpl(Inline)]
    private void ChangePrecision<T>(in Clique clique, int column) where T : struct, ILane<T>
    {
        for (int k = T.Member; k < clique.Square; k += T.Members)
        {
            int a = k / clique.Count, b = k % clique.Count;
            int lower = Math.Max(a, b) * clique.Count + Math.Min(a, b);
            int entry = T.Read(cliques.Entries, clique.Entries + k);
            T raised = precision.Load<T>(entry, column) + small.Load<T>(clique.Square + lower, column);
            precision.Store(entry, column, raised - small.Load<T>(lower, column));
        }
    }

    /// <summary>Each member keeps to its own columns of H and of the changes.</summary>
    [MethodImpl(Inline)]
    private T FindChanges<T>(in Clique clique, int column) where T : struct, ILane<T>
    {
        int size = clique.Size, count = clique.Count, own = T.Member;
        int gains = clique.Gains + own, changes = clique.Changes + own;
        for (int row = 0; row < 2 * count; row++)
        {
            for (int j = own; j < size; j += T.Members)
            {
                small.Store<T>(clique.Gains + row * size + j, column, 0.0);
            }
        }

        for (int k = 0; k < clique.Square; k++)
        {
            int source = Place<T>(clique, k % count) * size + own;
            AddMultiple(small, gains + k / count * size, small.Load<T>(k, column), window, source, size - own, T.Members, column);
        }

        T furthest = 0.0;
        for (int k = 0; k < clique.Square; k++)
        {
            int a = k / count, b = k % count;
            T gap = targets.Load<T>(clique.Entries + k, column) - window.Load<T>(Place<T>(clique, a) * size + Place<T>(clique, b), column);
            furthest = Elementary.Max(T.Abs(gap), furthest);
            AddMultiple(small, changes + a * size, gap, small, gains + b * size, size - own, T.Members, column);
        }

        Barriers.Wait<T>();
        return furthest;
    }

    /// <summary>The cache's bandwidth limits this, so only the lower triangle is kept, and each pass over a row adds two terms.</summary>
    [MethodImpl(Inline)]
    private void ChangeWindow<T>(in Clique clique, int column) where T : struct, ILane<T>
    {
        int size = clique.Size, count = clique.Count, gains = clique.Gains, changes = clique.Changes, own = OwnColumn<T>();
        for (int i = OwnRow<T>(); i < size; i += Down<T>())
        {
            for (int a = 0; a < count; a += 2)
            {
                int b = Math.Min(a + 1, count - 1), gap = (b - a) * size * small.Stride;
                T one = small.Load<T>(gains + a * size + i, column), other = b > a ? small.Load<T>(gains + b * size + i, column) : 0.0;
                int change = small.At(changes + a * size + own, column);
                AddTwo(window, window.At(i * size + own, column), one, other, small, change, gap, i + 1 - own);
            }
        }

        Barriers.Wait<T>();
    }

    [MethodImpl(Inline)]
    private int Place<T>(in Clique clique, int node) where T : struct, ILane<T> =>
        T.Read(levels.Position, T.Read(cliques.Members, clique.FirstNode + node)) - clique.WindowStart;

    /// <summary>Where a clique's nodes and entries are listed, and the window that it lies in.</summary>
    private readonly record struct Clique(int FirstNode, int Count, int Entries, int WindowStart, int Size)
    {
        public int Square => Count * Count;

        public int Gains => 2 * Square;

        public int Changes => Gains + Count * Size;
    }
}
