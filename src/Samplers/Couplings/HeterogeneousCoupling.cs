using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cliques;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Couplings;

/// <summary>
/// Liang's Model 3, where S is G-Wishart on the map too. It samples zΩ and S / z, which leaves Ω ⊗ S as it is and needs no constraint;
/// z is the first entry, so that Ω₁₁ = 1.
/// </summary>
internal sealed class HeterogeneousCoupling : WishartCoupling
{
    private readonly GWishart across;
    private readonly double freedom, betweenFreedom;
    private readonly DeviceMatrix priorScale, perChain;
    private readonly ColumnSums sums;

    /// <param name="context">The chains.</param>
    /// <param name="prior">That of zΩ.</param>
    /// <param name="map">The areas' cliques.</param>
    /// <param name="mode">The mode of the prior of S / z, on the cover's pattern.</param>
    /// <param name="freedom">That prior's b.</param>
    public HeterogeneousCoupling(
        ChainContext context,
        BetweenPrior prior,
        CliqueCover map,
        SparseMatrix mode,
        double freedom
    )
        : base(context, prior, mode, offDiagonal: 1)
    {
        (across, this.freedom, betweenFreedom) = (new(context.Memory, map, context.Lanes), freedom, prior.Freedom);
        (perChain, sums) = (context.Memory.Vector(context.Lanes), new(context.Memory, 1, context.Lanes));

        // The mode is at Ω where V = (b − 2) Ω⁻¹ on the graph.
        using var scratch = new Workspace(Device);
        var factor = new GraphFactor(scratch, mode, lanes: 1);
        factor.Factor(new(mode.Values.Length, 1, mode.Values));
        double[] scale = Array.ConvertAll(factor.Covariances().Values, covariance => (freedom - 2) * covariance);
        priorScale = context.Memory.Upload(Matrix.Build(scale.Length, context.Lanes, (entry, _) => scale[entry]));
    }

    public override double Cost => 4.0 * Nodes * across.Cover.Width * across.Cover.Width;

    public override void Update(in DeviceMatrix fields, Random[] randoms)
    {
        base.Update(fields, randoms);
        var spatial = Precision.Parts.Spatial;
        Device.Run(new CrossNodes(Precision.Parts, fields, priorScale, across.Scale));
        across.Sweep(freedom + Fields, Context.Stream(RandomUse.AcrossAreas), spatial);

        // Only the priors say how the scale is shared between the two factors, so it is traded between them.
        sums.Dots(priorScale, spatial, perChain);
        double[] trades =
        [
            .. Device
                .Read(perChain)
                .Values.Select(
                    (trace, chain) =>
                    {
                        double shape = across.Shape(freedom) - Between.Shape(betweenFreedom),
                            between = LogPrior(Theta.Row(chain).ToArray());
                        double trade = Math.Exp(
                            SliceSampler.Draw(t => shape * t - Math.Exp(t) * trace / 2 + Math.Exp(-t) * between, 0, 0.2, randoms[chain])
                        );
                        Vectors.Scale(Theta.Row(chain)[..Square], 1 / trade);
                        return trade;
                    }
                ),
        ];
        Device.Write(trades, perChain);
        Device.Run(new Hadamard(spatial, perChain, spatial));
        Upload();
    }
}
