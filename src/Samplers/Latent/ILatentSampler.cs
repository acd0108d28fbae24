namespace Tessera.Samplers;

/// <summary>Several Markov chains on a latent Gaussian model, advancing together.</summary>
internal interface ILatentSampler : IResumable, IDisposable
{
    /// <summary>The method in a few words, once warm-up has chosen it.</summary>
    string Method { get; }

    int WarmupLength { get; }

    int WarmupDone { get; }

    /// <summary>Does the next part of warm-up. Returns false, doing nothing, once there is none left.</summary>
    bool WarmUp();

    /// <summary>The next draws of every chain. The block is valid until the next call.</summary>
    DrawBlock Advance();
}

/// <summary>Consecutive draws. Row chain · Length + t of each matrix is that chain's t-th draw.</summary>
internal sealed class DrawBlock(int chains, int length, int latentSize, int hyperCount)
{
    public int Length { get; } = length;

    public Matrix Latent { get; } = new(chains * length, latentSize);

    /// <summary>The hyperparameters on their unbounded scales, the family's dispersion last.</summary>
    public Matrix Hyper { get; } = new(chains * length, hyperCount);

    /// <summary>The log posterior density of the latent field and the unbounded hyperparameters, up to a constant.</summary>
    public double[] LogPosterior { get; } = new double[chains * length];

    /// <summary>Fills a row from some elements of one column of a batch of fields.</summary>
    [MethodImpl(Hot)]
    public void Set(int row, Matrix fields, int column, int[] elements, ReadOnlySpan<double> theta, double logPosterior)
    {
        for (int j = 0; j < elements.Length; j++)
        {
            Latent[row, j] = fields[elements[j], column];
        }

        theta.CopyTo(Hyper.Row(row));
        LogPosterior[row] = logPosterior;
    }
}

/// <summary>How many chains to run, from which seed, after how many warm-up iterations (null: the sampler's choice).</summary>
internal readonly record struct ChainSettings(int Chains, ulong Seed, int? Warmup = null)
{
    /// <summary>How many such samplers there are, for the memory that they need.</summary>
    public int Groups { get; init; } = 1;
}
