using Tessera.Models.Families;
using Tessera.Samplers.State;

namespace Tessera.Models.Copula;

/// <summary>Counts that are Poisson given gamma rates with these means, and variances of the means over ν.</summary>
internal sealed class GammaPoissonCounts(double[] means, double nu)
{
    private readonly GammaMargin[] margins = Array.ConvertAll(means, mean => new GammaMargin(nu * mean));

    /// <summary>A batch of data sets, one in each column.</summary>
    [MethodImpl(Hot)]
    public Matrix Draw(CopulaGrid copula, int step, ulong seed, int batch)
    {
        var counts = copula.Draw(step, RandomUse.FieldProposal.Stream(seed, batch));
        for (int i = 0; i < counts.Rows; i++)
        {
            var random = new HostRandom(RandomUse.Replicate.Stream(seed, batch), i);
            foreach (ref double value in counts.Row(i))
            {
                value = CountDraws.Poisson(random, means[i] * margins[i].At(value));
            }
        }

        return counts;
    }
}
