namespace Tessera.Samplers;

/// <summary>
/// The predictor about which the chains expand the likelihood, with the variance over which they average it. It may depend on θ, and
/// on nothing else. Where an effect can take the noise's place, residuals shrink with the noise's variance 1/φ, so the point follows
/// them towards the data. Otherwise it is fixed.
/// </summary>
internal sealed class ExpansionPoint
{
    private readonly Device device;
    private readonly DeviceMatrix means, variances;
    private readonly Shrinkage? shrinkage;

    /// <param name="memory">Owns it.</param>
    /// <param name="model">The model.</param>
    /// <param name="lanes">The number of chains.</param>
    /// <param name="theta">The mode.</param>
    /// <param name="means">The mean there of each predictor, less its offset.</param>
    /// <param name="variances">Its variance.</param>
    public ExpansionPoint(Workspace memory, LatentModel model, int lanes, double[] theta, double[] means, double[] variances)
    {
        device = memory.Device;
        this.means = InEachLane(means);
        this.variances = InEachLane(variances);
        if (Ridges.Of(model).HasNoiseRidge && model.Likelihood is { IsQuadratic: false, DispersionPower: > 0 })
        {
            double[] atData = [.. model.StartingPredictor.Zip(model.Data.Offset, (eta, offset) => eta - offset)];
            var residuals = InEachLane([.. means.Zip(atData, (mean, datum) => mean - datum)]);
            shrinkage = new(theta[^1], InEachLane(atData), residuals, InEachLane(variances), new double[lanes], memory.Vector(lanes));
        }

        DeviceMatrix InEachLane(double[] values) => memory.Upload(Matrix.Build(values.Length, lanes, (row, _) => values[row]));
    }

    /// <summary>The means and variances for a batch of θ. They are valid until the next call.</summary>
    public (DeviceMatrix Means, DeviceMatrix Variances) At(Matrix thetas)
    {
        if (shrinkage is not null)
        {
            for (int lane = 0; lane < thetas.Rows; lane++)
            {
                shrinkage.Factors[lane] = Math.Exp(Math.Min(0, shrinkage.LogDispersion - thetas.Row(lane)[^1]));
            }

            device.Write(shrinkage.Factors, shrinkage.FactorsOnDevice);
            device.Run(new Combine(shrinkage.AtData, means));
            device.Run(new Hadamard(shrinkage.Residuals, shrinkage.FactorsOnDevice, means, keep: 1));
            device.Run(new Hadamard(shrinkage.Variances, shrinkage.FactorsOnDevice, variances));
        }

        return (means, variances);
    }

    /// <summary>The mode's ln φ, and its residuals and variances, which a factor for each lane shrinks.</summary>
    private sealed record Shrinkage(
        double LogDispersion, DeviceMatrix AtData, DeviceMatrix Residuals, DeviceMatrix Variances, double[] Factors,
        DeviceMatrix FactorsOnDevice);
}
