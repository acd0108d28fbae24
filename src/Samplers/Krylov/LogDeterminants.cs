using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// ln |M| = ln |CCᵀ| + tr ln A, where A = C⁻¹MC⁻ᵀ and the trace is averaged over vectors of random signs (Hutchinson 1990).
/// </summary>
internal sealed class LogDeterminants(FieldSystem system, IFactoredPreconditioner preconditioner, Lanczos lanczos, double tolerance)
{
    private readonly VectorSpace space = system.Space;
    private readonly DeviceMatrix probe = system.Space.Vector(), three = system.Space.Vector(3);

    /// <summary>
    /// Gauss quadrature's error is the square of the residual, so half the digits are enough (Ubaru, Chen and Saad 2017).
    /// </summary>
    public (double Value, double Error) ByQuadrature(int probes, ulong seed) =>
        Average(probes, seed, () => lanczos.Run(probe, Math.Sqrt(tolerance)).Quadrature(Math.Log));

    /// <summary>Han, Malioutov and Shin (2015). On centre ± half, ln has the coefficients −2(−ratio)ᵏ / k, which give the degree.</summary>
    public (double Value, double Error) ByChebyshev(int probes, ulong seed)
    {
        Fill(seed, -1, isSign: 0);
        var (least, greatest) = lanczos.Run(probe, tolerance).Extremes;
        double low = 0.8 * least.Value,
            high = 1.02 * (greatest.Value + greatest.Error),
            centre = (high + low) / 2,
            half = (high - low) / 2;
        double ratio = (Math.Sqrt(high) - Math.Sqrt(low)) / (Math.Sqrt(high) + Math.Sqrt(low)),
            degree = Math.Log(tolerance) / Math.Log(ratio);
        return Average(
            probes,
            seed,
            () =>
            {
                double sum = Math.Log(half / (2 * ratio)) * system.Structure.Size;
                DeviceMatrix older = space.Member(three, 0),
                    newer = space.Member(three, 1),
                    image = space.Member(three, 2);
                space.Copy(probe, newer);
                for (int k = 1; k <= degree + 1; k++)
                {
                    double scale = (k == 1 ? 1 : 2) / half;
                    lanczos.Multiply(newer, image);
                    space.Add(image, older, scale, keep: k == 1 ? 0 : -1);
                    space.Add(newer, older, -scale * centre);
                    (older, newer) = (newer, older);
                    sum -= 2 * Math.Pow(-ratio, k) / k * space.Dot(probe, newer);
                }

                return sum;
            }
        );
    }

    private (double Value, double Error) Average(int probes, ulong seed, Func<double> estimate)
    {
        var (mean, variance) = ChainDiagnostics.Moments([.. Enumerable.Range(0, probes).Select(index =>
        {
            Fill(seed, index, isSign: 1);
            return estimate();
        })]);
        return (system.Structure.Read(preconditioner.Pivots).Sum(Math.Log) + mean, Math.Sqrt(variance / probes));
    }

    private void Fill(ulong seed, int index, int isSign) =>
        space.Device.Run(new FillVector(space.Segments, probe, system.Structure.Ones, isSign, RandomUse.Probe.Stream(seed), index + 1));
}
