namespace Tessera.Samplers.Cholesky;

/// <summary><see cref="FactorPanels"/> for a GPU: a group shares each update's entries, and then the panel's rows.</summary>
internal readonly struct FactorPanelsInGroups(DevicePanels panels, PanelTasks tasks, DeviceMatrix values, DeviceMatrix logPivots)
    : IGroupKernel
{
    public WorkGrid Grid => tasks.Grid(values.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var sums = T.Share();
        for (int index = tasks.FirstPanel<T>(row), end = tasks.EndPanel<T>(row); index < end; index++)
        {
            var panel = panels.Panel<T>(index);
            int low = tasks.FirstRow<T>(row);
            int high = Math.Min(tasks.EndRow<T>(row), panel.Height);
            int first = panels.FirstIncoming<T>(index);
            int last = panels.FirstIncoming<T>(index + 1);
            int teams = Math.Min(T.Members, sums.Rows / (panel.Width * panel.Width));
            if (panel.Height == panel.Width && low == 0 && teams > 0 && last - first > teams)
            {
                SubtractInTeams<T>(sums, panel, first, last, teams, column);
                first = last;
            }

            for (int k = first; k < last; k++)
            {
                Subtract<T>(panels.Update<T>(k), panel, low, high, column);
                Barriers.Wait<T>();
            }

            for (int j = 0; j < panel.Width; j++)
            {
                T inverse = InversePivot<T>(panel, j, isFactored: low > 0, column);
                for (int i = Math.Max(low, j + 1) + T.Member; i < high; i += T.Members)
                {
                    T entry = Rest<T>(panel, i, j, column) * inverse;
                    values.Store(Slot(panel, i, j), column, T.IfLess(T.Abs(entry), FactorPanels.Negligible, 0.0, entry));
                }

                Barriers.Wait<T>();
                if (T.Member == 0 && low == 0)
                {
                    values.Store(Slot(panel, j, j), column, inverse);
                }
            }
        }
    }

    [MethodImpl(Inline)]
    private static int Slot(in Panel panel, int i, int j) => panel.ValueStart + i * panel.Width + j;

    [MethodImpl(Hot)]
    private void Subtract<T>(in PanelUpdate update, in Panel panel, int low, int high, int column) where T : struct, ILane<T>
    {
        int from = low == 0 ? 0 : panels.RowsAbove<T>(update, low);
        int to = high == panel.Height ? update.Height : panels.RowsAbove<T>(update, high);
        for (int entry = from * update.Inside + T.Member; entry < to * update.Inside; entry += T.Members)
        {
            int i = entry / update.Inside;
            int j = entry - i * update.Inside;
            if (j <= i)
            {
                int slot = Slot(panel, T.Read(panels.Places, update.Places + i), T.Read(panels.Places, update.Places + j));
                values.Store(slot, column, values.Load<T>(slot, column) - Product<T>(update, i, j, column));
            }
        }
    }

    /// <summary>
    /// The last panel holds the fixed effects, and so has an update from every other. Teams of members take those side by side, each
    /// summing into its own copy of the panel.
    /// </summary>
    [MethodImpl(Hot)]
    private void SubtractInTeams<T>(in DeviceMatrix sums, in Panel panel, int first, int last, int teams, int column)
        where T : struct, ILane<T>
    {
        int size = panel.Width * panel.Width;
        for (int entry = T.Member; entry < teams * size; entry += T.Members)
        {
            sums.Store<T>(entry, 0, 0.0);
        }

        Barriers.Wait<T>();
        int teamSize = T.Members / teams;
        int team = T.Member / teamSize;
        for (int round = first; round < last; round += teams)
        {
            if (team < teams && round + team < last)
            {
                AddToCopy<T>(sums, team * size, panels.Update<T>(round + team), panel.Width, teamSize, column);
            }

            Barriers.Wait<T>();
        }

        for (int entry = T.Member; entry < size; entry += T.Members)
        {
            T rest = values.Load<T>(panel.ValueStart + entry, column);
            for (int copy = 0; copy < teams; copy++)
            {
                rest -= sums.Load<T>(copy * size + entry, 0);
            }

            values.Store(panel.ValueStart + entry, column, rest);
        }

        Barriers.Wait<T>();
    }

    [MethodImpl(Hot)]
    private void AddToCopy<T>(in DeviceMatrix sums, int copy, in PanelUpdate update, int width, int teamSize, int column)
        where T : struct, ILane<T>
    {
        for (int entry = T.Member % teamSize; entry < update.Inside * update.Inside; entry += teamSize)
        {
            int i = entry / update.Inside;
            int j = entry - i * update.Inside;
            if (j <= i)
            {
                int place = copy + T.Read(panels.Places, update.Places + i) * width + T.Read(panels.Places, update.Places + j);
                sums.Store(place, 0, sums.Load<T>(place, 0) + Product<T>(update, i, j, column));
            }
        }
    }

    /// <summary>The dot product of two of an update's rows.</summary>
    [MethodImpl(Inline)]
    private T Product<T>(in PanelUpdate update, int i, int j, int column) where T : struct, ILane<T>
    {
        int rowI = values.At(update.Values + i * update.Depth, column);
        int rowJ = values.At(update.Values + j * update.Depth, column);
        return values.Dot<T>(rowI, values, rowJ, update.Depth);
    }

    /// <summary>Every member computes it, and one of them notes the pivot's logarithm.</summary>
    [MethodImpl(Hot)]
    private T InversePivot<T>(in Panel panel, int j, bool isFactored, int column) where T : struct, ILane<T>
    {
        if (isFactored)
        {
            return values.Load<T>(Slot(panel, j, j), column);
        }

        T pivot = Rest<T>(panel, j, j, column);
        if (T.Member == T.Members - 1)
        {
            logPivots.Store(panel.FirstColumn + j, column, Elementary.Log(pivot));
        }

        return 1.0 / T.Sqrt(pivot);
    }

    /// <summary>An entry, less what the panel's earlier columns account for.</summary>
    [MethodImpl(Inline)]
    private T Rest<T>(in Panel panel, int i, int j, int column) where T : struct, ILane<T>
    {
        int rowI = values.At(Slot(panel, i, 0), column);
        int rowJ = values.At(Slot(panel, j, 0), column);
        return values.Load<T>(Slot(panel, i, j), column) - values.Dot<T>(rowI, values, rowJ, j);
    }
}
