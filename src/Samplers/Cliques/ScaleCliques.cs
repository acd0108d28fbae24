namespace Tessera.Samplers.Cliques;

/// <summary>One <see cref="CliqueSweep"/>. Each clique sees the last one's change, so only the batch is parallel.</summary>
/// <param name="levels">The graph.</param>
/// <param name="cliques">Its cliques.</param>
/// <param name="targets">Their covariances.</param>
/// <param name="precision">What is changed.</param>
/// <param name="window">Scratch for a square of two levels.</param>
/// <param name="corrections">What eliminating the later levels adds to each level's square; and in their turn, the earlier ones.</param>
/// <param name="small">Scratch for one clique.</param>
/// <param name="results">See <see cref="CliqueSweep.Results"/>.</param>
internal readonly struct ScaleCliques(
    LevelPlan levels,
    CliquePlan cliques,
    DeviceMatrix targets,
    DeviceMatrix precision,
    DeviceMatrix window,
    DeviceMatrix corrections,
    DeviceMatrix small,
    DeviceMatrix results
) : IKernel
{
    private const int Upper = 1, Lower = 2;

    public WorkGrid Grid => new(1, precision.PaddedColumns, 8L * window.Rows * cliques.Members.Length);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int count = levels.Starts.Length - 2;
        T logDeterminant = 0.0, furthest = 0.0;
        for (int level = count - 1; level > 0; level--)
        {
            Eliminate<T>(level, Lower, column);
        }

        for (int i = 0; i < T.Read(levels.SquareStarts, 1); i++)
        {
            corrections.Store<T>(i, column, 0.0);
        }

        for (int level = 0; level < count; level++)
        {
            int first = T.Read(levels.Starts, level), size = T.Read(levels.Starts, level + 2) - first;
            Assemble<T>(level, Upper | Lower, column);
            Pivot<T>(window, 0, size, 0, size, column);
            for (int clique = T.Read(levels.FirstClique, level); clique < T.Read(levels.FirstClique, level + 1); clique++)
            {
                furthest = Elementary.Max(Update<T>(clique, first, size, column), furthest);
            }

            logDeterminant += Eliminate<T>(level, Upper, column);
        }

        results.Store(0, column, logDeterminant);
        results.Store(1, column, furthest);
    }

    /// <summary>Gauss–Jordan steps on some pivots of a square. All of them invert it; some leave the rest its Schur complement.</summary>
    /// <returns>The sum of the pivots' logarithms.</returns>
    [MethodImpl(Hot)]
    private static T Pivot<T>(in DeviceMatrix matrix, int corner, int size, int first, int end, int column) where T : struct, ILane<T>
    {
        T logs = 0.0;
        for (int k = first; k < end; k++)
        {
            int pivotRow = corner + k * size;
            T pivot = matrix.Load<T>(pivotRow + k, column), inverse = 1.0 / pivot;
            logs += Elementary.Log(pivot);
            matrix.Store<T>(pivotRow + k, column, 1.0);
            for (int j = 0; j < size; j++)
            {
                matrix.Store(pivotRow + j, column, matrix.Load<T>(pivotRow + j, column) * inverse);
            }

            for (int other = corner; other < corner + size * size; other += size)
            {
                // Early on, most of a window is zero.
                T factor = -matrix.Load<T>(other + k, column);
                if (other != pivotRow && T.AnyLess(0.0, T.Abs(factor)))
                {
                    matrix.Store<T>(other + k, column, 0.0);
                    AddMultiple(matrix, other, factor, matrix, pivotRow, size, column);
                }
            }
        }

        return logs;
    }

    [MethodImpl(Inline)]
    private static void AddMultiple<T>(DeviceMatrix target, int to, T factor, DeviceMatrix source, int from, int count, int column)
        where T : struct, ILane<T>
    {
        for (int t = target.At(to, column), s = source.At(from, column); count > 0; count--, t += target.Stride, s += source.Stride)
        {
            T.Store(target, t, T.MultiplyAdd(factor, T.Load(source, s), T.Load(target, t)));
        }
    }

    [MethodImpl(Inline)]
    private static void AddTwo<T>(DeviceMatrix target, int to, T one, T other, DeviceMatrix source, int from, int gap, int count)
        where T : struct, ILane<T>
    {
        for (; count > 0; count--, to += target.Stride, from += source.Stride)
        {
            T.Store(
                target,
                to,
                T.MultiplyAdd(other, T.Load(source, from + gap), T.MultiplyAdd(one, T.Load(source, from), T.Load(target, to)))
            );
        }
    }

    /// <summary>Eliminates one of a window's levels, and keeps what that adds to the other.</summary>
    [MethodImpl(Hot)]
    private T Eliminate<T>(int level, int side, int column) where T : struct, ILane<T>
    {
        int first = T.Read(levels.Starts, level),
            upper = T.Read(levels.Starts, level + 1) - first,
            size = T.Read(levels.Starts, level + 2) - first;
        Assemble<T>(level, side, column);
        T logs = Pivot<T>(window, 0, size, side == Upper ? 0 : upper, side == Upper ? upper : size, column);
        int top = side == Upper ? upper : 0,
            kept = side == Upper ? size - upper : upper,
            square = T.Read(levels.SquareStarts, side == Upper ? level + 1 : level);
        for (int i = 0; i < kept; i++)
        {
            for (int j = 0; j < kept; j++)
            {
                corrections.Store(square + i * kept + j, column, window.Load<T>((top + i) * size + top + j, column));
            }
        }

        return logs;
    }

    /// <summary>The links between a level and the next, and the corrected squares of the given sides.</summary>
    [MethodImpl(Hot)]
    private void Assemble<T>(int level, int sides, int column) where T : struct, ILane<T>
    {
        int first = T.Read(levels.Starts, level),
            upper = T.Read(levels.Starts, level + 1) - first,
            size = T.Read(levels.Starts, level + 2) - first;
        for (int i = 0; i < size; i++)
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
    }

    /// <summary>
    /// With Σ the window, P = (Σ_cc)⁻¹ and T the target: the clique's precision gains T⁻¹ − P, and Σ gains Hᵀ(T − Σ_cc)H, where H = PΣ_c.
    /// </summary>
    /// <returns>The largest entry of T − Σ_cc.</returns>
    [MethodImpl(Hot)]
    private T Update<T>(int clique, int first, int size, int column) where T : struct, ILane<T>
    {
        int members = T.Read(cliques.MemberStarts, clique),
            count = T.Read(cliques.MemberStarts, clique + 1) - members,
            entries = T.Read(cliques.EntryStarts, clique);
        int square = count * count,
            gains = 2 * square,
            changes = gains + count * size;
        for (int a = 0; a < count; a++)
        {
            // The members' rows are completed from the lower triangle.
            for (int own = Place<T>(members + a, first), j = own + 1; j < size; j++)
            {
                window.Store(own * size + j, column, window.Load<T>(j * size + own, column));
            }
        }

        for (int k = 0; k < square; k++)
        {
            small.Store(
                k,
                column,
                window.Load<T>(Place<T>(members + k / count, first) * size + Place<T>(members + k % count, first), column)
            );
            small.Store(square + k, column, targets.Load<T>(entries + k, column));
        }

        Pivot<T>(small, 0, count, 0, count, column);
        Pivot<T>(small, square, count, 0, count, column);
        for (int k = gains; k < changes + count * size; k++)
        {
            small.Store<T>(k, column, 0.0);
        }

        for (int k = 0; k < square; k++)
        {
            // Both triangles take the lower one's rounding.
            int a = k / count,
                b = k % count,
                lower = Math.Max(a, b) * count + Math.Min(a, b),
                entry = T.Read(cliques.Entries, entries + k);
            precision.Store(
                entry,
                column,
                precision.Load<T>(entry, column) + small.Load<T>(square + lower, column) - small.Load<T>(lower, column)
            );
            AddMultiple(small, gains + a * size, small.Load<T>(k, column), window, Place<T>(members + b, first) * size, size, column);
        }

        T furthest = 0.0;
        for (int k = 0; k < square; k++)
        {
            int a = k / count,
                b = k % count;
            T gap =
                targets.Load<T>(entries + k, column)
                - window.Load<T>(Place<T>(members + a, first) * size + Place<T>(members + b, first), column);
            furthest = Elementary.Max(T.Abs(gap), furthest);
            AddMultiple(small, changes + a * size, gap, small, gains + b * size, size, column);
        }

        for (int i = 0; i < size; i++)
        {
            // The cache's bandwidth limits this, so only the lower triangle is kept, and each pass over a row adds two terms.
            for (int a = 0; a < count; a += 2)
            {
                int b = Math.Min(a + 1, count - 1), gap = (b - a) * size * small.Stride;
                T one = small.Load<T>(gains + a * size + i, column), other = b > a ? small.Load<T>(gains + b * size + i, column) : 0.0;
                AddTwo(window, window.At(i * size, column), one, other, small, small.At(changes + a * size, column), gap, i + 1);
            }
        }

        return furthest;
    }

    [MethodImpl(Inline)]
    private int Place<T>(int member, int first)
        where T : struct, ILane<T> => T.Read(levels.Position, T.Read(cliques.Members, member)) - first;
}
