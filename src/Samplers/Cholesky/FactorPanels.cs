namespace Tessera.Samplers.Cholesky;

/// <summary>
/// Left-looking supernodal Cholesky: a panel gathers the updates of its descendants, factors its diagonal block and
/// solves for the rows below. A task writes only its own rows, so tasks never race.
/// </summary>
internal readonly struct FactorPanels(DevicePanels panels, PanelTasks tasks, DeviceMatrix values, DeviceMatrix logPivots) : IKernel
{
    /// <summary>Fill decays with distance; flushing it to zero keeps products clear of slow subnormal numbers.</summary>
    public const double Negligible = 1e-140;

    public WorkGrid Grid => tasks.Grid(values.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int index = tasks.FirstPanel<T>(row), end = tasks.EndPanel<T>(row); index < end; index++)
        {
            var panel = panels.Panel<T>(index);
            int low = tasks.FirstRow<T>(row),
                high = Math.Min(tasks.EndRow<T>(row), panel.Height),
                corner = values.At(panel.ValueStart, column);
            for (int k = panels.FirstIncoming<T>(index), last = panels.FirstIncoming<T>(index + 1); k < last; k++)
            {
                var update = panels.Update<T>(k);
                int from = low == 0 ? 0 : panels.RowsAbove<T>(update, low);
                int to = high == panel.Height ? update.Height : panels.RowsAbove<T>(update, high);
                if (update.Depth > 1 && update.Inside > 1 && to - from > 2)
                {
                    SubtractInTiles<T>(update, from, to, corner, panel.Width, column);
                }
                else
                {
                    Subtract<T>(update, from, to, corner, panel.Width, column);
                }
            }

            if (low == 0)
            {
                FactorDiagonal<T>(panel, column);
            }

            SolveRows<T>(corner, panel.Width, Math.Max(low, panel.Width), high);
        }
    }

    [MethodImpl(Hot)]
    private void Subtract<T>(in PanelUpdate update, int from, int to, int corner, int width, int column) where T : struct, ILane<T>
    {
        var (v, places) = (values, panels.Places);
        int source = v.At(update.Values, column), length = update.Depth * v.Stride;
        for (int j = 0; j < update.Inside; j++)
        {
            int target = corner + T.Read(places, update.Places + j) * v.Stride;
            for (int i = Math.Max(from, j); i < to; i++)
            {
                int at = target + T.Read(places, update.Places + i) * width * v.Stride;
                T.Store(v, at, T.Load(v, at) - v.Dot<T>(source + i * length, v, source + j * length, update.Depth));
            }
        }
    }

    /// <summary>Tiles that hang over an edge repeat its last row, and do not store the surplus.</summary>
    [MethodImpl(Hot)]
    private void SubtractInTiles<T>(in PanelUpdate update, int from, int to, int corner, int width, int column) where T : struct, ILane<T>
    {
        var v = values;
        int source = v.At(update.Values, column), length = update.Depth * v.Stride;
        for (int i = from; i < to; i += Tile.Rows)
        {
            int rowB = i + 1 < to ? length : 0, rowC = i + 2 < to ? 2 * length : 0, rowD = i + 3 < to ? 3 * length : 0;
            for (int j = 0, inside = Math.Min(update.Inside, i + Tile.Rows); j < inside; j += 3)
            {
                int second = j + 1 < inside ? length : 0, third = j + 2 < inside ? 2 * length : 0;
                TileRow<T> a = default, b = default, c = default, d = default;
                for (int x = source + i * length, y = source + j * length, end = y + length; y < end; x += v.Stride, y += v.Stride)
                {
                    T y0 = T.Load(v, y), y1 = T.Load(v, y + second), y2 = T.Load(v, y + third);
                    a.Add(T.Load(v, x), y0, y1, y2);
                    b.Add(T.Load(v, x + rowB), y0, y1, y2);
                    c.Add(T.Load(v, x + rowC), y0, y1, y2);
                    d.Add(T.Load(v, x + rowD), y0, y1, y2);
                }

                var targets = new Three(Place<T>(update, j, inside), Place<T>(update, j + 1, inside), Place<T>(update, j + 2, inside));
                SubtractRow(corner, Place<T>(update, i, to) * width, targets, a);
                SubtractRow(corner, Place<T>(update, i + 1, to) * width, targets, b);
                SubtractRow(corner, Place<T>(update, i + 2, to) * width, targets, c);
                SubtractRow(corner, Place<T>(update, i + 3, to) * width, targets, d);
            }
        }
    }

    /// <summary>Where an update's row lands, in elements of memory; negative beyond the end.</summary>
    [MethodImpl(Inline)]
    private int Place<T>(in PanelUpdate update, int row, int end) where T : struct, ILane<T> =>
        row < end ? T.Read(panels.Places, update.Places + row) * values.Stride : -1;

    [MethodImpl(Inline)]
    private void SubtractRow<T>(int corner, int row, Three columns, TileRow<T> sums) where T : struct, ILane<T>
    {
        if (row >= 0)
        {
            SubtractAt(corner + row, columns.First, sums.First);
            SubtractAt(corner + row, columns.Second, sums.Second);
            SubtractAt(corner + row, columns.Third, sums.Third);
        }
    }

    [MethodImpl(Inline)]
    private void SubtractAt<T>(int row, int column, T sum) where T : struct, ILane<T>
    {
        if (column >= 0)
        {
            T.Store(values, row + column, T.Load(values, row + column) - sum);
        }
    }

    [MethodImpl(Hot)]
    private void FactorDiagonal<T>(in Panel panel, int column) where T : struct, ILane<T>
    {
        var v = values;
        int corner = v.At(panel.ValueStart, column), length = panel.Width * v.Stride;
        for (int j = 0; j < panel.Width; j++)
        {
            int own = corner + j * length, across = j * v.Stride;
            T pivot = T.Load(v, own + across) - v.Dot<T>(own, v, own, j), inverse = 1.0 / T.Sqrt(pivot);
            T.Store(v, own + across, inverse);
            logPivots.Store(panel.FirstColumn + j, column, Elementary.Log(pivot));
            for (int below = own + length; below < corner + panel.Width * length; below += length)
            {
                T.Store(v, below + across, (T.Load(v, below + across) - v.Dot<T>(below, v, own, j)) * inverse);
            }
        }
    }

    /// <summary>Three rows at a time, so that their sums overlap. Past the end, the first is done again.</summary>
    [MethodImpl(Hot)]
    private void SolveRows<T>(int corner, int width, int low, int high) where T : struct, ILane<T>
    {
        var v = values;
        int length = width * v.Stride;
        for (int i = low; i < high; i += 3)
        {
            int second = i + 1 < high ? length : 0, third = i + 2 < high ? 2 * length : 0;
            for (int j = 0; j < width; j++)
            {
                int x = corner + i * length, y = corner + j * length;
                TileRow<T> sums = default;
                for (int k = 0; k < j; k++, x += v.Stride, y += v.Stride)
                {
                    sums.Add(T.Load(v, y), T.Load(v, x), T.Load(v, x + second), T.Load(v, x + third));
                }

                T inverse = T.Load(v, y), a = (T.Load(v, x) - sums.First) * inverse;
                T b = (T.Load(v, x + second) - sums.Second) * inverse, c = (T.Load(v, x + third) - sums.Third) * inverse;
                T.Store(v, x, T.IfLess(T.Abs(a), Negligible, 0.0, a));
                T.Store(v, x + second, T.IfLess(T.Abs(b), Negligible, 0.0, b));
                T.Store(v, x + third, T.IfLess(T.Abs(c), Negligible, 0.0, c));
            }
        }
    }

    private readonly record struct Three(int First, int Second, int Third);
}
