namespace Tessera.Samplers;

/// <summary>A value of θ for each member of a batch, and what kernels need of it.</summary>
internal sealed class HyperBatch(Workspace memory, SparseStructure structure, int lanes)
{
    private readonly Matrix onHost = new(2 * structure.PartCount + 2, lanes);
    private readonly DeviceMatrix scratch = memory.Matrix(
        structure.Processes.Select(process => process.Slots).DefaultIfEmpty().Max(),
        lanes
    );

    /// <summary>A row for each member. Call <see cref="Upload"/> after changing it.</summary>
    public Matrix Theta { get; } = new(lanes, structure.Model.Hyperparameters.Length);

    /// <summary>ln p(θ) + ½ ln |Q(θ)| for each member.</summary>
    public double[] LogDensities { get; } = new double[lanes];

    /// <summary>All of the following, for copying.</summary>
    public DeviceMatrix All { get; } =
        memory.Matrix(2 * structure.PartCount + 2 + structure.Processes.Sum(process => process.Slots), lanes);

    /// <summary>The weight of each of the prior's parts, anchors included.</summary>
    public DeviceMatrix AnchoredWeights => All.SliceRows(0, structure.PartCount);

    public DeviceMatrix ExactWeights => All.SliceRows(structure.PartCount, structure.PartCount);

    /// <summary>φ and ln φ.</summary>
    public DeviceMatrix Dispersions => All.SliceRows(2 * structure.PartCount, 2);

    /// <summary>The precision of one of the structure's Gaussian processes.</summary>
    public DeviceMatrix Precision(int process) =>
        All.SliceRows(onHost.Rows + structure.Processes.Take(process).Sum(earlier => earlier.Slots), structure.Processes[process].Slots);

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
            LogDensities[lane] = structure.HyperTerms(theta);
        }

        structure.Device.Write(onHost.Values, All.SliceRows(0, onHost.Rows));
        for (int k = 0; k < structure.Processes.Length; k++)
        {
            structure.Processes[k].Invert(Theta, scratch, Precision(k), LogDensities);
        }
    }
}
