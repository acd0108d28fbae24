using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cliques;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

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
    private RandomProgram? trade;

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

    public override void Update(in DeviceMatrix fields)
    {
        base.Update(fields);
        var spatial = Precision.Parts.Spatial;
        Device.Run(new CrossNodes(Precision.Parts, fields, priorScale, across.Scale));
        across.Sweep(freedom + Fields, Context.Stream(RandomUse.AcrossAreas), spatial);

        sums.Dots(priorScale, spatial, perChain);
        trade ??= new(Context, Theta.Rows + 1, Trade);
        var traded = trade.Run(Theta, perChain);
        Device.Run(new Combine(traded.SliceRows(0, Theta.Rows), Theta));
        Device.Run(new Hadamard(spatial, traded.Row(Theta.Rows), spatial));
        Refresh();
    }

    /// <summary>
    /// Only the priors say how the scale is shared between the two factors, so it is traded between them. From θ and the trace of S with
    /// its prior's scale, to the new θ and the factor that S gains.
    /// </summary>
    private Symbol[] Trade(Symbol[] given, Noise noise)
    {
        var trace = given[^1];
        var between = LogPrior(given);
        double shape = across.Shape(freedom) - Between.Shape(betweenFreedom);
        double sd = 1 / Math.Sqrt(across.Shape(freedom) + Between.Shape(betweenFreedom));
        var factor = Symbol.Exp(noise.Slice(t => shape * t - Symbol.Exp(t) * trace / 2 + Symbol.Exp(-t) * between, 0, 20 * sd, tries: 10));
        return [.. given[..Square].Select(entry => entry / factor), given[Square], factor];
    }
}
