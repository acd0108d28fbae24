namespace Tessera.Samplers;

/// <summary>A value of θ for each member of a batch, and what kernels need of it.</summary>
internal sealed class HyperBatch(Workspace memory, SparseStructure structure, int lanes)
{
    private readonly Matrix onHost = new(2 * structure.PartCount + 2, lanes);

    /// <summary>A row for each member. Call <see cref="Upload"/> after changing it.</summary>
    public Matrix Theta { get; } = new(lanes, structure.Model.Hyperparameters.Length);

    /// <summary>All of the following, for copying.</summary>
    public DeviceMatrix All { get; } = memory.Matrix(2 * structure.PartCount + 2, lanes);

    /// <summary>The weight of each of the prior's parts, anchors included.</summary>
    public DeviceMatrix AnchoredWeights => All.SliceRows(0, structure.PartCount);

    public DeviceMatrix ExactWeights => All.SliceRows(structure.PartCount, structure.PartCount);

    /// <summary>φ and ln φ.</summary>
    public DeviceMatrix Dispersions => All.SliceRows(2 * structure.PartCount, 2);

    public void Upload()
    {
        int parts = structure.PartCount;
        for (int lane = 0; lane < lanes; lane++)
        {
            var theta = Theta.Row(lane);
            for (int row = 0; row < 2 * parts; row++)
            {
                onHost[row, lane] = structure.Weight(row % parts, theta, withAnchors: row < parts);
            }

            onHost[2 * parts + 1, lane] = structure.Model.Dispersion is null ? 0 : theta[^1];
            onHost[2 * parts, lane] = Math.Exp(onHost[2 * parts + 1, lane]);
        }

        structure.Device.Write(onHost.Values, All);
    }
}
