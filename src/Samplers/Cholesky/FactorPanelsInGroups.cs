namespace Tessera.Samplers.Cholesky;

/// <summary><see cref="FactorPanels"/> for a GPU: a group shares each update's entries, and then the panel's rows.</summary>
internal readonly struct FactorPanelsInGroups(DevicePanels panels, PanelTasks tasks, DeviceMatrix values, DeviceMatrix logPivots) : IGroupKernel
{
    public WorkGrid Grid => tasks.Grid(values.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int index = tasks.FirstPanel<T>(row), end = tasks.EndPanel<T>(row); index < end; index++)
        {
            var panel = panels.Panel<T>(index);
            int low = tasks.FirstRow<T>(row);
            int high = Math.Min(tasks.EndRow<T>(row), panel.Height);
            for (int k = panels.FirstIncoming<T>(index), last = panels.FirstIncoming<T>(index + 1); k < last; k++)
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
                int rowI = values.At(update.Values + i * update.Depth, column);
                int rowJ = values.At(update.Values + j * update.Depth, column);
                values.Store(slot, column, values.Load<T>(slot, column) - values.Dot<T>(rowI, values, rowJ, update.Depth));
            }
        }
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
