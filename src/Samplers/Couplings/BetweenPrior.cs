using Tessera.Samplers.Algebra;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Couplings;

/// <summary>The prior of Ω, the precision between fields: G-Wishart, with a diagonal scale V.</summary>
/// <param name="Links">The adjacency of the fields.</param>
/// <param name="Freedom">b.</param>
/// <param name="Scales">√V; or, under Huang and Wand's prior, the scales of the sds' half-t distributions.</param>
/// <param name="StartingSds">Of the right order.</param>
/// <param name="IsHuangWand">Whether V is 2b / v, with v inverse gamma. The links are then all or none.</param>
internal sealed record BetweenPrior(SparseMatrix Links, double Freedom, double[] Scales, double[] StartingSds, bool IsHuangWand = false)
{
    public int Fields => Links.Rows;

    /// <summary>Each chain starts from its own.</summary>
    public double StartingLogPrecision(ChainSettings settings, int chain, int field) =>
        PortableLane.First(RandomUse.Start.Stream(settings.Seed).Normal<PortableLane>(chain, field)) / 2 - 2 * Math.Log(StartingSds[field]);

    /// <summary>
    /// What ln p(Ω) owes to one diagonal entry, beside its power of the determinant. Huang and Wand's v is integrated out.
    /// </summary>
    public Symbol LogKernel(Symbol precision, int field)
    {
        if (IsHuangWand)
        {
            return -InverseShape(field) * Symbol.Log(InverseRate(precision, field));
        }

        return -Scales[field] * Scales[field] * precision / 2;
    }

    /// <summary>One diagonal entry of V. Under Huang and Wand's prior it is drawn, given Ω's.</summary>
    public Symbol Scale(Symbol precision, int field, Noise noise)
    {
        if (IsHuangWand)
        {
            return 2 * Freedom * noise.Gamma(InverseShape(field)) / InverseRate(precision, field);
        }

        return Scales[field] * Scales[field];
    }

    // Given Ω, 1/v is gamma with this shape and rate.
    private double InverseShape(int field) => (Freedom + Links.ColumnsOf(field).Length + 1) / 2;

    private Symbol InverseRate(Symbol precision, int field) => Freedom * precision + Math.Pow(Scales[field], -2);
}
