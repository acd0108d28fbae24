using Tessera.Samplers.Krylov;

namespace Tessera.Samplers.Fields;

/// <summary>What the blocks of one model's fields share, since they move one at a time.</summary>
internal sealed class FieldTools(FieldModel model)
{
    public FieldSolver Solver { get; } = new(model.Structure);

    public PieceConstraints Constraints { get; } = new(model.Structure, model.Pieces);

    public DeviceMatrix Momentum { get; } = model.Structure.Space.Vector();

    public DeviceMatrix Velocity { get; } = model.Structure.Space.Vector();
}

/// <summary>One large field. Its metric is τQ plus the likelihood's curvature at the mode, which no chain's state changes.</summary>
internal sealed class FieldBlock(FieldModel model, FieldLikelihood likelihood, FieldTools tools, int index) : IFieldBlock
{
    private readonly VectorSpace space = model.Structure.Space;
    private readonly DeviceMatrix weights = model.Structure.Space.Vector();
    private double lowWeight, totalWeight, logDispersion;

    public FieldPrecision Precision { get; } = new(model.Hyperparameters[index], model.Structure.Size - model.Pieces.Count);

    /// <summary>
    /// Takes the curvature at a state. Each row has one node, so the curvature is diagonal, and is the gradient's response to
    /// a uniform shift. A faint ridge covers a piece with no data.
    /// </summary>
    public void Fit(FieldState state, FieldState trial)
    {
        double nudge = FieldLikelihood.Nudge * model.Fields[index].Unit;
        likelihood.Differentiate(state);
        space.Copy(space.Member(likelihood.FieldGradient, index), weights, 1 / nudge);
        state.CopyTo(space.Device, trial);
        space.Add(model.Structure.Ones, space.Member(trial.Fields, index), nudge);
        likelihood.Differentiate(trial);
        space.Add(space.Member(likelihood.FieldGradient, index), weights, -1 / nudge);

        double[] curvatures = Array.ConvertAll(model.Structure.Read(weights), curvature => curvature > 0 ? curvature : 0);
        foreach (int[] piece in model.Pieces)
        {
            Array.ForEach(piece, node => curvatures[node] += Math.Exp(state.Theta[index]) * 0.01 / piece.Length);
        }

        model.Structure.Write(curvatures, weights);
        (lowWeight, totalWeight, logDispersion) = (FieldSolver.LowWeight(curvatures), curvatures.Sum(), state.Theta[^1]);
    }

    public double LogDensity(FieldState state) =>
        state.LogLikelihood - Math.Exp(state.Theta[index]) * likelihood.Roughness(state, index) / 2;

    public void Begin(FieldState state, (RandomStream Stream, int Chain)? random)
    {
        double factor = model.Dispersion is null ? 1 : Math.Exp(model.Likelihood.DispersionPower * (state.Theta[^1] - logDispersion));
        tools.Solver.Set(weights, factor, lowWeight, Math.Exp(state.Theta[index]));
        tools.Solver.Solve(model.Structure.Ones, tools.Constraints.Direction);
        tools.Constraints.Prepare();
        if (random is var (stream, chain))
        {
            tools.Solver.System.Perturb(stream, chain, tools.Momentum);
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

    public double Resolve()
    {
        if (!tools.Solver.Solve(tools.Momentum, tools.Velocity))
        {
            return double.NaN;
        }

        tools.Constraints.Project(tools.Velocity);
        return space.Dot(tools.Momentum, tools.Velocity) / 2;
    }

    public void Drift(FieldState state, double time) => space.Add(tools.Velocity, space.Member(state.Fields, index), time);

    /// <summary>
    /// Adds <paramref name="change"/> to ln τ, and shrinks the field to match, about its weighted mean.
    /// The Jacobian cancels the change in the field's prior.
    /// </summary>
    public void Rescale(FieldState state, double change)
    {
        var (values, scale) = (space.Member(state.Fields, index), Math.Exp(-change / 2));
        if (totalWeight > 0)
        {
            model.AddToCoefficient(state, model.Fields[index].Level, (1 - scale) * space.Dot(values, weights) / totalWeight);
        }

        // Rounding's breach of the constraints would otherwise be scaled too, without bound.
        tools.Constraints.Project(values);
        space.Copy(values, values, scale);
        state.Theta[index] += change;
    }
}
