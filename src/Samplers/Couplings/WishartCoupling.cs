using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cliques;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Couplings;

/// <summary>
/// Fields with precision Ω ⊗ S. Here S is the identity, as for a whitened basis. θ is Ω, row after row, and then the weight of
/// what lies off S's diagonal.
/// </summary>
internal class WishartCoupling : Coupling
{
    private readonly BetweenPrior prior;
    private readonly DeviceMatrix onGraph;
    private readonly (int Row, int Column, double)[] entries;

    public WishartCoupling(ChainContext context, BetweenPrior prior, SparseMatrix spatial, double offDiagonal = 0)
        : base(
            context,
            spatial,
            prior.Fields,
            Matrix.Build(
                context.Lanes,
                prior.Fields * prior.Fields + 1,
                (chain, k) =>
                    k == prior.Fields * prior.Fields ? offDiagonal
                    : k % (prior.Fields + 1) == 0 ? Math.Exp(prior.StartingLogPrecision(context.Settings, chain, k % prior.Fields))
                    : 0
            )
        )
    {
        (this.prior, Between) = (prior, new(context.Memory, new(prior.Links), context.Lanes));
        entries = [.. Between.Cover.Pattern.Entries()];
        onGraph = context.Memory.Matrix(entries.Length, context.Lanes);
    }

    public override bool TakesAnyStretch => Fields > 1 && entries.Length == Square;

    public override double Cost => 1e5;

    protected GWishart Between { get; }

    protected int Square => Fields * Fields;

    public override void Update(in DeviceMatrix fields, Random[] randoms)
    {
        var products = Precision.CrossProducts(fields);
        Device.Write(Matrix.Build(entries.Length, Theta.Rows, (entry, chain) => Theta[chain, At(entry)]).Values, onGraph);
        Device.Write(
            Matrix
                .Build(
                    entries.Length,
                    Theta.Rows,
                    (entry, chain) =>
                        products[chain, At(entry)]
                        + Theta[chain, Square] * products[chain, 2 * Square + At(entry)]
                        + (entries[entry].Row == entries[entry].Column ? Scale(chain, entries[entry].Row, randoms[chain]) : 0)
                )
                .Values,
            Between.Scale
        );
        Between.Sweep(prior.Freedom + Nodes, Context.Stream(RandomUse.BetweenFields), onGraph);
        var drawn = Device.Read(onGraph);
        for (int chain = 0; chain < Theta.Rows; chain++)
        {
            for (int entry = 0; entry < entries.Length; entry++)
            {
                Theta[chain, At(entry)] = drawn[entry, chain];
            }

            UpdateOffDiagonal(
                Theta.Row(chain),
                Vectors.Dot(Theta.Row(chain)[..Square], products.Row(chain)[(2 * Square)..]),
                randoms[chain]
            );
        }

        Upload();

        int At(int entry) => entries[entry].Row * Fields + entries[entry].Column;
    }

    public override double Follow(double[] theta, Stretch kind, int field, int other, double size, Span<double> weights)
    {
        int own = field * Fields;
        double before = LogPrior(theta), scale = kind == Stretch.Shear ? 1 : Math.Exp(size);
        for (int k = 0; k < Fields; k++)
        {
            weights[k] = k == field ? scale
                : kind == Stretch.Residual ? (scale - 1) * theta[own + k] / theta[own + field]
                : kind == Stretch.Shear ? size * Without(k) / Math.Sqrt(Without(other) * theta[own + field])
                : 0;
        }

        // Ω ← T⁻ᵀΩT⁻¹, where T⁻¹ is the identity but for a row that gains `undo`.
        double[] undo = [.. weights.ToArray().Select((weight, k) => k == field ? 1 / scale - 1 : -weight / scale)],
            row = theta[own..(own + Fields)];
        for (int entry = 0; entry < Square; entry++)
        {
            var (j, k) = Math.DivRem(entry, Fields);
            theta[entry] += undo[j] * row[k] + undo[k] * row[j] + undo[j] * undo[k] * row[field];
        }

        int volume = kind switch { Stretch.Scale => 2 + prior.Links.ColumnsOf(field).Length, Stretch.Residual => 2 * Fields, _ => 0 };
        return LogPrior(theta) - before - (volume + prior.Freedom - 2) * Math.Log(scale);

        // The other field's row of the precision that is left when this one is integrated out. No stretch of this one changes it.
        double Without(int k) => theta[other * Fields + k] - theta[own + other] * theta[own + k] / theta[own + field];
    }

    /// <summary>The variances in Ω⁻¹, and then its correlations, unless no fields are linked.</summary>
    public override double[] Report(ReadOnlySpan<double> theta, ReadOnlySpan<double> fields)
    {
        var whitener = DenseCholesky.Factor(new(Fields, Fields, [.. theta[..Square]])).InverseFactor();
        double[][] roots = [.. Enumerable.Range(0, Fields).Select(whitener.Column)];
        return
        [
            .. roots.Select(root => Vectors.Dot(root, root)),
            .. Correlated(prior.Links)
                .Select(pair =>
                    Vectors.Dot(roots[pair.One], roots[pair.Other]) / Vectors.Norm(roots[pair.One]) / Vectors.Norm(roots[pair.Other])
                ),
        ];
    }

    /// <summary>The pairs that some path of links joins. Any other has no correlation.</summary>
    public static IEnumerable<(int One, int Other)> Correlated(SparseMatrix links)
    {
        var reach = links.Plus(SparseMatrix.Identity(links.Rows));
        for (int length = 1; length < links.Rows; length *= 2)
        {
            reach = reach.Times(reach);
        }

        return [.. Pairs(links.Rows).Where(pair => reach.ColumnsOf(pair.One).Contains(pair.Other))];
    }

    protected override double[] Couplings(double[] theta) =>
        [.. theta[..Square], .. new double[Square], .. theta[..Square].Select(entry => entry * theta[Square])];

    /// <param name="theta">One chain's.</param>
    /// <param name="linked">tr(ΩUᵀNU).</param>
    /// <param name="random">That chain's.</param>
    protected virtual void UpdateOffDiagonal(Span<double> theta, double linked, Random random)
    {
    }

    /// <summary>ln p(Ω), less its power of the determinant.</summary>
    [MethodImpl(Hot)]
    protected double LogPrior(double[] theta)
    {
        double sum = 0;
        for (int j = 0; j < Fields; j++)
        {
            sum += prior.LogKernel(theta[j * (Fields + 1)], j).Value;
        }

        return sum;
    }

    private double Scale(int chain, int j, Random random) => prior.Scale(Theta[chain, j * (Fields + 1)], j, random);
}

/// <summary>Liang's Model 2: S = D − ρN, with ρ uniform between −1 and 1.</summary>
/// <param name="context">The chains.</param>
/// <param name="prior">That of Ω.</param>
/// <param name="spatial">D + N.</param>
/// <param name="logDeterminant">ln |S|, as a function of ρ.</param>
internal sealed class SeparableCoupling(
    ChainContext context,
    BetweenPrior prior,
    SparseMatrix spatial,
    Func<Symbol, Symbol> logDeterminant
) : WishartCoupling(context, prior, spatial, offDiagonal: -0.7)
{
    public override double[] Report(ReadOnlySpan<double> theta, ReadOnlySpan<double> fields) =>
        [.. base.Report(theta, fields), -theta[Square]];

    /// <summary>The weights of D, I and N in the precision, from what <see cref="Report"/> gave.</summary>
    public static double[] WeightsOf(double[] reported, SparseMatrix links)
    {
        int fields = links.Rows;
        var covariance = Matrix.Build(fields, fields, (j, k) => j == k ? reported[j] : 0);
        foreach (var (index, (one, other)) in Correlated(links).Index())
        {
            covariance[one, other] = reported[fields + index] * Math.Sqrt(reported[one] * reported[other]);
            covariance[other, one] = covariance[one, other];
        }

        var root = DenseCholesky.Factor(covariance).InverseFactor();
        double[] precision = Matrix.Build(fields, fields, (j, k) => Vectors.Dot(root.Column(j), root.Column(k))).Values;
        double rho = reported[^1];
        return [.. precision, .. new double[precision.Length], .. precision.Select(entry => -rho * entry)];
    }

    protected override void UpdateOffDiagonal(Span<double> theta, double linked, Random random) =>
        theta[Square] = -Math.Tanh(
            SliceSampler.Draw(
                x =>
                    Math.Tanh(x) is > -1 and < 1 and var rho
                        ? (Fields * logDeterminant(rho).Value + rho * linked) / 2 + Math.Log(1 - rho * rho)
                        : double.NegativeInfinity,
                Math.Atanh(-theta[Square]),
                1,
                random
            )
        );
}
