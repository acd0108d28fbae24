using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Fields;

/// <summary>
/// All the coefficients that are not in a large field. A fixed effect or a curve that moves drags the fields with it,
/// by their best response at the mode; otherwise it would be pinned by a field that could have made room for it.
/// They move in their prior's free coordinates u, with a whitened momentum.
/// </summary>
internal sealed class CoefficientBlock : IFieldBlock
{
    public const int MostDragging = 32;

    private const int CosinesPerPrior = 6;

    private readonly FieldModel model;
    private readonly FieldLikelihood likelihood;
    private readonly FieldTools tools;
    private readonly VectorSpace space;
    private readonly Device device;
    private readonly DensePrior prior;
    private readonly CoefficientMetric metric;
    private readonly ColumnSums sums;

    /// <summary>Orthonormal rows: the changes in the coefficients that drag the fields.</summary>
    private readonly Matrix dragging;

    /// <summary>For each field, a vector for each of those.</summary>
    private readonly DeviceMatrix[] drags;
    private readonly DeviceMatrix directions, toFree, change, steps, partialPulls;

    /// <summary>The likelihood's slope at u = 0 in its expansion, over the <see cref="FieldState.DataWeight"/>.</summary>
    private readonly DeviceMatrix slopeAtZero;
    private readonly DeviceMatrix u, momentum, velocity, force, total;

    public CoefficientBlock(FieldTools tools, DensePrior prior)
    {
        this.tools = tools;
        this.prior = prior;
        model = tools.Model;
        likelihood = tools.Likelihood;
        space = tools.Structure.Space;
        device = space.Device;
        metric = new(space.Memory, prior, space.Copies);
        sums = new(space.Memory, 1, space.Copies);
        dragging = Matrix.FromRows([.. Directions(model).Take(MostDragging)]);
        drags = [.. model.Fields.Select(_ => space.Vector(dragging.Rows))];
        directions = space.Memory.Upload(dragging);
        toFree = space.Memory.Upload(prior.ToFree);
        change = space.Scalars(model.Start.Length);
        steps = space.Scalars(dragging.Rows);
        partialPulls = space.Memory.Matrix(space.Segments.Count * dragging.Rows, VectorSpace.Width);
        slopeAtZero = space.Scalars(toFree.Rows);
        u = space.Scalars(toFree.Rows);
        momentum = space.Scalars(toFree.Rows);
        velocity = space.Scalars(toFree.Rows);
        force = space.Scalars(toFree.Rows);
        total = space.Scalars(1);
    }

    /// <summary>
    /// Takes the drags and the curvature at a state whose chains are all alike, where the fields' blocks have been fitted.
    /// </summary>
    public void Fit(FieldState state, FieldState trial, FieldBlock[] fields)
    {
        FitDrags(state, trial, fields);
        double[] slope = GradientOnHost(state);
        var differences = new Matrix(slope.Length, slope.Length);
        for (int j = 0; j < slope.Length; j++)
        {
            MoveTo(trial, state, [.. slope.Select((_, i) => i == j ? Nudge(j) : 0)]);
            Vectors.AddScaled(differences.Row(j), 1 / Nudge(j), slope);
            Vectors.AddScaled(differences.Row(j), -1 / Nudge(j), GradientOnHost(trial));
        }

        var symmetric = Matrix.Build(slope.Length, slope.Length, (i, j) => (differences[i, j] + differences[j, i]) / 2);
        var curvature = MadePositive(device.Congruence(prior.ToFree, symmetric));
        double[] atZero = prior.ToFree.Apply(slope);
        Vectors.AddScaled(atZero, 1, curvature.Apply(prior.ToFree.Apply(state.CoefficientsOf(0))));

        double dataWeight = model.DataWeight(state.ThetaOf(0));
        Vectors.Scale(curvature.Values, 1 / dataWeight);
        Vectors.Scale(atZero, 1 / dataWeight);
        metric.SetCurvature(curvature);
        WriteToAll(atZero, slopeAtZero);
    }

    /// <summary>target ← target + sign · ln p(coefficients | θ).</summary>
    public void AddLogPrior(FieldState state, double sign, in DeviceMatrix target)
    {
        device.Multiply(toFree, state.Coefficients, u);
        metric.ApplyPrior(state, u, force, scale: 1, keep: 0);
        sums.Dots(force, u, total);
        device.Run(new Combine(total, target, -sign / 2, keep: 1));
        device.Run(new Combine(state.LogDeterminant, target, sign / 2, keep: 1));
    }

    public void AddLogDensity(FieldState state, double sign, in DeviceMatrix target)
    {
        device.Run(new Combine(state.LogLikelihood, target, sign, keep: 1));
        AddLogPrior(state, sign, target);
        for (int k = 0; k < drags.Length; k++)
        {
            likelihood.AddLogPrior(state, k, sign, target);
        }
    }

    public void Begin(FieldState state, (RandomStream Stream, int Chain)? random)
    {
        metric.Factor(state);
        if (random is var (stream, chain))
        {
            device.Run(new DrawScalars(momentum, stream, 2 * chain));
        }
        else
        {
            device.Run(new Combine(slopeAtZero, momentum, scale: 0));
        }
    }

    public void Kick(FieldState state, double time)
    {
        Differentiate(state);
        device.Multiply(toFree, likelihood.CoefficientGradient, force);
        device.Multiply(toFree, state.Coefficients, u);
        metric.ApplyPrior(state, u, force, scale: -1, keep: 1);
        metric.SolveLower(force);
        device.Run(new Combine(force, momentum, time, keep: 1));
    }

    public void Resolve()
    {
        device.Run(new Combine(momentum, velocity));
        metric.SolveUpper(velocity);
    }

    public void WriteKinetic(in DeviceMatrix target)
    {
        sums.Dots(momentum, momentum, total);
        device.Run(new Combine(total, target, scale: 0.5));
    }

    public void Drift(FieldState state, double time)
    {
        device.Multiply(Operand.Transposed(toFree), velocity, change, time);
        Shift(state);
    }

    /// <summary>
    /// Changes one hyperparameter, keeping the coefficients' place within their Gaussian approximation: with s its linear term, that is
    /// z = L⁻¹(Mu − s). It writes the log Jacobian.
    /// </summary>
    public void Transport(FieldState state, int hyper, in DeviceMatrix theta, in DeviceMatrix logJacobian)
    {
        metric.Factor(state);
        metric.WriteLogDeterminant(logJacobian);
        device.Multiply(toFree, state.Coefficients, u);
        metric.Apply(state, u, velocity);
        device.Run(new Hadamard(slopeAtZero, state.DataWeight, force));
        device.Run(new Combine(force, velocity, scale: -1, keep: 1));
        metric.SolveLower(velocity);

        device.Run(new Combine(theta, state.Theta.Row(hyper)));
        state.Update();
        metric.Factor(state);
        metric.WriteLogDeterminant(total);
        device.Run(new Combine(total, logJacobian, scale: -0.5, keep: 0.5));
        metric.SolveLower(force);
        device.Run(new Combine(force, velocity, keep: 1));
        metric.SolveUpper(velocity);
        device.Run(new Combine(u, velocity, scale: -1, keep: 1));
        Drift(state, time: 1);
    }

    /// <summary>
    /// Each fixed effect; the subjects' levels where they can stand in for one, so that the two drags cancel; and the smoothest changes
    /// in each curve's coefficients.
    /// </summary>
    private static IEnumerable<double[]> Directions(FieldModel model)
    {
        int first = 0;
        foreach (var (index, prior) in model.Priors.Index())
        {
            var patterns = index == 1 && model.LevelPatterns is { } ofLevels ? ofLevels : PatternsOf(prior);
            foreach (double[] pattern in patterns)
            {
                var direction = new double[model.Start.Length];
                pattern.CopyTo(direction, first);
                Vectors.Scale(direction, 1 / Vectors.Norm(direction));
                yield return direction;
            }

            first += prior.Size;
        }
    }

    private static IEnumerable<double[]> PatternsOf(FieldPrior prior)
    {
        bool isFixed = prior.Hyperparameters.Count == 0;
        for (int m = 0; m < Math.Min(prior.Size, isFixed ? MostDragging : CosinesPerPrior); m++)
        {
            var pattern = new double[prior.Size];
            for (int j = 0; j < prior.Size; j++)
            {
                pattern[j] = !isFixed ? Math.Cos(Math.PI * m * (j + 0.5) / prior.Size) : j == m ? 1 : 0;
            }

            yield return pattern;
        }
    }

    /// <summary>A heavy-tailed family curves the wrong way at its outliers. Scaling keeps small covariates' digits.</summary>
    private Matrix MadePositive(Matrix symmetric)
    {
        int size = symmetric.Rows;
        double[] scales = [.. Enumerable.Range(0, size).Select(j => Math.Sqrt(Math.Abs(symmetric[j, j]) + 1e-100))];
        var eigen = SymmetricEigen.Of(Matrix.Build(size, size, (i, j) => symmetric[i, j] / scales[i] / scales[j]));
        var root = Matrix.Build(size, size, (j, k) => scales[j] * eigen.VectorRows[k, j] * Math.Sqrt(Math.Abs(eigen.Values[k])));
        return Array.TrueForAll(eigen.Values, value => value >= 0) ? symmetric : device.Product(root, root.Transpose());
    }

    private double Nudge(int coefficient) => FieldLikelihood.Nudge * model.Units[coefficient];

    private void FitDrags(FieldState state, FieldState trial, FieldBlock[] fields)
    {
        foreach (var stack in drags)
        {
            for (int j = 0; j < dragging.Rows; j++)
            {
                space.Clear(space.Member(stack, j));
            }
        }

        foreach (var (k, field) in fields.Index())
        {
            field.Begin(state, random: null);
            for (int j = 0; j < dragging.Rows; j++)
            {
                double[] direction = dragging.Row(j).ToArray();
                double nudge = Enumerable.Range(0, direction.Length).Where(i => direction[i] != 0).Min(Nudge);
                space.Clear(tools.Momentum);
                field.Kick(state, -1 / nudge);
                MoveTo(trial, state, Array.ConvertAll(direction, share => share * nudge));
                field.Kick(trial, 1 / nudge);
                field.Resolve();
                field.WriteKinetic(total);
                space.Copy(tools.Velocity, space.Member(drags[k], j), double.IsFinite(device.Read(total)[0, 0]) ? 1 : 0);
            }
        }
    }

    private void MoveTo(FieldState trial, FieldState from, double[] by)
    {
        from.CopyTo(trial);
        WriteToAll(by, change);
        Shift(trial);
    }

    private void WriteToAll(double[] values, in DeviceMatrix scalars) =>
        device.Write(Matrix.Build(values.Length, space.Copies, (row, _) => values[row]).Values, scalars);

    private double[] GradientOnHost(FieldState state)
    {
        Differentiate(state);
        return device.Read(likelihood.CoefficientGradient).Column(0);
    }

    /// <summary>Leaves in the likelihood the gradient of all but the coefficients' own prior, with the fields dragged along.</summary>
    private void Differentiate(FieldState state)
    {
        likelihood.Differentiate(state, withCoefficients: true);
        for (int k = 0; k < drags.Length; k++)
        {
            likelihood.AddPrior(state, k);
            device.Run(new DotVectors(space.Segments, drags[k], space.Member(likelihood.FieldGradient, k), partialPulls));
            device.Run(new FinishSum(partialPulls, steps, keep: k == 0 ? 0 : 1));
        }

        device.Multiply(Operand.Transposed(directions), steps, likelihood.CoefficientGradient, keep: 1);
    }

    /// <summary>Adds <see cref="change"/> to the coefficients, and drags the fields.</summary>
    private void Shift(FieldState state)
    {
        device.Run(new Combine(change, state.Coefficients, keep: 1));
        state.NoteNewCoefficients();
        device.Multiply(directions, change, steps);
        for (int k = 0; k < drags.Length; k++)
        {
            space.Mix(steps, drags[k], space.Member(state.Fields, k), keep: 1);
        }
    }
}

/// <summary>Fills scalars with standard normals, all from one of a stream's chains.</summary>
internal readonly struct DrawScalars(DeviceMatrix target, RandomStream random, int chain) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 150);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T> =>
        target.Store(row, column, target.Unpadded(column, random.Normal<T>(chain, row * target.PaddedColumns + column)));
}
