namespace Tessera.Samplers;

/// <summary>
/// The state of the sparse sampler's chains, one in each column: θ with its Gaussian, and a standard normal z that the
/// Gaussian turns into the field. The likelihood is expanded about an <see cref="ExpansionPoint"/>, so the Gaussian
/// depends on θ alone, and (θ, z) has density exp(residual − ½‖z‖²), where the residual is nearly free of z.
/// </summary>
internal sealed class SparseChains
{
    private readonly Device device;
    private readonly ExpansionPoint expansionPoint;
    private readonly DeviceMatrix flagsOnDevice;

    /// <param name="memory">Owns the state.</param>
    /// <param name="structure">The model.</param>
    /// <param name="chains">The number of chains.</param>
    /// <param name="expansionPoint">Where to expand the likelihood.</param>
    public SparseChains(Workspace memory, SparseStructure structure, int chains, ExpansionPoint expansionPoint)
    {
        device = memory.Device;
        Evaluator = new(memory, structure, chains);
        Gaussian = new(memory, Evaluator);
        this.expansionPoint = expansionPoint;
        (Z, Field, Projected, TrialField) = (Vector(), Vector(), Vector(), Vector());
        flagsOnDevice = memory.Vector(chains);
        (Residual, LogPosterior, TrialResidual, TrialLogPosterior, Accepted) = (Numbers(), Numbers(), Numbers(), Numbers(), Numbers());
        if (structure.Design is DenseDesign && (structure.Model.Dispersion is null || structure.Model.Likelihood.IsQuadratic))
        {
            Expand(Gaussian.Hypers);
            Evaluator.Freeze(memory);
        }

        DeviceMatrix Vector() => memory.Matrix(structure.Size, chains);

        double[] Numbers() => new double[chains];
    }

    public FieldEvaluator Evaluator { get; }

    public int Count => Evaluator.Lanes;

    public GaussianBatch Gaussian { get; }

    public DeviceMatrix Z { get; }

    public DeviceMatrix Field { get; }

    public double[] Residual { get; }

    /// <summary>ln p(θ, x | y), up to a constant.</summary>
    public double[] LogPosterior { get; }

    // A move's scratch: Πz and the field of the state on trial, its densities, and a 1 for each chain that takes it.
    public DeviceMatrix Projected { get; }

    public DeviceMatrix TrialField { get; }

    public double[] TrialResidual { get; }

    public double[] TrialLogPosterior { get; }

    public double[] Accepted { get; }

    /// <summary>Computes a batch's Gaussians, once its θ have been set.</summary>
    public void Condition(GaussianBatch gaussian)
    {
        Expand(gaussian.Hypers);
        gaussian.Condition();
    }

    /// <summary>Computes <see cref="Projected"/> and <see cref="TrialField"/>.</summary>
    public void Colour(GaussianBatch gaussian, in DeviceMatrix z)
    {
        device.Run(new Combine(z, Projected));
        gaussian.Project(Projected);
        gaussian.Colour(Projected, TrialField);
    }

    /// <summary>Puts a state on trial. One that cannot be computed gets a residual of −∞.</summary>
    public void Try(GaussianBatch gaussian, in DeviceMatrix z)
    {
        Colour(gaussian, z);
        Evaluator.Evaluate(gaussian.Hypers, TrialField);
        Evaluator.LogJoint(gaussian.Hypers, gaussian.Hypers.ExactWeights, TrialField, TrialLogPosterior);
        TrialLogPosterior.CopyTo(TrialResidual, 0);
        Evaluator.AddSquares(Projected, 0.5, TrialResidual);
        for (int chain = 0; chain < Count; chain++)
        {
            double residual = TrialResidual[chain] + gaussian.Constants[chain];
            TrialResidual[chain] = double.IsFinite(residual) ? residual : double.NegativeInfinity;
            TrialLogPosterior[chain] += gaussian.Hypers.LogDensities[chain];
        }
    }

    /// <summary>The Metropolis test for one chain. Returns the probability of acceptance; a NaN is a rejection.</summary>
    public double Judge(int chain, double logRatio, RandomStream random)
    {
        random.Uniforms(chain, 0, out PortableLane uniform, out _);
        double probability = double.IsNaN(logRatio) ? 0 : Math.Exp(Math.Min(0, logRatio));
        Accepted[chain] = PortableLane.First(uniform) < probability ? 1 : 0;
        return probability;
    }

    /// <summary>Keeps the trial's field and densities in the chains that accepted it. Returns their flags, on the device.</summary>
    public DeviceMatrix Keep()
    {
        device.Write(Accepted, flagsOnDevice);
        device.Run(new CopyFlaggedColumns(TrialField, flagsOnDevice, Field));
        for (int chain = 0; chain < Count; chain++)
        {
            if (Accepted[chain] > 0)
            {
                (Residual[chain], LogPosterior[chain]) = (TrialResidual[chain], TrialLogPosterior[chain]);
            }
        }

        return flagsOnDevice;
    }

    /// <summary>Computes everything else from θ and z.</summary>
    public void Refresh()
    {
        Condition(Gaussian);
        Try(Gaussian, Z);
        Array.Fill(Accepted, 1);
        Keep();
    }

    private void Expand(HyperBatch hypers)
    {
        hypers.Upload();
        var (means, variances) = expansionPoint.At(hypers.Theta);
        Evaluator.Expand(hypers, means, variances);
    }
}
