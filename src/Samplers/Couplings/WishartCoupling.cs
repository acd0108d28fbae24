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

    /// <summary>The place in θ of each entry of Ω that the graph allows.</summary>
    private readonly int[] entries;
    private RandomProgram? beforeSweep, afterSweep;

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
        entries = [.. Between.Cover.Pattern.Entries().Select(entry => entry.Row * Fields + entry.Column)];
    }

    public override bool TakesAnyStretch => Fields > 1 && entries.Length == Square;

    public override double Cost => 1e5;

    protected GWishart Between { get; }

    protected int Square => Fields * Fields;

    public override void Update(in DeviceMatrix fields)
    {
        var products = Precision.CrossProducts(fields);
        beforeSweep ??= new(Context, Theta.Rows + products.Rows, SetUpSweep);
        afterSweep ??= new(Context, Theta.Rows + entries.Length + Square, FinishSweep);

        var setUp = beforeSweep.Run(Theta, products);
        var onGraph = setUp.SliceRows(0, entries.Length);
        Device.Run(new Combine(setUp.SliceRows(entries.Length, entries.Length), Between.Scale));
        Between.Sweep(prior.Freedom + Nodes, Context.Stream(RandomUse.BetweenFields), onGraph);
        Device.Run(new Combine(afterSweep.Run(Theta, onGraph, products.SliceRows(2 * Square, Square)), Theta));
        Refresh();
    }

    public override Symbol Follow(Symbol[] theta, Stretch kind, int field, int other, Symbol size, Symbol[] weights)
    {
        int own = field * Fields;
        var before = LogPrior(theta);
        var logScale = kind == Stretch.Shear ? 0 : size;
        var scale = Symbol.Exp(logScale);
        for (int k = 0; k < Fields; k++)
        {
            weights[k] = k == field ? scale : WeightOnOther(k);
        }

        // Ω ← T⁻ᵀΩT⁻¹, where T⁻¹ is the identity but for a row that gains `undo`.
        Symbol[] undo = [.. weights.Select((weight, k) => k == field ? 1 / scale - 1 : -weight / scale)];
        var row = theta[own..(own + Fields)];
        for (int j = 0; j < Fields; j++)
        {
            for (int k = 0; k <= j; k++)
            {
                theta[j * Fields + k] += undo[j] * row[k] + undo[k] * row[j] + undo[j] * undo[k] * row[field];
                theta[k * Fields + j] = theta[j * Fields + k];
            }
        }

        int volume = kind == Stretch.Residual ? 2 * Fields : 2 + prior.Links.ColumnsOf(field).Length;
        return LogPrior(theta) - before - (volume + prior.Freedom - 2) * logScale;

        Symbol WeightOnOther(int k) => kind switch
        {
            Stretch.Residual => (scale - 1) * theta[own + k] / theta[own + field],
            Stretch.Shear => size * Without(k) / Symbol.Sqrt(Without(other) * theta[own + field]),
            _ => 0,
        };

        // The other field's row of the precision that is left when this one is integrated out. No stretch of this one changes it.
        Symbol Without(int k) => theta[other * Fields + k] - theta[own + other] * theta[own + k] / theta[own + field];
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

    protected override Symbol[] Couplings(Symbol[] theta) =>
        [.. theta[..Square], .. new Symbol[Square], .. theta[..Square].Select(entry => entry * theta[Square])];

    /// <param name="weight">That of what lies off S's diagonal.</param>
    /// <param name="linked">tr(ΩUᵀNU).</param>
    /// <param name="noise">The draws.</param>
    protected virtual Symbol DrawOffDiagonal(Symbol weight, Symbol linked, Noise noise) => weight;

    /// <summary>ln p(Ω), less its power of the determinant.</summary>
    protected Symbol LogPrior(Symbol[] theta)
    {
        Symbol sum = 0;
        for (int j = 0; j < Fields; j++)
        {
            sum += prior.LogKernel(theta[j * (Fields + 1)], j);
        }

        return sum;
    }

    /// <summary>From θ and the cross-products, to Ω on its graph and then the scale of its conditional.</summary>
    private List<Symbol> SetUpSweep(Symbol[] given, Noise noise)
    {
        var products = given[Theta.Rows..];
        List<Symbol> rows = [.. entries.Select(entry => given[entry])];
        foreach (int entry in entries)
        {
            var (j, k) = Math.DivRem(entry, Fields);
            var ofFields = products[entry] + given[Square] * products[2 * Square + entry];
            rows.Add(j == k ? ofFields + prior.Scale(given[entry], j, noise) : ofFields);
        }

        return rows;
    }

    /// <summary>From θ, the new Ω on its graph and UᵀNU, to the new θ.</summary>
    private Symbol[] FinishSweep(Symbol[] given, Noise noise)
    {
        var theta = given[..Theta.Rows];
        foreach (var (index, entry) in entries.Index())
        {
            theta[entry] = given[Theta.Rows + index];
        }

        theta[Square] = DrawOffDiagonal(theta[Square], Symbol.Dot(given.AsSpan()[^Square..], theta), noise);
        return theta;
    }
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

    /// <summary>By a slice in artanh ρ, whose width suits a posterior as wide as the prior.</summary>
    protected override Symbol DrawOffDiagonal(Symbol weight, Symbol linked, Noise noise)
    {
        var start = Symbol.Log((1 - weight) / (1 + weight)) / 2;
        return -Symbol.Tanh(noise.Slice(LogDensity, start, width: 4, tries: 9));

        Symbol LogDensity(Symbol x)
        {
            var rho = Symbol.Tanh(x);
            var inside = (Fields * logDeterminant(rho) + rho * linked) / 2 + Symbol.Log(1 - rho * rho);
            return Symbol.IfLess(Symbol.Abs(rho), 1, inside, double.NegativeInfinity);
        }
    }
}
