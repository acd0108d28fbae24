using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Couplings;

/// <summary>
/// Liang's Model 1, with precision Δ^(−½) M Δ^(−½), where M = D − Λ ⊗ N − Ψ ⊗ I − Φ ⊗ N. θ is each ln(1/δ), each λ, and then ψ and φ
/// for each link; in the box, those are on the scale of artanh. No basis diagonalises D, I and N together, so |M| takes a sparse factor.
/// </summary>
internal sealed class MultifoldCoupling : Coupling
{
    private readonly BetweenPrior prior;
    private readonly bool isBoxed;
    private readonly (int One, int Other)[] links;
    private readonly SparseCholesky cholesky;
    private readonly DeviceSparse assembly;
    private readonly DeviceMatrix weights, factor, logPivots, determinants;
    private readonly ColumnSums sums;
    private readonly Matrix directions;
    private readonly StepSizeAdaptation[] reaches;

    /// <param name="context">The chains.</param>
    /// <param name="prior">Each 1/δ is gamma, with shape b / 2 and rate V / 2.</param>
    /// <param name="spatial">The map's degrees and adjacency.</param>
    /// <param name="isBoxed">Whether the linkages are uniform between −1 and 1, or wherever M is positive definite.</param>
    /// <param name="requireRoom">Is told how many numbers the factor needs, and may refuse.</param>
    public MultifoldCoupling(
        ChainContext context,
        BetweenPrior prior,
        SparseMatrix spatial,
        bool isBoxed,
        Action<double> requireRoom
    )
        : base(
            context,
            spatial,
            prior.Fields,
            Matrix.Build(
                context.Lanes,
                2 * prior.Fields + prior.Links.Values.Length,
                (chain, k) => k < prior.Fields ? prior.StartingLogPrecision(context.Settings, chain, k) : 0.3
            )
        )
    {
        (this.prior, this.isBoxed, links) = (prior, isBoxed, [.. Linked(prior.Links)]);
        SparseMatrix degrees = spatial.Where((i, j) => i == j),
            adjacency = spatial.Where((i, j) => i != j),
            identity = SparseMatrix.Identity(Nodes);
        double[] linkCounts = prior.Links.Apply([.. prior.Scales.Select(_ => 1.0)]);
        SparseMatrix[] parts =
        [
            SparseAlgebra
                .Diagonal([.. linkCounts.Select(count => count + 1)])
                .Kronecker(degrees)
                .Plus(SparseAlgebra.Diagonal(linkCounts).Kronecker(identity)),
            .. Enumerable.Range(0, Fields).Select(j => SparseAlgebra.FromEntries(Fields, Fields, [(j, j, 1)]).Kronecker(adjacency)),
            .. new[] { identity, adjacency }.SelectMany(across => links.Select(link =>
                SparseAlgebra.FromEntries(Fields, Fields, [(link.One, link.Other, 1), (link.Other, link.One, 1)]).Kronecker(across))),
        ];
        int lanes = context.Lanes;
        cholesky = new(
            context.Memory,
            parts.Aggregate((sum, part) => sum.Plus(part)),
            entries => requireRoom(entries * (4 + (DeviceMatrix.Pad(lanes) | DeviceMatrix.Alignment)))
        );
        (assembly, sums) = (cholesky.Assembly(parts).Upload(context.Memory), new(context.Memory, 1, lanes));
        (weights, factor, logPivots, determinants) = (
            context.Memory.Matrix(parts.Length, lanes),
            context.Memory.Matrix(cholesky.Slots, lanes),
            context.Memory.Matrix(cholesky.Size, lanes),
            context.Memory.Vector(lanes)
        );
        directions = Matrix.Build(Theta.Columns, Theta.Columns, (j, k) => j == k ? 1 / Math.Sqrt(Nodes) : 0);
        reaches =
            [.. Enumerable.Range(0, Theta.Columns).Select(_ => new StepSizeAdaptation(context, initial: 2, largest: 20, target: 0.35))];
    }

    public override double Cost => 25.0 * cholesky.Slots * Theta.Columns;

    public static IEnumerable<(int One, int Other)> Linked(SparseMatrix links) =>
        Pairs(links.Rows).Where(pair => links.ColumnsOf(pair.One).Contains(pair.Other));

    /// <summary>A Metropolis step along each of the axes that <see cref="Retune"/> found.</summary>
    public override void Update(in DeviceMatrix fields, Random[] randoms)
    {
        var products = Precision.CrossProducts(fields);
        double[] current = LogDensities(Theta, products);
        foreach (var (k, reach) in reaches.Index())
        {
            var trial = Theta.Copy();
            for (int chain = 0; chain < Theta.Rows; chain++)
            {
                Vectors.AddScaled(trial.Row(chain), reach.DrawStep(randoms[chain]), directions.Row(k));
            }

            double[] tried = LogDensities(trial, products);
            bool[] accepted = Context.Test.Decide([.. tried.Zip(current, (after, before) => after - before)]);
            reach.Observe();
            for (int chain = 0; chain < Theta.Rows; chain++)
            {
                if (accepted[chain])
                {
                    trial.Row(chain).CopyTo(Theta.Row(chain));
                    current[chain] = tried[chain];
                }
            }
        }

        Upload();
    }

    /// <summary>Takes the axes of the conditional's curvature, by differences, averaged over the chains.</summary>
    public override void Retune(in DeviceMatrix fields)
    {
        const double Step = 1e-4;
        var (products, size) = (Precision.CrossProducts(fields), Theta.Columns);
        double[] centre = Moved(-1, -1);
        double[][] singly = [.. Enumerable.Range(0, size).Select(k => Moved(k, -1))];
        var lower = Matrix.Build(size, size, (j, k) => k > j ? 0
            : Moved(j, k).Select((both, chain) => (singly[j][chain] + singly[k][chain] - both - centre[chain]) / (Step * Step)).Average());
        if (Array.TrueForAll(lower.Values, double.IsFinite))
        {
            // Scaling first makes the axes those of the correlations, which change less from place to place.
            double[] scales = [.. Enumerable.Range(0, size).Select(j => 1 / Math.Sqrt(Math.Abs(lower[j, j]) + 0.3))];
            var (bends, axes) = SymmetricEigen.Of(
                Matrix.Build(size, size, (j, k) => j == k ? 1 : lower[Math.Max(j, k), Math.Min(j, k)] * scales[j] * scales[k])
            );
            Matrix
                .Build(size, size, (j, k) => axes[j, k] * scales[k] / Math.Sqrt(Math.Abs(bends[j]) + 1e-4))
                .Values.CopyTo(directions.Values, 0);
        }

        double[] Moved(int j, int k) =>
            LogDensities(
                Matrix.Build(Theta.Rows, size, (chain, m) => Theta[chain, m] + (m == j ? Step : 0) + (m == k ? Step : 0)),
                products
            );
    }

    public override double Follow(double[] theta, Stretch kind, int field, int other, double size, Span<double> weights)
    {
        double before = LogPrior(theta[field], field);
        weights.Clear();
        (weights[field], theta[field]) = (Math.Exp(size), theta[field] - 2 * size);
        return LogPrior(theta[field], field) - before;
    }

    /// <summary>Each δ, the linkages, and the correlation of each pair of fields over the areas.</summary>
    public override double[] Report(ReadOnlySpan<double> theta, ReadOnlySpan<double> fields)
    {
        List<double> reported = [.. OnOwnScales(theta)];
        foreach (var (j, k) in Pairs(Fields))
        {
            ReadOnlySpan<double> one = fields.Slice(j * Nodes, Nodes), other = fields.Slice(k * Nodes, Nodes);
            reported.Add(Scatter(one, other) / Math.Sqrt(Scatter(one, one) * Scatter(other, other)));
        }

        return [.. reported];

        static double Scatter(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
        {
            double sumX = 0, sumY = 0;
            for (int i = 0; i < x.Length; i++)
            {
                (sumX, sumY) = (sumX + x[i], sumY + y[i]);
            }

            return Vectors.Dot(x, y) - sumX * sumY / x.Length;
        }
    }

    public override void Transfer(SamplerState state)
    {
        base.Transfer(state);
        state.Numbers(directions.Values);
        Array.ForEach(reaches, reach => reach.Transfer(state));
    }

    /// <summary>The weights of D, I and N in the precision, from each δ and the linkages as <see cref="Report"/> gives them.</summary>
    [MethodImpl(Hot)]
    public static double[] WeightsOf(double[] reported, SparseMatrix adjacency, (int One, int Other)[] links)
    {
        int fields = adjacency.Rows;
        int square = fields * fields;
        var couplings = new double[3 * square];
        for (int j = 0; j < fields; j++)
        {
            double precision = 1 / reported[j];
            int linkCount = adjacency.ColumnsOf(j).Length;
            int own = j * (fields + 1);
            couplings[own] = (linkCount + 1) * precision;
            couplings[square + own] = linkCount * precision;
            couplings[2 * square + own] = -reported[fields + j] * precision;
        }

        for (int k = 0; k < 2 * links.Length; k++)
        {
            var (one, other) = links[k % links.Length];
            int part = (1 + k / links.Length) * square;
            double weight = -reported[2 * fields + k] / Math.Sqrt(reported[one] * reported[other]);
            couplings[part + one * fields + other] = weight;
            couplings[part + other * fields + one] = weight;
        }

        return couplings;
    }

    protected override double[] Couplings(double[] theta) => WeightsOf(OnOwnScales(theta), prior.Links, links);

    /// <summary>Each δ, and then the linkages.</summary>
    [MethodImpl(Hot)]
    private double[] OnOwnScales(ReadOnlySpan<double> theta)
    {
        var values = new double[theta.Length];
        for (int k = 0; k < values.Length; k++)
        {
            values[k] = k < Fields ? Math.Exp(-theta[k]) : Linkage(theta[k]);
        }

        return values;
    }

    private double Linkage(double theta) => isBoxed ? Math.Tanh(theta) : theta;

    private double LogPrior(double logPrecision, int field) =>
        (prior.Freedom * logPrecision - prior.Scales[field] * prior.Scales[field] * Math.Exp(logPrecision)) / 2;

    /// <summary>ln p(θ | fields) for each row; NaN where M is not positive definite.</summary>
    [MethodImpl(Hot)]
    private double[] LogDensities(Matrix theta, Matrix products)
    {
        Device.Write(
            Matrix.Build(weights.Rows, theta.Rows, (part, chain) => part == 0 ? 1 : -Linkage(theta[chain, Fields + part - 1])).Values,
            weights
        );
        Device.Run(new SparseProduct(assembly, weights, factor));
        cholesky.Factor(factor, logPivots);
        sums.Sum(logPivots, determinants);
        double[] densities = Device.Read(determinants).Values;
        for (int chain = 0; chain < theta.Rows; chain++)
        {
            densities[chain] = (densities[chain] - Vectors.Dot(Couplings(theta.Row(chain).ToArray()), products.Row(chain))) / 2;
            for (int k = 0; k < theta.Columns; k++)
            {
                densities[chain] +=
                    k < Fields ? Nodes * theta[chain, k] / 2 + LogPrior(theta[chain, k], k)
                    : isBoxed ? -2 * Math.Log(Math.Cosh(theta[chain, k]))
                    : 0;
            }
        }

        return densities;
    }
}
