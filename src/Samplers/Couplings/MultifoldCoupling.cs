using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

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
    private readonly DeviceMatrix weights, factor, logPivots;
    private readonly ColumnSums sums;
    private readonly Matrix directions;
    private readonly StepSizeAdaptation[] reaches;
    private readonly RandomProgram[] steps;
    private readonly SymbolProgram toWeights, toDensity;

    /// <summary>The density's arguments: θ, then the cross-products, and then ln |M|.</summary>
    private readonly DeviceMatrix arguments;
    private readonly DeviceMatrix axesOnDevice, trial, densities, trialDensities;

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
        var memory = context.Memory;
        weights = memory.Matrix(parts.Length, lanes);
        factor = memory.Matrix(cholesky.Slots, lanes);
        logPivots = memory.Matrix(cholesky.Size, lanes);
        arguments = memory.Matrix(Size + Precision.Parts.Couplings.Rows + 1, lanes);
        trial = arguments.SliceRows(0, Size);
        densities = memory.Vector(lanes);
        trialDensities = memory.Vector(lanes);
        toWeights = new(memory, Size, lanes, theta => [1, .. theta[Fields..].Select(linkage => -Linkage(linkage))]);
        toDensity = new(memory, arguments.Rows, lanes, given => [LogDensity(given)]);

        directions = Matrix.Build(Size, Size, (j, k) => j == k ? 1 / Math.Sqrt(Nodes) : 0);
        axesOnDevice = memory.Matrix(Size * Size, lanes);
        UploadDirections();
        reaches = [.. Enumerable.Range(0, Size).Select(_ => new StepSizeAdaptation(context, initial: 2, largest: 20, target: 0.35))];
        steps = Array.ConvertAll(reaches, reach => new RandomProgram(context, inputs: 0, (_, noise) => [noise.Step()], reach));
    }

    private int Size => Theta.Rows;

    public override double Cost => 25.0 * cholesky.Slots * Theta.Columns;

    public static IEnumerable<(int One, int Other)> Linked(SparseMatrix links) =>
        Pairs(links.Rows).Where(pair => links.ColumnsOf(pair.One).Contains(pair.Other));

    /// <summary>A Metropolis step along each of the axes that <see cref="Retune"/> found.</summary>
    public override void Update(in DeviceMatrix fields)
    {
        var test = Context.Test;
        SetProducts(fields);
        Device.Run(new Combine(Theta, trial));
        WriteLogDensities(densities);
        for (int k = 0; k < Size; k++)
        {
            Device.Run(new Combine(Theta, trial));
            Device.Run(new Hadamard(axesOnDevice.SliceRows(k * Size, Size), steps[k].Run(), trial, keep: 1));
            WriteLogDensities(trialDensities);
            Device.Run(new Combine(trialDensities, test.LogRatios));
            Device.Run(new Combine(densities, test.LogRatios, scale: -1, keep: 1));
            test.Decide();
            reaches[k].Observe();
            Device.Run(new CopyFlaggedColumns(trial, test.Accepted, Theta));
            Device.Run(new CopyFlaggedColumns(trialDensities, test.Accepted, densities));
        }

        Refresh();
    }

    /// <summary>Takes the axes of the conditional's curvature, by differences, averaged over the chains.</summary>
    public override void Retune(in DeviceMatrix fields)
    {
        const double Step = 1e-4;
        int size = Size;
        var theta = Device.Read(Theta);
        SetProducts(fields);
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
            UploadDirections();
        }

        double[] Moved(int j, int k)
        {
            var stepped = Matrix.Build(size, theta.Columns, (m, chain) => theta[m, chain] + (m == j ? Step : 0) + (m == k ? Step : 0));
            Device.Write(stepped.Values, trial);
            WriteLogDensities(trialDensities);
            return Device.Read(trialDensities).Values;
        }
    }

    public override Symbol Follow(Symbol[] theta, Stretch kind, int field, int other, Symbol size, Symbol[] weights)
    {
        var before = LogPrior(theta[field], field);
        weights[field] = Symbol.Exp(size);
        theta[field] -= 2 * size;
        return LogPrior(theta[field], field) - before;
    }

    /// <summary>Each δ, the linkages, and the correlation of each pair of fields over the areas.</summary>
    public override double[] Report(ReadOnlySpan<double> theta, ReadOnlySpan<double> fields)
    {
        List<double> reported = [.. Symbol.Values(OnOwnScales(Symbol.Known(theta)))];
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
        UploadDirections();
        Array.ForEach(reaches, reach => reach.Transfer(state));
    }

    /// <summary>The weights of D, I and N in the precision, from each δ and the linkages as <see cref="Report"/> gives them.</summary>
    public static double[] WeightsOf(double[] reported, SparseMatrix adjacency, (int One, int Other)[] links) =>
        Symbol.Values(WeightsOf(Symbol.Known(reported), adjacency, links));

    protected override Symbol[] Couplings(Symbol[] theta) => WeightsOf(OnOwnScales(theta), prior.Links, links);

    [MethodImpl(Hot)]
    private static Symbol[] WeightsOf(Symbol[] reported, SparseMatrix adjacency, (int One, int Other)[] links)
    {
        int fields = adjacency.Rows;
        int square = fields * fields;
        var couplings = new Symbol[3 * square];
        for (int j = 0; j < fields; j++)
        {
            var precision = 1 / reported[j];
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
            var weight = -reported[2 * fields + k] / Symbol.Sqrt(reported[one] * reported[other]);
            couplings[part + one * fields + other] = weight;
            couplings[part + other * fields + one] = weight;
        }

        return couplings;
    }

    /// <summary>Each δ, and then the linkages.</summary>
    private Symbol[] OnOwnScales(Symbol[] theta) => [.. theta.Select((value, k) => k < Fields ? Symbol.Exp(-value) : Linkage(value))];

    private Symbol Linkage(Symbol theta) => isBoxed ? Symbol.Tanh(theta) : theta;

    private Symbol LogPrior(Symbol logPrecision, int field) =>
        (prior.Freedom * logPrecision - prior.Scales[field] * prior.Scales[field] * Symbol.Exp(logPrecision)) / 2;

    /// <summary>ln p(θ | fields), from the <see cref="arguments"/>; NaN where M is not positive definite.</summary>
    private Symbol LogDensity(Symbol[] given)
    {
        var density = (given[^1] - Symbol.Dot(Couplings(given[..Size]), given.AsSpan(Size))) / 2;
        for (int k = 0; k < Fields; k++)
        {
            density += Nodes * given[k] / 2 + LogPrior(given[k], k);
        }

        for (int k = Fields; k < Size && isBoxed; k++)
        {
            density -= 2 * Symbol.LogCosh(given[k]);
        }

        return density;
    }

    private void UploadDirections() =>
        Device.Write(Matrix.Build(axesOnDevice.Rows, axesOnDevice.Columns, (entry, _) => directions.Values[entry]).Values, axesOnDevice);

    private void SetProducts(in DeviceMatrix fields) =>
        Device.Run(new Combine(Precision.CrossProducts(fields), arguments.SliceRows(Size, arguments.Rows - Size - 1)));

    /// <summary>Those of the θ on trial.</summary>
    private void WriteLogDensities(in DeviceMatrix target)
    {
        toWeights.Run(trial, weights);
        Device.Run(new SparseProduct(assembly, weights, factor));
        cholesky.Factor(factor, logPivots);
        sums.Sum(logPivots, arguments.Row(arguments.Rows - 1));
        toDensity.Run(arguments, target);
    }
}
