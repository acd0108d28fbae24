using Tessera.Samplers.Algebra;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Proposals;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Sparse;

/// <summary>
/// The predictor about which the chains expand the likelihood, with the variance over which they average it. It may depend on θ, and
/// on nothing else. Where an effect can take the noise's place, residuals shrink with the noise's variance 1/φ, so the point follows
/// them towards the data. Otherwise it is fixed.
/// </summary>
internal sealed class ExpansionPoint
{
    private readonly Workspace memory;
    private readonly StackedRows rows;
    private readonly int lanes;
    private readonly DeviceMatrix means, variances;
    private readonly List<Shrinkage> shrinkages = [];

    /// <param name="memory">Owns it.</param>
    /// <param name="structure">The model.</param>
    /// <param name="ridges">Its ridges.</param>
    /// <param name="lanes">The number of chains.</param>
    /// <param name="mode">The Gaussian at the hyperparameters' mode.</param>
    public ExpansionPoint(Workspace memory, SparseStructure structure, Ridges ridges, int lanes, ModeSummary mode)
    {
        this.memory = memory;
        this.lanes = lanes;
        rows = structure.Rows;
        means = InEachLane(mode.Means);
        variances = InEachLane(mode.Variances);
        foreach (var (group, observations) in rows.Groups.Index())
        {
            bool followsNoise = observations.Likelihood is { IsQuadratic: false, DispersionPower: > 0 };
            if (followsNoise && structure.Model.DispersionOf(group) is { } noise && ridges.HasNoiseRidge(noise))
            {
                shrinkages.Add(NewShrinkage(group, noise, mode));
            }
        }
    }

    /// <summary>The means and variances for a batch of θ. They are valid until the next call.</summary>
    public (DeviceMatrix Means, DeviceMatrix Variances) At(in DeviceMatrix theta)
    {
        foreach (var shrinkage in shrinkages)
        {
            var ownMeans = rows.Slice(means, shrinkage.Group);
            shrinkage.FactorOfTheta.Run(theta, shrinkage.Factors);
            memory.Device.Run(new Combine(shrinkage.AtData, ownMeans));
            memory.Device.Run(new Hadamard(shrinkage.Residuals, shrinkage.Factors, ownMeans, keep: 1));
            memory.Device.Run(new Hadamard(shrinkage.Variances, shrinkage.Factors, rows.Slice(variances, shrinkage.Group)));
        }

        return (means, variances);
    }

    private Shrinkage NewShrinkage(int group, int noise, ModeSummary mode)
    {
        var own = rows.RowsOf(group);
        double[] atData = rows.Start()[own];
        double[] residuals = mode.Means[own];
        Vectors.AddScaled(residuals, -1, atData);
        double[] atMode = mode.Mode.Theta;
        var factor = new SymbolProgram(memory, atMode.Length, lanes, theta => [Symbol.Exp(Symbol.Min(0, atMode[noise] - theta[noise]))]);
        return new(group, InEachLane(atData), InEachLane(residuals), InEachLane(mode.Variances[own]), factor, memory.Vector(lanes));
    }

    private DeviceMatrix InEachLane(double[] values) => memory.Upload(Matrix.Build(values.Length, lanes, (row, _) => values[row]));

    /// <summary>One group's residuals and variances at the mode, which a factor for each lane shrinks.</summary>
    private sealed record Shrinkage(
        int Group,
        DeviceMatrix AtData,
        DeviceMatrix Residuals,
        DeviceMatrix Variances,
        SymbolProgram FactorOfTheta,
        DeviceMatrix Factors);
}
