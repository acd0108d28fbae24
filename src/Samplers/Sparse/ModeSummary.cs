using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Laplace;

namespace Tessera.Samplers.Sparse;

/// <summary>What the chains take from Laplace's approximation, to start from and to propose with.</summary>
/// <param name="Mode">That of θ.</param>
/// <param name="Jumps">The way from it to each other mode.</param>
/// <param name="Means">The mean there of each row's predictor, less its offset.</param>
/// <param name="Variances">Its variance.</param>
internal sealed record ModeSummary(HyperMode Mode, double[][] Jumps, double[] Means, double[] Variances)
{
    public static ModeSummary Of(SparseStructure structure, CancellationToken cancellation)
    {
        using var laplace = new LaplaceBatch(structure, cancellation);
        var mode = HyperMode.Find(laplace);
        var rivals = mode.Rivals(laplace, leastShare: 1e-4);
        double[][] jumps = [.. rivals.Select(rival => rival.Theta.Zip(mode.Theta, (there, here) => there - here).ToArray())];

        laplace.LogMarginals([mode.Theta]);
        laplace.MoveToMeans();
        return new(
            mode, jumps, structure.Device.Read(laplace.Evaluator.Linear).Column(0), structure.Device.Read(laplace.Variances).Column(0));
    }
}
