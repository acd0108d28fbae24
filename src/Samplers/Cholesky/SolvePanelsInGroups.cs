namespace Tessera.Samplers.Cholesky;

/// <summary>
/// <see cref="SolveLowerPanels"/> for a GPU. Members take a panel's updates in turn, and sum them in shared memory. There they then
/// solve with its diagonal block, a column at a time.
/// </summary>
internal readonly struct SolveLowerInGroups(DevicePanels panels, PanelTasks tasks, DeviceMatrix factor, DeviceMatrix x) : IGroupKernel
{
    public WorkGrid Grid => tasks.Grid(x.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var sums = T.Share();
        for (int index = tasks.FirstPanel<T>(row), end = tasks.EndPanel<T>(row); index < end; index++)
        {
            var panel = panels.Panel<T>(index);
            int first = panels.FirstIncoming<T>(index);
            int last = panels.FirstIncoming<T>(index + 1);
            int helpers = Math.Max(1, Math.Min(Math.Min(T.Members, last - first), sums.Rows / panel.Width));
            if (T.Member < helpers)
            {
                SumUpdates<T>(sums, panel, first + T.Member, last, helpers, column);
            }

            Barriers.Wait<T>();
            for (int j = T.Member; j < panel.Width; j += T.Members)
            {
                T rest = x.Load<T>(panel.FirstColumn + j, column);
                for (int helper = 0; helper < helpers; helper++)
                {
                    rest -= sums.Load<T>(helper * panel.Width + j, 0);
                }

                sums.Store(j, 0, rest);
            }

            Barriers.Wait<T>();
            for (int j = 0; j < panel.Width; j++)
            {
                T solved = sums.Load<T>(j, 0) * factor.Load<T>(panel.ValueStart + j * panel.Width + j, column);
                for (int i = j + 1 + T.Member; i < panel.Width; i += T.Members)
                {
                    sums.Store(i, 0, sums.Load<T>(i, 0) - solved * factor.Load<T>(panel.ValueStart + i * panel.Width + j, column));
                }

                if (T.Member == 0)
                {
                    x.Store(panel.FirstColumn + j, column, solved);
                }

                Barriers.Wait<T>();
            }
        }
    }

    [MethodImpl(Hot)]
    private void SumUpdates<T>(in DeviceMatrix sums, in Panel panel, int first, int last, int step, int column) where T : struct, ILane<T>
    {
        int own = T.Member * panel.Width;
        for (int j = 0; j < panel.Width; j++)
        {
            sums.Store<T>(own + j, 0, 0.0);
        }

        for (int k = first; k < last; k += step)
        {
            var update = panels.Update<T>(k);
            for (int j = 0; j < update.Inside; j++)
            {
                int place = own + T.Read(panels.Places, update.Places + j);
                int entries = factor.At(update.Values + j * update.Depth, column);
                T share = factor.Dot<T>(entries, x, x.At(update.SourceColumn, column), update.Depth);
                sums.Store(place, 0, sums.Load<T>(place, 0) + share);
            }
        }
    }
}

/// <summary><see cref="SolveUpperPanels"/> for a GPU. Members share the rows below each of a panel's columns.</summary>
internal readonly struct SolveUpperInGroups(DevicePanels panels, PanelTasks tasks, DeviceMatrix factor, DeviceMatrix x) : IGroupKernel
{
    public WorkGrid Grid => tasks.Grid(x.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var sums = T.Share();
        for (int index = tasks.EndPanel<T>(row) - 1, first = tasks.FirstPanel<T>(row); index >= first; index--)
        {
            var panel = panels.Panel<T>(index);
            int parts = Math.Max(1, Math.Min(T.Members / panel.Width, (panel.Height - panel.Width) >> 2));
            for (int share = T.Member; share < parts * panel.Width; share += T.Members)
            {
                sums.Store(share, 0, SumBelow<T>(panel, share % panel.Width, share / panel.Width, parts, column));
            }

            Barriers.Wait<T>();
            for (int j = T.Member; j < panel.Width; j += T.Members)
            {
                T rest = x.Load<T>(panel.FirstColumn + j, column);
                for (int part = 0; part < parts; part++)
                {
                    rest -= sums.Load<T>(part * panel.Width + j, 0);
                }

                sums.Store(j, 0, rest);
            }

            Barriers.Wait<T>();
            for (int i = panel.Width - 1; i >= 0; i--)
            {
                int entries = panel.ValueStart + i * panel.Width;
                T solved = sums.Load<T>(i, 0) * factor.Load<T>(entries + i, column);
                for (int j = T.Member; j < i; j += T.Members)
                {
                    sums.Store(j, 0, sums.Load<T>(j, 0) - solved * factor.Load<T>(entries + j, column));
                }

                if (T.Member == 0)
                {
                    x.Store(panel.FirstColumn + i, column, solved);
                }

                Barriers.Wait<T>();
            }
        }
    }

    [MethodImpl(Hot)]
    private T SumBelow<T>(in Panel panel, int j, int part, int parts, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int i = panel.Width + part; i < panel.Height; i += parts)
        {
            T solved = x.Load<T>(T.Read(panels.Rows, panel.RowStart + i), column);
            sum = T.MultiplyAdd(factor.Load<T>(panel.ValueStart + i * panel.Width + j, column), solved, sum);
        }

        return sum;
    }
}
