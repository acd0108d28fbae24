namespace Tessera.Kernels;

/// <summary>Copies each row whose flag is not zero.</summary>
internal readonly struct CopyFlaggedRows(DeviceMatrix source, DeviceIndices flags, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 4);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        if (T.Read(flags, row) != 0)
        {
            target.Store(row, column, source.Load<T>(row, column));
        }
    }
}
