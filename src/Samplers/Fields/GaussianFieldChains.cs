using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Fields;

/// <summary>
/// Gibbs sampling of a <see cref="VoxelwiseGaussian"/>. All the fields are drawn together, by one perturbed solve along each of
/// their independent axes. Each precision is drawn given its field, and again given the field over its scale (Yu and Meng 2011).
/// </summary>
internal sealed class GaussianFieldChains : MarkovChains, IFieldChains
{
    private const int MostSearches = 20, DefaultWarmup = 200;

    private readonly VoxelwiseGaussian model;
    private readonly VectorSpace space;
    private readonly Device device;
    private readonly FieldSolver solver;
    private readonly FieldPrecision[] precisions;
    private readonly (DeviceMatrix Fields, DeviceMatrix Weights, double[] Theta, double[] Beta)[] chains;
    private readonly DeviceMatrix gram, estimates, toAxes, fromAxes, coefficients, changes, first, second, third;
    private readonly double lowWeight;

    public GaussianFieldChains(VoxelwiseGaussian model, ChainSettings settings, CancellationToken cancellation)
        : base(new(model.Structure.Space.Memory, settings, takeTurns: true), DefaultWarmup)
    {
        var (structure, memory, count) = (model.Structure, model.Structure.Space.Memory, model.FieldCount);
        this.model = model;
        space = structure.Space;
        device = memory.Device;
        solver = new(structure);
        precisions = Array.ConvertAll(model.Precisions, prior => new FieldPrecision(prior, structure.Size - model.Pieces));
        (gram, toAxes, fromAxes, coefficients) = (
            memory.Upload(model.Gram),
            memory.Matrix(count, count),
            memory.Matrix(count, count),
            memory.Vector(model.CoefficientCount)
        );
        (estimates, changes, first, second, third) = (
            space.Vector(model.Estimates.Rows),
            space.Vector(count),
            space.Vector(),
            space.Vector(),
            space.Vector()
        );
        for (int i = 0; i < model.Estimates.Rows; i++)
        {
            structure.Write(model.Estimates.Row(i), space.Member(estimates, i));
        }

        double[] weights = [.. model.Estimates.Row(model.Gram.Rows).ToArray()
            .Select(squares => (model.Noise.Shape + (model.Subjects - model.Gram.Rows) / 2.0) / (model.Noise.Rate + squares / 2))];
        lowWeight = FieldSolver.LowWeight(weights);
        chains =
        [
            .. Enumerable
                .Range(0, settings.Chains)
                .Select(_ => (space.Vector(count), structure.Upload(weights), new double[count], new double[model.CoefficientCount])),
        ];
        Search(cancellation);
        foreach (var (index, chain) in chains.Index())
        {
            var random = new HostRandom(RandomUse.Start.Stream(settings.Seed), index);
            device.Run(new Combine(chains[0].Fields, chain.Fields));
            Array.ConvertAll(precisions, precision => precision.Start(random)).CopyTo(chain.Theta, 0);
        }
    }

    public override string Method =>
        $"Krylov: Gibbs sampling of all fields at once, by perturbed conjugate gradients to a tolerance of {FieldSolver.Tolerance:0e0}";

    public int Iterations => Context.Clock;

    /// <summary>A chain's w.</summary>
    public DeviceMatrix Weights(int chain) => chains[chain].Weights;

    public (DeviceMatrix Stack, double[] Levels) Fields(int chain) =>
        (
            chains[chain].Fields,
            [.. Enumerable.Range(0, model.FieldCount).Select(k => -Vectors.Dot(model.Shift.Row(k), chains[chain].Beta))]
        );

    /// <summary>Each field's average, and then β.</summary>
    public double[] Coefficients(int chain) =>
        [
            .. Fields(chain)
                .Levels.Select(
                    (level, k) => level + space.Dot(space.Member(chains[chain].Fields, k), model.Structure.Ones) / model.Structure.Size
                ),
            .. chains[chain].Beta,
        ];

    public double[] Theta(int chain) => chains[chain].Theta;

    public int Advance()
    {
        foreach (var (index, (fields, weights, theta, beta)) in chains.Index())
        {
            var random = new HostRandom(Context.Stream(RandomUse.HostMove), index);
            MoveFields(index, k => solver.System.Perturb(Context.Stream(RandomUse.Perturbation), index * model.FieldCount + k, first));
            for (int k = 0; k < model.FieldCount; k++)
            {
                theta[k] = precisions[k].Draw(theta[k], model.Structure.Multiply(space.Member(fields, k), first), random);
                Rescale(index, k, random);
            }

            DrawCoefficients(weights, beta, random);
            device.Run(
                new DrawVoxelPrecisions(
                    space.Segments,
                    gram,
                    estimates,
                    fields,
                    coefficients,
                    model.Structure.Ones,
                    model.Noise.Shape + model.Subjects / 2.0,
                    model.Noise.Rate,
                    weights,
                    Context.Stream(RandomUse.Voxel),
                    index
                )
            );
        }

        Context.Tick();
        return 0;
    }

    public override void Transfer(SamplerState state)
    {
        Context.Transfer(state);
        Warmup.ResumeAfter(Iterations);
        foreach (var (fields, weights, theta, beta) in chains)
        {
            state.Numbers(device, fields);
            state.Numbers(device, weights);
            state.Numbers(theta);
            state.Numbers(beta);
        }
    }

    protected override void Adapt() => Advance();

    /// <summary>Takes the first chain to the fields' means, at the precisions' marginal mode.</summary>
    private void Search(CancellationToken cancellation)
    {
        var (fields, _, theta, _) = chains[0];
        var traces = new (double Trace, double OfSquare)[model.FieldCount];
        for (int round = 0; round < MostSearches && !Array.TrueForAll(precisions, precision => precision.IsSettled); round++)
        {
            cancellation.ThrowIfCancellationRequested();
            Array.ConvertAll(precisions, precision => precision.Mode).CopyTo(theta, 0);
            var (to, from, _) = MoveFields(0, k =>
            {
                traces[k] = solver.SmootherTraces();
                space.Clear(first);
            });

            // A field's share of each axis. The shares of one field sum to 1.
            foreach (var (j, precision) in precisions.Index())
            {
                precision.Score(
                    traces.Select((axis, k) => from[j, k] * to[k, j] * (axis.Trace - model.Pieces)).Sum(),
                    traces.Select((axis, k) => from[j, k] * to[k, j] * (axis.OfSquare - model.Pieces)).Sum(),
                    model.Structure.Multiply(space.Member(fields, j), first));
            }
        }
    }

    /// <summary>
    /// Along each axis, g += M⁻¹(perturbation + w ∘ data − Mg). Solving for the change keeps the tolerance in units of g's spread.
    /// </summary>
    private (Matrix ToAxes, Matrix FromAxes, double[] Scales) MoveFields(int chain, Action<int> perturbFirst)
    {
        var (fields, weights, theta, _) = chains[chain];
        var axes = model.Axes(theta);
        device.Write(axes.ToAxes.Values, toAxes);
        device.Write(axes.FromAxes.Values, fromAxes);
        for (int k = 0; k < model.FieldCount; k++)
        {
            solver.Set(weights, 1, lowWeight, axes.Scales[k]);
            perturbFirst(k);
            space.Mix(toAxes.Row(k), estimates, second);
            device.Run(new Hadamard(second, weights, first, keep: 1));
            space.Mix(toAxes.Row(k), fields, second);
            solver.System.Apply(ProductMode.Residual, second, first, third);
            if (!solver.Solve(third, space.Member(changes, k)))
            {
                throw new NotConvergedException("The fields overflowed. Rescale very large or very small images and covariates.");
            }
        }

        for (int k = 0; k < model.FieldCount; k++)
        {
            space.Mix(fromAxes.Row(k), changes, space.Member(fields, k), keep: 1);
        }

        return axes;
    }

    /// <summary>
    /// Stretches a field about its weighted mean by c, and divides τ by c². The likelihood is quadratic in c. The Jacobian
    /// cancels the prior's τ^(rank/2), but for the pieces' levels.
    /// </summary>
    private void Rescale(int chain, int k, Random random)
    {
        var (fields, weights, theta, _) = chains[chain];
        DeviceMatrix field = space.Member(fields, k), row = gram.Row(k).SliceColumns(0, model.FieldCount);
        space.Copy(field, first);
        space.Add(model.Structure.Ones, first, -space.Dot(field, weights) / space.Dot(model.Structure.Ones, weights));
        device.Run(new Hadamard(first, weights, second));
        space.Mix(row, estimates, third);
        space.Mix(row, fields, third, keep: -1);
        double slope = -space.Dot(second, third), curvature = model.Gram[k, k] * space.Dot(second, first);

        double change = SliceSampler.Draw(
            s => precisions[k].LogPrior(theta[k] + s) - (model.Pieces - 1) * s / 2 + Stretch(s) * (slope - curvature * Stretch(s) / 2),
            0,
            1,
            random
        );
        space.Add(first, field, Stretch(change));
        theta[k] += change;

        static double Stretch(double change) => Math.Exp(-change / 2) - 1;
    }

    private void DrawCoefficients(DeviceMatrix weights, double[] beta, Random random)
    {
        if (beta.Length > 0)
        {
            int top = model.FieldCount;
            double total = space.Dot(weights, model.Structure.Ones), prior = model.CoefficientPrecision;
            var reduced = Matrix.Build(beta.Length, beta.Length, (i, j) => model.Gram[top + i, top + j]);
            var precision = DenseCholesky.Factor(
                Matrix.Build(beta.Length, beta.Length, (i, j) => total * reduced[i, j] + (i == j ? prior : 0))
            );
            double[] slope = reduced.Apply([.. beta.Select((_, j) => space.Dot(weights, space.Member(estimates, top + j)))]);
            double[] noise = precision.Lower.Apply([.. beta.Select(_ => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1))]);
            precision.Solve([.. slope.Select((value, j) => value + prior * model.CoefficientMean + noise[j])]).CopyTo(beta, 0);
            device.Write(beta, coefficients);
        }
    }
}
