using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;

namespace Tessera.Samplers.Gaussians;

/// <summary>A design with few entries in a row, each pair of which is listed once.</summary>
internal sealed class SparseDesign : IFactorDesign
{
    private readonly Device device;
    private readonly DeviceSparse design, transposed, doubled;
    private SparseMatrix? products;

    [MethodImpl(Hot)]
    public SparseDesign(Workspace memory, SparseMatrix z, SparseCholesky cholesky)
    {
        // Each row's zᵢzᵢᵀ among the factor's values; and the same with what lies off the diagonal counted twice.
        SparseMatrix.Builder once = new(cholesky.Slots), twice = new(cholesky.Slots);
        for (int row = 0; row < z.Rows; row++)
        {
            for (int a = z.RowStarts[row]; a < z.RowStarts[row + 1]; a++)
            {
                for (int b = z.RowStarts[row]; b <= a; b++)
                {
                    int slot = cholesky.Layout.Slot(z.Columns[a], z.Columns[b]);
                    once.Add(slot, z.Values[a] * z.Values[b]);
                    twice.Add(slot, z.Values[a] * z.Values[b] * (a == b ? 1 : 2));
                }
            }

            once.EndRow();
            twice.EndRow();
        }

        (device, design, transposed) = (memory.Device, z.Upload(memory), z.Transpose().Upload(memory));
        (products, doubled) = (once.Build(), twice.Build().Upload(memory));
    }

    public SparseMatrix TakeRowProducts() => Interlocked.Exchange(ref products, null)!;

    public void Predict(in DeviceMatrix field, in DeviceMatrix linear) => device.Run(new SparseProduct(design, field, linear));

    public void BackProject(in DeviceMatrix slopes, in DeviceMatrix target) => device.Run(new SparseProduct(transposed, slopes, target));

    public void AddCrossProducts(in DeviceMatrix weights, in DeviceMatrix values)
    {
        // The row products hold them all.
    }

    public void Variances(in DeviceMatrix inverse, in DeviceMatrix variances) => device.Run(new SparseProduct(doubled, inverse, variances));
}
