using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;

namespace Tessera.Samplers.Fields;

/// <summary>What the blocks of one model share, since they move one at a time.</summary>
internal sealed class FieldTools(FieldModel model, FieldSolver solver)
{
    public FieldModel Model => model;

    public FieldSolver Solver => solver;

    /// <summary>Q, with a copy for each chain of a batch.</summary>
    public FieldOperator Structure => solver.System.Structure;

    public FieldLikelihood Likelihood { get; } = new(model, solver.System.Structure);

    public PieceConstraints Constraints { get; } = new(solver.System.Structure, model.Pieces);

    public DeviceMatrix Momentum { get; } = solver.System.Space.Vector();

    public DeviceMatrix Velocity { get; } = solver.System.Space.Vector();
}

/// <summary>One large field. Its metric is τQ plus the likelihood's curvature at the mode, which no chain's state changes.</summary>
internal sealed class FieldBlock(FieldTools tools, int index) : IFieldBlock
{
    private readonly FieldModel model = tools.Model;
    private readonly FieldLikelihood likelihood = tools.Likelihood;
    private readonly VectorSpace space = tools.Structure.Space;

    /// <summary>The curvature, over the state's <see cref="FieldState.DataWeight"/>.</summary>
    private readonly DeviceMatrix weights = tools.Structure.Space.Vector();
    private readonly DeviceMatrix means = tools.Structure.Space.Scalars(1);
    private readonly DeviceMatrix levelDirection =
        tools.Structure.Space.Memory.Upload(Matrix.FromRows(tools.Model.DirectionOf(tools.Model.Fields[index].Level)).Transpose());
    private double lowWeight, totalWeight;

    public FieldPrecision Precision { get; } = new(tools.Model.Hyperparameters[index], tools.Structure.Size - tools.Model.Pieces.Count);

    /// <summary>
    /// Takes the curvature at the first chain of a state. Each row has one node, so the curvature is diagonal, and is the gradient's
    /// response to a uniform shift. A faint ridge covers a piece with no data.
    /// </summary>
    public void Fit(FieldState state, FieldState trial)
    {
        double nudge = FieldLikelihood.Nudge * model.Fields[index].Unit;
        likelihood.Differentiate(state);
        space.Copy(space.Member(likelihood.FieldGradient, index), weights, 1 / nudge);
        state.CopyTo(trial);
        space.Add(tools.Structure.Ones, space.Member(trial.Fields, index), nudge);
        likelihood.Differentiate(trial);
        space.Add(space.Member(likelihood.FieldGradient, index), weights, -1 / nudge);

        double[] theta = state.ThetaOf(0);
        double[] curvatures = Array.ConvertAll(tools.Structure.Read(weights), curvature => curvature > 0 ? curvature : 0);
        foreach (int[] piece in model.Pieces)
        {
            Array.ForEach(piece, node => curvatures[node] += Math.Exp(theta[index]) * 0.01 / piece.Length);
        }

        Vectors.Scale(curvatures, 1 / model.DataWeight(theta));
        tools.Structure.Write(curvatures, weights);
        lowWeight = FieldSolver.LowWeight(curvatures);
        totalWeight = curvatures.Sum();
    }

    public void AddLogDensity(FieldState state, double sign, in DeviceMatrix target)
    {
        space.Device.Run(new Combine(state.LogLikelihood, target, sign, keep: 1));
        likelihood.AddLogPrior(state, index, sign, target);
    }

    /// <summary>The host's record of θ must be up to date, since that chooses the preconditioner.</summary>
    public void Begin(FieldState state, (RandomStream Stream, int Chain)? random)
    {
        var solver = tools.Solver;
        space.AddMultiple(state.DataWeight, weights, solver.System.Weights, keep: 0);
        solver.System.Set(state.Precisions.Row(index));
        var thetas = Enumerable.Range(0, space.Copies).Select(state.ThetaOf);
        solver.Prepare(thetas.Min(theta => lowWeight * model.DataWeight(theta) / Math.Exp(theta[index])), index);
        solver.Solve(tools.Structure.Ones, tools.Constraints.Direction);
        tools.Constraints.Prepare();
        if (random is var (stream, chain))
        {
            solver.System.Perturb(stream, chain, tools.Momentum);
        }
        else
        {
            space.Clear(tools.Momentum);
        }
    }

    public void Kick(FieldState state, double time)
    {
        likelihood.Differentiate(state);
        likelihood.AddPrior(state, index);
        space.Add(space.Member(likelihood.FieldGradient, index), tools.Momentum, time);
    }

    public void Resolve()
    {
        tools.Solver.Solve(tools.Momentum, tools.Velocity);
        tools.Constraints.Project(tools.Velocity);
    }

    public void WriteKinetic(in DeviceMatrix target)
    {
        space.Dot(tools.Momentum, tools.Velocity, target, scale: 0.5);

        // Zero times a start that overflowed is NaN.
        space.Device.Run(new Combine(tools.Solver.Starts, target, scale: 0, keep: 1));
    }

    public void Drift(FieldState state, double time) => space.Add(tools.Velocity, space.Member(state.Fields, index), time);

    /// <summary>
    /// Multiplies the field by each chain's factor, about its weighted mean. With τ over the factor's square, the Jacobian cancels the
    /// change in the field's prior.
    /// </summary>
    public void Rescale(FieldState state, in DeviceMatrix factors)
    {
        var values = space.Member(state.Fields, index);
        if (totalWeight > 0)
        {
            space.Dot(values, weights, means, scale: 1 / totalWeight);
            space.Device.Run(new Hadamard(means, factors, means, scale: -1, keep: 1));
            space.Device.Multiply(levelDirection, means, state.Coefficients, keep: 1);
            state.NoteNewCoefficients();
        }

        // Rounding's breach of the constraints would otherwise be scaled too, without bound.
        tools.Constraints.Project(values);
        space.AddMultiple(factors, values, values, keep: 0);
    }
}
