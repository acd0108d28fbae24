namespace Tessera.Samplers.Gaussians;

/// <summary>A structure's design Z(θ), for a batch. It depends on θ only if the model has <see cref="ScaledRows"/>.</summary>
internal sealed class BatchDesign(Workspace memory, SparseStructure structure, int lanes)
{
    private readonly Device device = memory.Device;

    /// <summary>A value for each of the fixed design's rows, if those are pieces.</summary>
    private readonly DeviceMatrix pieces = memory.Matrix(structure.Scaling is null ? 0 : structure.DesignRows, lanes);

    public void Predict(HyperBatch hypers, in DeviceMatrix field, in DeviceMatrix linear)
    {
        if (structure.Scaling is not var (gather, _))
        {
            structure.Design.Predict(field, linear);
            return;
        }

        structure.Design.Predict(field, pieces);
        device.Run(new SubtractPriorProduct(gather, hypers.LinearFactors, pieces, linear, keep: 0));
    }

    public void BackProject(HyperBatch hypers, in DeviceMatrix slopes, in DeviceMatrix target)
    {
        if (structure.Scaling is not var (_, spread))
        {
            structure.Design.BackProject(slopes, target);
            return;
        }

        device.Run(new SubtractPriorProduct(spread, hypers.LinearFactors, slopes, pieces, keep: 0));
        structure.Design.BackProject(pieces, target);
    }

    /// <inheritdoc cref="IFactorDesign.Variances"/>
    public void Variances(HyperBatch hypers, in DeviceMatrix inverse, in DeviceMatrix variances)
    {
        if (structure.Scaling is not var (gather, _))
        {
            structure.Design.Variances(inverse, variances);
            return;
        }

        structure.Design.Variances(inverse, pieces);
        device.Run(new SubtractPriorProduct(gather, hypers.SquareFactors, pieces, variances, keep: 0));
    }

    /// <summary>From the predictors' curvatures to the weights of the fixed design's rows. With no pieces those are one matrix.</summary>
    public void SpreadWeights(HyperBatch hypers, in DeviceMatrix curvatures, in DeviceMatrix weights)
    {
        if (structure.Scaling is var (_, spread))
        {
            device.Run(new SubtractPriorProduct(spread, hypers.SquareFactors, curvatures, weights, keep: 0));
        }
    }
}
