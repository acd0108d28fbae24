namespace Tessera.Samplers.Cholesky;

/// <summary>x ← L⁻¹x on some panels. Each gathers from its descendants, where scattering to its ancestors would race.</summary>
internal readonly struct SolveLowerPanels(DevicePanels panels, PanelTasks tasks, DeviceMatrix factor, DeviceMatrix x) : IKernel
{
    public WorkGrid Grid => tasks.Grid(x.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        DeviceMatrix l = factor, v = x;
        for (int index = tasks.FirstPanel<T>(row), end = tasks.EndPanel<T>(row); index < end; index++)
        {
            var panel = panels.Panel<T>(index);
            int own = v.At(panel.FirstColumn, column);
            for (int k = panels.FirstIncoming<T>(index), last = panels.FirstIncoming<T>(index + 1); k < last; k++)
            {
                var update = panels.Update<T>(k);
                for (int j = 0, solved = v.At(update.SourceColumn, column); j < update.Inside; j++)
                {
                    int at = own + T.Read(panels.Places, update.Places + j) * v.Stride;
                    T.Store(v, at, T.Load(v, at) - l.Dot<T>(l.At(update.Values + j * update.Depth, column), v, solved, update.Depth));
                }
            }

            for (int j = 0; j < panel.Width; j++)
            {
                int entries = l.At(panel.ValueStart + j * panel.Width, column), at = own + j * v.Stride;
                T.Store(v, at, (T.Load(v, at) - l.Dot<T>(entries, v, own, j)) * T.Load(l, entries + j * l.Stride));
            }
        }
    }
}

/// <summary>x ← L⁻ᵀx on some panels, whose ancestors are solved.</summary>
internal readonly struct SolveUpperPanels(DevicePanels panels, PanelTasks tasks, DeviceMatrix factor, DeviceMatrix x) : IKernel
{
    public WorkGrid Grid => tasks.Grid(x.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        DeviceMatrix l = factor, v = x;
        for (int index = tasks.EndPanel<T>(row) - 1, first = tasks.FirstPanel<T>(row); index >= first; index--)
        {
            var panel = panels.Panel<T>(index);
            int corner = l.At(panel.ValueStart, column), length = panel.Width * l.Stride, own = v.At(panel.FirstColumn, column);

            // Three columns at a time take the rows below the diagonal block; any that are left take theirs singly.
            int inThrees = panel.Width / 3 * 3;
            for (int j = 0; j < inThrees; j += 3)
            {
                TileRow<T> sums = default;
                for (int i = panel.Width, at = corner + i * length + j * l.Stride; i < panel.Height; i++, at += length)
                {
                    sums.Add(
                        v.Load<T>(T.Read(panels.Rows, panel.RowStart + i), column),
                        T.Load(l, at),
                        T.Load(l, at + l.Stride),
                        T.Load(l, at + 2 * l.Stride)
                    );
                }

                int target = own + j * v.Stride;
                T.Store(v, target, T.Load(v, target) - sums.First);
                T.Store(v, target + v.Stride, T.Load(v, target + v.Stride) - sums.Second);
                T.Store(v, target + 2 * v.Stride, T.Load(v, target + 2 * v.Stride) - sums.Third);
            }

            for (int j = panel.Width - 1; j >= 0; j--)
            {
                T sum = 0.0;
                int diagonal = corner + j * length + j * l.Stride;
                for (int i = (j < inThrees ? panel.Width : panel.Height) - 1; i > j; i--)
                {
                    sum = T.MultiplyAdd(
                        T.Load(l, diagonal + (i - j) * length),
                        v.Load<T>(T.Read(panels.Rows, panel.RowStart + i), column),
                        sum
                    );
                }

                T.Store(v, own + j * v.Stride, (T.Load(v, own + j * v.Stride) - sum) * T.Load(l, diagonal));
            }
        }
    }
}

/// <summary>x ← L⁻¹x for a stack of vectors. An item solves three of them whole, and so reads the factor a third as often.</summary>
internal readonly struct SolveLowerStack(DevicePanels panels, int panelCount, int size, DeviceMatrix factor, DeviceMatrix x) : IKernel
{
    public const int Group = 3;

    public WorkGrid Grid => new(x.Rows / size / Group, x.Columns, 8L * factor.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        DeviceMatrix l = factor, v = x;
        int gap = size * v.Stride, top = v.At(row * Group * size, column);
        for (int index = 0; index < panelCount; index++)
        {
            var panel = panels.Panel<T>(index);
            int own = top + panel.FirstColumn * v.Stride;
            for (int k = panels.FirstIncoming<T>(index), last = panels.FirstIncoming<T>(index + 1); k < last; k++)
            {
                var update = panels.Update<T>(k);
                for (int j = 0, solved = top + update.SourceColumn * v.Stride; j < update.Inside; j++)
                {
                    int at = own + T.Read(panels.Places, update.Places + j) * v.Stride;
                    Subtract<T>(l, l.At(update.Values + j * update.Depth, column), v, solved, at, gap, update.Depth, 1.0);
                }
            }

            for (int j = 0; j < panel.Width; j++)
            {
                int entries = l.At(panel.ValueStart + j * panel.Width, column);
                Subtract(l, entries, v, own, own + j * v.Stride, gap, j, T.Load(l, entries + j * l.Stride));
            }
        }
    }

    /// <summary>In each of the three: target ← scale · (target − some entries of L times the solved elements).</summary>
    [MethodImpl(Inline)]
    private static void Subtract<T>(DeviceMatrix l, int entry, DeviceMatrix v, int solved, int target, int gap, int count, T scale)
        where T : struct, ILane<T>
    {
        TileRow<T> sums = default;
        for (; count > 0; count--, entry += l.Stride, solved += v.Stride)
        {
            sums.Add(T.Load(l, entry), T.Load(v, solved), T.Load(v, solved + gap), T.Load(v, solved + gap + gap));
        }

        T.Store(v, target, (T.Load(v, target) - sums.First) * scale);
        T.Store(v, target + gap, (T.Load(v, target + gap) - sums.Second) * scale);
        T.Store(v, target + gap + gap, (T.Load(v, target + gap + gap) - sums.Third) * scale);
    }
}
