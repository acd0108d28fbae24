namespace Tessera.Samplers.Cholesky;

/// <summary>
/// Takahashi's recurrence on some panels, whose ancestors are done: Σᵢⱼ = (δᵢⱼ / Lⱼⱼ − Σₖ Σᵢₖ Lₖⱼ) / Lⱼⱼ, over the k
/// below j in the factor's pattern (Takahashi, Fagan and Chen 1973).
/// </summary>
internal readonly struct InvertPanels(DevicePanels panels, PanelTasks tasks, DeviceMatrix factor, DeviceMatrix inverse) : IKernel
{
    public WorkGrid Grid => tasks.Grid(factor.Columns) with { Cost = 40 * tasks.Cost };

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int index = tasks.EndPanel<T>(row) - 1, first = tasks.FirstPanel<T>(row); index >= first; index--)
        {
            var panel = panels.Panel<T>(index);
            for (int slot = panel.ValueStart; slot < panel.ValueStart + panel.Height * panel.Width; slot++)
            {
                inverse.Store<T>(slot, column, 0.0);
            }

            for (int k = panels.FirstOutgoing<T>(index), last = panels.FirstOutgoing<T>(index + 1); k < last; k++)
            {
                SumOverAncestor<T>(panels.Update<T>(T.Read(panels.Outgoing, k)), column);
            }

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

    /// <summary>From the bottom up, adds the terms in which Σᵢₖ lies in the panel itself.</summary>
    [MethodImpl(Hot)]
    private void FinishColumn<T>(in Panel panel, int j, int column) where T : struct, ILane<T>
    {
        DeviceMatrix l = factor, s = inverse;
        int corner = panel.ValueStart, width = panel.Width;
        T reciprocal = l.Load<T>(corner + j * width + j, column);
        for (int i = panel.Height - 1; i >= j; i--)
        {
            T sum = i == j ? -reciprocal : s.Load<T>(corner + i * width + j, column);
            for (int k = j + 1, end = i < width ? panel.Height : width; k < end; k++)
            {
                T covariance = s.Load<T>(corner + Math.Max(i, k) * width + Math.Min(i, k), column);
                sum = T.MultiplyAdd(covariance, l.Load<T>(corner + k * width + j, column), sum);
            }

            s.Store(corner + i * width + j, column, -sum * reciprocal);
        }
    }
}
