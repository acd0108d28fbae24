using Tessera.Kernels.Devices;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Functions;

/// <summary>
/// Fills the rows of <paramref name="table"/> with exp, ln, ln(1 + ·), ln Γ, Φ, ln Φ, Φ⁻¹, ψ, ψ′ and φ/Φ of
/// <paramref name="points"/>, so that a device's answers can be checked.
/// </summary>
internal readonly struct TabulateFunctions(DeviceMatrix points, DeviceMatrix table) : IKernel
{
    public const int Count = 10;

    public WorkGrid Grid => WorkGrid.Over(points, cost: 500);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T x = points.Load<T>(0, column);
        table.Store(0, column, Elementary.Exp(x));
        table.Store(1, column, Elementary.Log(x));
        table.Store(2, column, Elementary.Log1P(x));
        table.Store(3, column, Elementary.LogGamma(x));
        table.Store(4, column, Normal.Cdf(x));
        table.Store(5, column, Normal.LogCdf(x));
        table.Store(6, column, Normal.Quantile(x));
        table.Store(7, column, GammaDerivatives.Digamma(T.Abs(x)));
        table.Store(8, column, GammaDerivatives.Trigamma(T.Abs(x)));
        table.Store(9, column, TruncatedNormal.MeanShift(x));
    }
}
