using Tessera.Samplers.State;

namespace Tessera.Samplers.Diagnostics;

/// <summary>
/// Monte Carlo errors of very many means whose draws are not kept, from their running sums at the ends of equal
/// batches. Each chain has 4, 6 or 8 batches; eight merge into four, so memory does not grow with the run.
/// </summary>
/// <param name="chains">The number of chains.</param>
/// <param name="rows">A chain's sums are a matrix with this many rows.</param>
/// <param name="columns">And this many columns.</param>
/// <param name="draws">The least number of draws. It is rounded up to a multiple of four.</param>
internal sealed class BatchMeans(int chains, int rows, int columns, int draws) : IResumable
{
    public const int MostBatches = 8;

    private readonly Matrix[] sums = [.. Enumerable.Range(0, MostBatches).Select(_ => new Matrix(chains * rows, columns))];
    private int length = Tile.Count(draws, MostBatches / 2);
    private int count;

    /// <summary>The draws in each chain's complete batches.</summary>
    public int Draws => count * length;

    public int NextBatchEnd => Draws + length;

    /// <summary>The number of draws at which the run can next be judged.</summary>
    public int NextCheck => length * Math.Max(MostBatches / 2, (count + 2) & -2);

    /// <summary>Takes the running sums at <see cref="NextBatchEnd"/>, with the chains' matrices stacked.</summary>
    public void EndBatch(Matrix running)
    {
        running.Values.CopyTo(sums[count++].Values, 0);
        if (count == MostBatches)
        {
            (count, length) = (count / 2, 2 * length);
            for (int batch = 0; batch < count; batch++)
            {
                (sums[batch], sums[2 * batch + 1]) = (sums[2 * batch + 1], sums[batch]);
            }
        }
    }

    /// <summary>The mean over all chains, its standard error, and the variance of the means of half chains.</summary>
    [MethodImpl(Hot)]
    public (double Mean, double Error, double BetweenHalves) Of(int row, int column)
    {
        double mean = 0, batches = 0, halves = 0;
        for (int chain = 0; chain < chains; chain++)
        {
            mean += sums[count - 1][chain * rows + row, column] / ((double)chains * Draws);
        }

        for (int chain = 0, own = row; chain < chains; chain++, own += rows)
        {
            batches += Scatter(own, column, mean, 1);
            halves += Scatter(own, column, mean, count / 2);
        }

        return (mean, Math.Sqrt(batches / (chains * count - 1) / (chains * count)), halves / (2 * chains - 1));
    }

    public void Transfer(SamplerState state)
    {
        state.Number(ref length);
        state.Number(ref count);
        Array.ForEach(sums, matrix => state.Numbers(matrix.Values));
    }

    /// <summary>The squared distances from the mean of one chain's means over groups of batches.</summary>
    [MethodImpl(Inline)]
    private double Scatter(int row, int column, double mean, int group)
    {
        double total = 0, before = 0;
        for (int end = group - 1; end < count; before = sums[end][row, column], end += group)
        {
            double distance = (sums[end][row, column] - before) / ((double)group * length) - mean;
            total += distance * distance;
        }

        return total;
    }
}
