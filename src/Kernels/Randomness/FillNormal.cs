using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Randomness;

/// <summary>Fills a matrix with standard normal draws. Each row is a chain.</summary>
internal readonly struct FillNormal(DeviceMatrix target, RandomStream random) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Store(row, column, target.Unpadded(column, random.Normal<T>(row, column)));
}
