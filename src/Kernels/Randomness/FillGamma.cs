using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Randomness;

/// <summary>Fills a matrix with Gamma(shape, 1) draws, each element with its own shape. Each row is a chain.</summary>
internal readonly struct FillGamma(DeviceMatrix shapes, DeviceMatrix target, RandomStream random) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 600);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Store(row, column, target.Unpadded(column, random.Gamma(shapes.Load<T>(row, column), row, column)));
}
