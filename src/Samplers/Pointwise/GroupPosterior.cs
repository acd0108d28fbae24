using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Pointwise;

/// <summary>Some rows, and how much each counts in their group's rate and in its expected response.</summary>
internal sealed record RowGroup(int[] Rows, double[] RateWeights, double[] MeanWeights);

/// <summary>The posterior of a group of rows. They are pooled in each draw, so that their correlations count.</summary>
/// <param name="Rate">The weighted sum of their rates, with its probability of exceeding the threshold.</param>
/// <param name="Mean">The weighted sum of their means for one trial.</param>
internal readonly record struct GroupPosterior(Marginal Rate, Marginal Mean)
{
    /// <summary>Streams the draws past every group. The other arguments are those of <see cref="RowPosterior.Of"/>.</summary>
    public static GroupPosterior[] Of(
        Device device,
        IResponseDraws response,
        Observations data,
        Design design,
        DeviceMatrix latent,
        IReadOnlyList<RowGroup> groups,
        double threshold)
    {
        // The rows are put in the order of their groups, so that a batch of groups has one run of them.
        int[] order = [.. groups.SelectMany(group => group.Rows)];
        using var memory = new Workspace(device);
        var blocks = new RowBlocks(memory, response, data.Select(order), design.SelectRows(order), latent, threshold);
        var rates = memory.Matrix(blocks.MostRows, latent.Columns);
        var means = memory.Matrix(blocks.MostRows, latent.Columns);
        List<GroupPosterior> posteriors = [];
        int firstRow = 0;
        foreach (var batch in groups.Chunk(blocks.MostRows))
        {
            var pooledRates = rates.SliceRows(0, batch.Length);
            var pooledMeans = means.SliceRows(0, batch.Length);
            var members =
                batch.SelectMany((group, k) => group.Rows.Select((_, i) => new Member(k, group.RateWeights[i], group.MeanWeights[i])));
            double keep = 0;
            foreach (var run in members.Chunk(blocks.MostRows))
            {
                var block = blocks.Fill(firstRow, run.Length);
                response.Evaluate(block);
                AddRows(device, run, member => member.RateWeight, block.Values.Rate, pooledRates, keep);
                AddRows(device, run, member => member.MeanWeight, block.Values.Mean, pooledMeans, keep);
                firstRow += run.Length;
                keep = 1;
            }

            var rateMarginals = blocks.Summariser.Intervals(pooledRates, threshold);
            posteriors.AddRange(
                rateMarginals.Zip(blocks.Summariser.Intervals(pooledMeans), (rate, mean) => new GroupPosterior(rate, mean)));
        }

        return [.. posteriors];
    }

    private static void AddRows(Device device, Member[] run, Func<Member, double> weight, DeviceMatrix rows, DeviceMatrix sums, double keep)
    {
        using var scratch = new Workspace(device);
        var pooling = SparseMatrix.Incidence(sums.Rows, [.. run.Select(member => member.Group)], [.. run.Select(weight)]).Transpose();
        device.Run(new SparseProduct(pooling.Upload(scratch), rows, sums, keep: keep));
    }

    private readonly record struct Member(int Group, double RateWeight, double MeanWeight);
}
