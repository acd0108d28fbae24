using Tessera.Samplers.Algebra;
using Tessera.Samplers.Gaussians;

namespace Tessera.Samplers.Laplace;

/// <summary>
/// Each row's predictive density given θ and the other rows, with the whole field integrated out (Vehtari et al. 2016). Every row's
/// likelihood has a Gaussian stand-in, fitted over its exact posterior. Without its own, a row's η is normal: its cavity distribution.
/// The row's true likelihood is integrated over that. With Gaussian data nothing is approximated.
/// </summary>
internal sealed class Cavities
{
    private const int Lanes = LaplaceBatch.Lanes;

    /// <summary>The most precision that a stand-in may have, over its cavity's. See <see cref="HighestLogDispersion"/>.</summary>
    private const double MostPrecisionRatio = 1e4;

    private readonly Device device;
    private readonly SparseStructure structure;
    private readonly FieldEvaluator evaluator;
    private readonly GaussianBatch gaussian;
    private readonly DeviceMatrix start, posteriorMeans, posteriorVariances, field, cavityVariances;

    /// <param name="memory">Owns the scratch.</param>
    /// <param name="structure">A model of one response with one predictor, and a whole factor.</param>
    /// <param name="means">The posterior mean of each row's η, less its offset.</param>
    /// <param name="variances">Its variance.</param>
    public Cavities(Workspace memory, SparseStructure structure, double[] means, double[] variances)
    {
        device = memory.Device;
        this.structure = structure;
        evaluator = new(memory, structure, Lanes);
        gaussian = new(memory, evaluator);
        start = memory.Upload(means);
        posteriorMeans = memory.Upload(Matrix.Build(means.Length, Lanes, (row, _) => means[row]));
        posteriorVariances = memory.Upload(Matrix.Build(means.Length, Lanes, (row, _) => variances[row]));
        field = memory.Matrix(structure.Size, Lanes);
        cavityVariances = memory.Matrix(means.Length, Lanes);
    }

    /// <param name="thetas">Draws of θ.</param>
    /// <param name="logDensities">Receives a column for each, with NaN where it cannot be computed.</param>
    public void LogDensities(double[][] thetas, DeviceMatrix logDensities)
    {
        var group = structure.Model.Tables.Single();
        var likelihood = group.Likelihood;
        if (group.Dispersion is not null && likelihood.DispersionPower > 0)
        {
            double highest = HighestLogDispersion(thetas.MinBy(theta => theta[^1])!);
            thetas = Array.ConvertAll(thetas, double[] (theta) => [.. theta[..^1], Math.Min(theta[^1], highest)]);
        }

        foreach (var (index, batch) in thetas.Chunk(Lanes).Index())
        {
            Compute(batch);
            var target = logDensities.SliceColumns(index * Lanes, batch.Length);
            likelihood.Integrate(
                device, new(structure.Likelihood.Data(0), gaussian.Hypers.Dispersions, start, evaluator.Linear, cavityVariances, target));
        }
    }

    /// <summary>
    /// Where an effect can take the noise's place, some draws have next to no noise. A stand-in then swamps its cavity, which is lost
    /// to rounding when the stand-in is removed. Noise so far below the cavity's spread changes no prediction, so it is raised to a floor.
    /// </summary>
    /// <param name="noisiest">The draw with the most noise, at which the cavities can be measured.</param>
    private double HighestLogDispersion(double[] noisiest)
    {
        Compute([noisiest]);
        var ratios =
            device.Read(evaluator.Sites.Weights).Column(0).Zip(device.Read(cavityVariances).Column(0), (w, variance) => w * variance);
        double least = ratios.Where(ratio => ratio > 0).DefaultIfEmpty(0).Min();
        return noisiest[^1] + Math.Max(0, Math.Log(MostPrecisionRatio / least));
    }

    /// <summary>Leaves each cavity's mean in the evaluator's predictor, and its variance in <see cref="cavityVariances"/>.</summary>
    private void Compute(double[][] batch)
    {
        gaussian.Hypers.Set(batch);
        evaluator.Expand(gaussian.Hypers, posteriorMeans, posteriorVariances, wantsDensity: false);
        gaussian.Condition();
        gaussian.Centre(field);
        evaluator.Predict(gaussian.Hypers, field);
        gaussian.PredictorVariances(cavityVariances);
        device.Run(new RemoveSites(evaluator.Sites.Slopes, evaluator.Sites.Weights, evaluator.Linear, cavityVariances));
    }
}

/// <summary>Divides each normal by exp(slope · η − ½ weight · η²), in place. Where that leaves too few digits, it gives NaN.</summary>
internal readonly struct RemoveSites(DeviceMatrix slopes, DeviceMatrix weights, DeviceMatrix means, DeviceMatrix variances) : IKernel
{
    private const double LeastShare = 1e-8;

    public WorkGrid Grid => WorkGrid.Over(means, cost: 30);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T mean = means.Load<T>(row, column);
        T variance = variances.Load<T>(row, column);
        T weight = weights.Load<T>(row, column);
        T shareLeft = 1.0 - weight * variance;
        T without = T.IfLess(LeastShare, shareLeft, variance / shareLeft, double.NaN);
        means.Store(row, column, mean - without * (slopes.Load<T>(row, column) - weight * mean));
        variances.Store(row, column, without);
    }
}
