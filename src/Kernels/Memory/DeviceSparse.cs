namespace Tessera.Kernels.Memory;

/// <summary>A view of a matrix in compressed sparse rows on a device.</summary>
internal readonly struct DeviceSparse(DeviceIndices rowStarts, DeviceIndices columns, DeviceMatrix values)
{
    public readonly DeviceIndices RowStarts = rowStarts;
    public readonly DeviceIndices Columns = columns;
    public readonly DeviceMatrix Values = values;

    public int Rows => RowStarts.Length - 1;

    public DeviceSparse SliceRows(int start, int count) => new(RowStarts.Slice(start, count + 1), Columns, Values);
}
