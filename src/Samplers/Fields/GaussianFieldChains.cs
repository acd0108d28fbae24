using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Fields;

/// <summary>
/// Gibbs sampling of a <see cref="VoxelwiseGaussian"/>. All the fields are drawn together, by one perturbed solve along each of
/// their independent axes. A draw ends with a few sums of its fields, from which <see cref="GaussianFieldSums"/> begins the next.
/// </summary>
internal sealed class GaussianFieldChains : FieldChains
{
    private const int MostSearches = 20;

    private readonly VoxelwiseGaussian model;
    private readonly FieldPrecision[] precisions;
    private readonly Batch[] batches;
    private readonly DeviceMatrix gram, estimates, changes, first, second, third;

    // Scalars that the host writes for each batch.
    private readonly DeviceMatrix toAxes, fromAxes, scales, stretches, shifts, coefficients;
    private readonly double lowWeight;

    /// <summary>Each chain's θ and β: as they are, and as the sweep under way will leave them.</summary>
    private readonly (double[] Theta, double[] Beta)[] chains, next;

    public GaussianFieldChains(VoxelwiseGaussian model, ChainSettings settings, CancellationToken cancellation)
        : base(model.Structure, model.FieldCount, settings)
    {
        this.model = model;
        precisions = Array.ConvertAll(model.Precisions, prior => new FieldPrecision(prior, Structure.Size - model.Pieces));
        gram = Context.Memory.Upload(model.Gram);
        toAxes = Space.Scalars(FieldCount * FieldCount);
        fromAxes = Space.Scalars(FieldCount * FieldCount);
        scales = Space.Scalars(FieldCount);
        stretches = Space.Scalars(FieldCount);
        shifts = Space.Scalars(FieldCount);
        coefficients = Space.Scalars(model.CoefficientCount);
        changes = Space.Vector(FieldCount);
        first = Space.Vector();
        second = Space.Vector();
        third = Space.Vector();
        estimates = Space.Vector(model.Estimates.Rows);
        for (int i = 0; i < model.Estimates.Rows; i++)
        {
            Structure.Write(model.Estimates.Row(i), Space.Member(estimates, i));
        }

        double[] weights = model.StartingWeights();
        lowWeight = FieldSolver.LowWeight(weights);
        batches = [.. Enumerable.Range(0, Batches).Select(_ => NewBatch(weights))];
        Search(cancellation);
        chains = [.. Enumerable.Range(0, settings.Chains).Select(StartOf)];
        next = [.. chains];
        Start();
    }

    public override string Method =>
        $"Krylov: Gibbs sampling of all fields at once, by perturbed conjugate gradients to a tolerance of {FieldSolver.Tolerance:0e0}";

    /// <summary>A chain's w.</summary>
    public DeviceMatrix Weights(int chain) => Space.CopyOf(batches[chain / Space.Copies].Weights, chain % Space.Copies);

    /// <summary>Its coefficients are each field's average, and then β.</summary>
    public override FieldDraw Draw(int chain)
    {
        var (theta, beta) = chains[chain];
        var sums = batches[chain / Space.Copies].Sums;
        double[] levels = [.. Enumerable.Range(0, FieldCount).Select(k => -Vectors.Dot(model.Shift.Row(k), beta))];
        var averages = levels.Select((level, k) => level + sums.Average(k, chain % Space.Copies));
        return new(levels, [.. averages, .. beta], theta);
    }

    public override void Transfer(SamplerState state)
    {
        Context.Transfer(state);
        Warmup.ResumeAfter(Iterations);
        foreach (var (chain, (theta, beta)) in chains.Index())
        {
            TransferCopy(state, batches[chain / Space.Copies].Fields, chain % Space.Copies);
            TransferCopy(state, batches[chain / Space.Copies].Weights, chain % Space.Copies);
            state.Numbers(theta);
            state.Numbers(beta);
        }

        if (state.IsRestoring)
        {
            Array.ForEach(batches, Sum);
            Array.ForEach(batches, batch => batch.Sums.Fetch());
        }
    }

    protected override DeviceMatrix FieldsOfBatch(int batch) => batches[batch].Fields;

    protected override void Sweep()
    {
        var randoms = Context.HostRandoms();
        foreach (var (index, batch) in batches.Index())
        {
            int firstChain = index * Space.Copies;
            var moves = new ScalarMove[Space.Copies];
            for (int copy = 0; copy < Space.Copies; copy++)
            {
                moves[copy] = batch.Sums.Move(copy, chains[firstChain + copy].Theta, precisions, randoms[firstChain + copy]);
                next[firstChain + copy] = (moves[copy].Theta, moves[copy].Beta);
            }

            Stretch(batch, moves);
            DrawWeights(batch, index, moves);
            DrawFields(batch, index, [.. moves.Select(move => move.Theta)], Context.Stream(RandomUse.Perturbation));
            Sum(batch);
        }
    }

    protected override void Fetch()
    {
        next.CopyTo(chains, 0);
        Array.ForEach(batches, batch => batch.Sums.Fetch());
    }

    private Batch NewBatch(double[] weights)
    {
        var batch = new Batch(Space.Vector(FieldCount), Structure.Upload(weights), new(model, Structure));
        MayBeUndone(batch.Fields);
        MayBeUndone(batch.Weights);
        return batch;
    }

    private (double[] Theta, double[] Beta) StartOf(int chain)
    {
        var random = new HostRandom(RandomUse.Start.Stream(Context.Settings.Seed), chain);
        return (Array.ConvertAll(precisions, precision => precision.Start(random)), new double[model.CoefficientCount]);
    }

    /// <summary>Draws each chain's fields at its own θ, from where the search left the first batch.</summary>
    private void Start()
    {
        foreach (var (index, batch) in batches.Index().Reverse())
        {
            Device.Run(new Combine(batches[0].Fields, batch.Fields));
            double[][] thetas = [.. chains.Skip(index * Space.Copies).Take(Space.Copies).Select(chain => chain.Theta)];
            DrawFields(batch, index, thetas, RandomUse.Start.Stream(Context.Settings.Seed, 1));
            Sum(batch);
            batch.Sums.Fetch();
        }
    }

    /// <summary>Takes the first batch to the fields' means, at the precisions' marginal mode.</summary>
    private void Search(CancellationToken cancellation)
    {
        var traces = new (double Trace, double OfSquare)[FieldCount];
        for (int round = 0; round < MostSearches && !Array.TrueForAll(precisions, precision => precision.IsSettled); round++)
        {
            cancellation.ThrowIfCancellationRequested();
            double[] theta = Array.ConvertAll(precisions, precision => precision.Mode);
            MoveFields(batches[0], [.. Enumerable.Repeat(theta, Space.Copies)], k =>
            {
                traces[k] = Solver.SmootherTraces();
                Space.Clear(first);
            });

            // A field's share of each axis. The shares of one field sum to 1.
            var (to, from, _) = model.Axes(theta);
            foreach (var (j, precision) in precisions.Index())
            {
                Structure.Multiply(Space.Member(batches[0].Fields, j), first);
                precision.Score(
                    traces.Select((axis, k) => from[j, k] * to[k, j] * (axis.Trace - model.Pieces)).Sum(),
                    traces.Select((axis, k) => from[j, k] * to[k, j] * (axis.OfSquare - model.Pieces)).Sum(),
                    Space.Total());
            }
        }
    }

    private void Stretch(Batch batch, ScalarMove[] moves)
    {
        WriteScalars(moves.Select(move => move.Factors), stretches);
        WriteScalars(moves.Select(move => move.Shifts), shifts);
        for (int k = 0; k < FieldCount; k++)
        {
            var field = Space.Member(batch.Fields, k);
            Space.AddMultiple(stretches.Row(k), field, field, keep: 0);
            Space.AddMultiple(shifts.Row(k), Structure.Ones, field);
        }
    }

    private void DrawWeights(Batch batch, int index, ScalarMove[] moves)
    {
        WriteScalars(moves.Select(move => move.Beta), coefficients);
        double shape = model.Noise.Shape + model.Subjects / 2.0;
        Device.Run(new DrawVoxelPrecisions(
            Space.Segments, gram, estimates, batch.Fields, coefficients, Structure.Ones, shape, model.Noise.Rate, batch.Weights,
            Context.Stream(RandomUse.Voxel), index));
    }

    private void DrawFields(Batch batch, int index, double[][] thetas, RandomStream random) =>
        MoveFields(batch, thetas, k => Solver.System.Perturb(random, index * FieldCount + k, first));

    /// <summary>
    /// Along each axis, g += M⁻¹(perturbation + w ∘ data − Mg). Solving for the change keeps the tolerance in units of g's spread.
    /// </summary>
    private void MoveFields(Batch batch, double[][] thetas, Action<int> perturbFirst)
    {
        var axes = Array.ConvertAll(thetas, model.Axes);
        WriteScalars(axes.Select(one => one.ToAxes.Values), toAxes);
        WriteScalars(axes.Select(one => one.FromAxes.Values), fromAxes);
        WriteScalars(axes.Select(one => one.Scales), scales);
        Space.Copy(batch.Weights, Solver.System.Weights);
        for (int k = 0; k < FieldCount; k++)
        {
            Solver.System.Set(scales.Row(k));
            Solver.Prepare(lowWeight / axes.Max(one => one.Scales[k]), k);
            perturbFirst(k);
            var toAxis = toAxes.SliceRows(k * FieldCount, FieldCount);
            Space.Mix(toAxis, estimates, second);
            Device.Run(new Hadamard(second, batch.Weights, first, keep: 1));
            Space.Mix(toAxis, batch.Fields, second);
            Solver.System.Apply(ProductMode.Residual, second, first, third);
            Solver.Solve(third, Space.Member(changes, k));
            batch.Sums.NoteOverflow(Solver.Starts);
        }

        for (int k = 0; k < FieldCount; k++)
        {
            Space.Mix(fromAxes.SliceRows(k * FieldCount, FieldCount), changes, Space.Member(batch.Fields, k), keep: 1);
        }
    }

    private void Sum(Batch batch) => batch.Sums.Compute(batch.Fields, batch.Weights, estimates, new(changes, first, second, third));

    private void WriteScalars(IEnumerable<double[]> ofCopies, in DeviceMatrix target) =>
        Device.Write(Matrix.FromRows([.. ofCopies]).Transpose().Values, target);

    private sealed record Batch(DeviceMatrix Fields, DeviceMatrix Weights, GaussianFieldSums Sums);
}
