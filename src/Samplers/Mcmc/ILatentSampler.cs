namespace Tessera.Samplers.Mcmc;

/// <summary>Chains on a model of a table, whose draws are small enough to hand over whole.</summary>
internal interface ILatentSampler : IChains, IDisposable
{
    /// <summary>The method in a few words.</summary>
    string Method { get; }

    /// <summary>The next draws of every chain. The block is valid until the next call.</summary>
    DrawBlock Advance();
}

/// <summary>Consecutive draws. Row chain · Length + t of each matrix is that chain's t-th draw.</summary>
internal sealed class DrawBlock(int chains, int length, int latentSize, int hyperCount)
{
    public int Length { get; } = length;

    public Matrix Latent { get; } = new(chains * length, latentSize);

    /// <summary>What a joint term reports; then the other hyperparameters on their unbounded scales, the families' last.</summary>
    public Matrix Hyper { get; } = new(chains * length, hyperCount);

    /// <summary>The log posterior density, or the log likelihood if the model asks for that; each up to a constant.</summary>
    public double[] LogDensity { get; } = new double[chains * length];

    /// <summary>The divergent trajectories of all the chains, while the block was drawn.</summary>
    public int Divergences { get; set; }

    /// <summary>Fills a row of <see cref="Latent"/> from some rows, after the first, of one column of a batch of fields.</summary>
    [MethodImpl(Hot)]
    public void SetLatent(int row, Matrix fields, int first, int column, int[] elements)
    {
        for (int j = 0; j < elements.Length; j++)
        {
            Latent[row, j] = fields[first + elements[j], column];
        }
    }
}
