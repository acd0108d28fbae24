namespace Tessera.Samplers.Cholesky;

/// <summary>
/// Takahashi's recurrence on some panels, whose ancestors are done: Σᵢⱼ = (δᵢⱼ / Lⱼⱼ − Σₖ Σᵢₖ Lₖⱼ) / Lⱼⱼ, over the k
/// below j in the factor's pattern (Takahashi, Fagan and Chen 1973).
/// </summary>
internal readonly struct InvertPanels(DevicePanels panels, PanelTasks tasks, DeviceMatrix factor, DeviceMatrix inverse) : IGroupKernel
{
    public WorkGrid Grid => tasks.Grid(factor.Columns) with { Cost = 40 * tasks.Cost };

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int index = tasks.EndPanel<T>(row) - 1, first = tasks.FirstPanel<T>(row); index >= first; index--)
        {
            var panel = panels.Panel<T>(index);
            for (int slot = panel.ValueStart + T.Member; slot < panel.ValueStart + panel.Height * panel.Width; slot += T.Members)
            {
                inverse.Store<T>(slot, column, 0.0);
            }

            for (int k = panels.FirstOutgoing<T>(index), last = panels.FirstOutgoing<T>(index + 1); k < last; k++)
            {
                Barriers.Wait<T>();
                var update = panels.Update<T>(T.Read(panels.Outgoing, k));
                if (T.Members == 1)
                {
                    SumOverAncestor<T>(update, column);
                }
                else
                {
                    GatherFromAncestor<T>(update, column);
                }
            }

            Barriers.Wait<T>();
            for (int j = panel.Width - 1; j >= 0; j--)
            {
                FinishColumn<T>(panel, j, column);
            }
        }
    }

    /// <summary>The terms in which Σᵢₖ lies in one ancestor. That stores only its lower triangle, so each entry serves twice.</summary>
    [MethodImpl(Hot)]
    private void SumOverAncestor<T>(in PanelUpdate update, int column) where T : struct, ILane<T>
    {
        DeviceMatrix l = factor, s = inverse;
        var ancestor = panels.Panel<T>(update.Target);
        for (int i = 0; i < update.Height; i++)
        {
            int rowI = update.Values + i * update.Depth,
                known = ancestor.ValueStart + T.Read(panels.Places, update.Places + i) * ancestor.Width;
            for (int k = 0; k < Math.Min(update.Inside, i + 1); k++)
            {
                int rowK = update.Values + k * update.Depth;
                T covariance = s.Load<T>(known + T.Read(panels.Places, update.Places + k), column) * (i == k ? 0.5 : 1);
                for (int j = 0; j < update.Depth; j++)
                {
                    s.Store(rowI + j, column, T.MultiplyAdd(covariance, l.Load<T>(rowK + j, column), s.Load<T>(rowI + j, column)));
                    s.Store(rowK + j, column, T.MultiplyAdd(covariance, l.Load<T>(rowI + j, column), s.Load<T>(rowK + j, column)));
                }
            }
        }
    }

    /// <summary>The same for a group, in which each member must keep to entries of its own.</summary>
    [MethodImpl(Hot)]
    private void GatherFromAncestor<T>(in PanelUpdate update, int column) where T : struct, ILane<T>
    {
        var ancestor = panels.Panel<T>(update.Target);
        for (int entry = T.Member; entry < update.Height * update.Depth; entry += T.Members)
        {
            int i = entry / update.Depth;
            int j = entry - i * update.Depth;
            int placeOfI = T.Read(panels.Places, update.Places + i);
            T sum = inverse.Load<T>(update.Values + entry, column);
            for (int k = 0, end = i < update.Inside ? update.Height : update.Inside; k < end; k++)
            {
                int placeOfK = T.Read(panels.Places, update.Places + k);
                int known = ancestor.ValueStart + Math.Max(placeOfI, placeOfK) * ancestor.Width + Math.Min(placeOfI, placeOfK);
                sum = T.MultiplyAdd(inverse.Load<T>(known, column), factor.Load<T>(update.Values + k * update.Depth + j, column), sum);
            }

            inverse.Store(update.Values + entry, column, sum);
        }
    }

    /// <summary>Adds the terms in which Σᵢₖ lies in the panel itself: below the diagonal, and then on it.</summary>
    [MethodImpl(Hot)]
    private void FinishColumn<T>(in Panel panel, int j, int column) where T : struct, ILane<T>
    {
        DeviceMatrix l = factor, s = inverse;
        int corner = panel.ValueStart, width = panel.Width;
        T reciprocal = l.Load<T>(corner + j * width + j, column);
        T towardsDiagonal = 0.0;
        for (int i = j + 1 + T.Member; i < panel.Height; i += T.Members)
        {
            T sum = s.Load<T>(corner + i * width + j, column);
            for (int k = j + 1, end = i < width ? panel.Height : width; k < end; k++)
            {
                T covariance = s.Load<T>(corner + Math.Max(i, k) * width + Math.Min(i, k), column);
                sum = T.MultiplyAdd(covariance, l.Load<T>(corner + k * width + j, column), sum);
            }

            T entry = -sum * reciprocal;
            s.Store(corner + i * width + j, column, entry);
            towardsDiagonal = T.MultiplyAdd(entry, l.Load<T>(corner + i * width + j, column), towardsDiagonal);
        }

        towardsDiagonal = T.SumOverGroup(towardsDiagonal);
        if (T.Member == 0)
        {
            s.Store(corner + j * width + j, column, (reciprocal - towardsDiagonal) * reciprocal);
        }

        Barriers.Wait<T>();
    }
}
