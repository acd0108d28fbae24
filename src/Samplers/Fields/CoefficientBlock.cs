using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;

namespace Tessera.Samplers.Fields;

/// <summary>
/// All the coefficients that are not in a large field. A fixed effect or a curve that moves drags the fields with it,
/// by their best response at the mode; otherwise it would be pinned by a field that could have made room for it.
/// </summary>
internal sealed class CoefficientBlock : IFieldBlock
{
    private const int MostDragging = 32, CosinesPerPrior = 6;

    private readonly FieldModel model;
    private readonly FieldLikelihood likelihood;
    private readonly VectorSpace space;
    private readonly DensePrior prior;
    private readonly DeviceMatrix[] drags;
    private readonly DeviceMatrix steps;

    /// <summary>Orthonormal rows: the changes in the coefficients that drag the fields.</summary>
    private readonly Matrix directions;
    private Matrix curvature;
    private DenseCholesky metric = null!;
    private double[] slopeAtZero = [], momentum = [], velocity = [];
    private double logDispersion;

    public CoefficientBlock(FieldModel model, FieldLikelihood likelihood)
    {
        (this.model, this.likelihood, space) = (model, likelihood, model.Structure.Space);
        prior = new(space.Device, model.Priors, model.Fields.Count);
        directions = Matrix.FromRows([.. Directions(model).Take(MostDragging)]);
        steps = space.Memory.Vector(directions.Rows);
        drags = [.. model.Fields.Select(_ => space.Vector(steps.Columns))];
        curvature = new(prior.ToFree.Rows, prior.ToFree.Rows);
    }

    /// <summary>Takes the drags and the curvature at a state, where the fields' blocks have been fitted.</summary>
    public void Fit(FieldState state, FieldState trial, FieldBlock[] fields, FieldTools tools)
    {
        for (int k = 0; k < fields.Length; k++)
        {
            space.Device.Run(new AddVectors(new(drags[k].Rows, space.Device.Cut.SegmentBlocks), drags[k], drags[k], 0, 0));
        }

        for (int k = 0; k < fields.Length; k++)
        {
            fields[k].Begin(state, random: null);
            for (int j = 0; j < steps.Columns; j++)
            {
                double[] direction = directions.Row(j).ToArray();
                double nudge = Enumerable.Range(0, direction.Length).Where(i => direction[i] != 0).Min(Nudge);
                space.Clear(tools.Momentum);
                fields[k].Kick(state, -1 / nudge);
                fields[k].Kick(Moved(Array.ConvertAll(direction, share => share * nudge)), 1 / nudge);
                space.Copy(tools.Velocity, space.Member(drags[k], j), double.IsFinite(fields[k].Resolve()) ? 1 : 0);
            }
        }

        double[] slope = Gradient(state);
        var differences = Matrix.FromRows(
            [.. slope.Select(double[] (_, j) => [.. Gradient(Nudged(j)).Zip(slope, (after, before) => (before - after) / Nudge(j))])]
        );
        curvature = space.Device.Congruence(
            prior.ToFree,
            Matrix.Build(slope.Length, slope.Length, (i, j) => (differences[i, j] + differences[j, i]) / 2)
        );
        curvature = model.Likelihood.IsQuadratic ? curvature : MadePositive(curvature);
        (slopeAtZero, logDispersion) = (prior.ToFree.Apply(slope), state.Theta[^1]);
        Vectors.AddScaled(slopeAtZero, 1, curvature.Apply(prior.ToFree.Apply(state.Coefficients)));

        double Nudge(int j) => FieldLikelihood.Nudge * model.Units[j];

        FieldState Nudged(int j) => Moved([.. state.Coefficients.Select((_, i) => i == j ? Nudge(j) : 0)]);

        FieldState Moved(double[] change)
        {
            state.CopyTo(space.Device, trial);
            Shift(trial, change);
            return trial;
        }
    }

    public double LogPrior(FieldState state) => prior.LogDensity(state);

    public double LogDensity(FieldState state) =>
        state.LogLikelihood
        + LogPrior(state)
        - Enumerable.Range(0, drags.Length).Sum(k => Math.Exp(state.Theta[k]) * likelihood.Roughness(state, k)) / 2;

    public void Begin(FieldState state, (RandomStream Stream, int Chain)? random)
    {
        metric = Metric(state.Theta);
        momentum = metric.Lower.Apply(
            [
                .. slopeAtZero.Select(
                    (_, j) => random is var (stream, chain) ? PortableLane.First(stream.Normal<PortableLane>(2 * chain, j)) : 0
                ),
            ]
        );
    }

    public void Kick(FieldState state, double time)
    {
        Vectors.AddScaled(momentum, time, prior.ToFree.Apply(Gradient(state)));
        Vectors.AddScaled(momentum, -time, prior.Precision(state.Theta).Apply(prior.ToFree.Apply(state.Coefficients)));
    }

    public double Resolve() => Vectors.Dot(momentum, velocity = metric.Solve(momentum)) / 2;

    public void Drift(FieldState state, double time) =>
        Shift(state, Array.ConvertAll(prior.FromFree.Apply(velocity), speed => time * speed));

    /// <summary>
    /// Changes one hyperparameter, keeping the coefficients' place within their Gaussian approximation. Returns the log Jacobian.
    /// </summary>
    public double Transport(FieldState state, int hyper, double change)
    {
        var before = Metric(state.Theta);
        state.Theta[hyper] += change;
        var after = Metric(state.Theta);
        double[] free = prior.ToFree.Apply(state.Coefficients), distance = [.. free];
        Vectors.AddScaled(distance, -1, before.Solve(Slope(state)));
        double[] target = after.Lower.Apply(before.Lower.Transpose().Apply(distance));
        Vectors.AddScaled(target, 1, Slope(state));
        Shift(state, prior.FromFree.Apply([.. after.Solve(target).Zip(free, (next, last) => next - last)]));
        return Enumerable.Range(0, free.Length).Sum(j => Math.Log(before.Lower[j, j] / after.Lower[j, j]));
    }

    /// <summary>Each fixed effect, and then the smoothest changes in each curve's coefficients.</summary>
    private static IEnumerable<double[]> Directions(FieldModel model)
    {
        int first = 0;
        foreach (var prior in model.Priors)
        {
            bool isFixed = prior.Hyperparameters.Count == 0;
            for (int m = 0; m < Math.Min(prior.Size, isFixed ? MostDragging : CosinesPerPrior); m++)
            {
                var direction = new double[model.Start.Length];
                for (int j = 0; j < prior.Size; j++)
                {
                    direction[first + j] = !isFixed ? Math.Cos(Math.PI * m * (j + 0.5) / prior.Size) : j == m ? 1 : 0;
                }

                Vectors.Scale(direction, 1 / Vectors.Norm(direction));
                yield return direction;
            }

            first += prior.Size;
        }
    }

    /// <summary>A heavy-tailed family curves the wrong way at its outliers. Scaling keeps small covariates' digits.</summary>
    private Matrix MadePositive(Matrix symmetric)
    {
        int size = symmetric.Rows;
        double[] scales = [.. Enumerable.Range(0, size).Select(j => Math.Sqrt(Math.Abs(symmetric[j, j]) + 1e-100))];
        var eigen = SymmetricEigen.Of(Matrix.Build(size, size, (i, j) => symmetric[i, j] / scales[i] / scales[j]));
        var root = Matrix.Build(size, size, (j, k) => scales[j] * eigen.VectorRows[k, j] * Math.Sqrt(Math.Abs(eigen.Values[k])));
        return Array.TrueForAll(eigen.Values, value => value >= 0) ? symmetric : space.Device.Product(root, root.Transpose());
    }

    private double DataWeight(double[] theta) =>
        model.Dispersion is null ? 1 : Math.Exp(model.Likelihood.DispersionPower * (theta[^1] - logDispersion));

    private double[] Slope(FieldState state) => Array.ConvertAll(slopeAtZero, slope => slope * DataWeight(state.Theta));

    private DenseCholesky Metric(double[] theta)
    {
        var precision = prior.Precision(theta);
        Vectors.AddScaled(precision.Values, DataWeight(theta), curvature.Values);
        return DenseCholesky.Factor(precision);
    }

    /// <summary>That of all but the coefficients' own prior, with the fields dragged along.</summary>
    private double[] Gradient(FieldState state)
    {
        likelihood.Differentiate(state, withCoefficients: true);
        double[] gradient = [.. likelihood.CoefficientGradient];
        for (int k = 0; k < drags.Length; k++)
        {
            likelihood.AddPrior(state, k);
            for (int j = 0; j < steps.Columns; j++)
            {
                double pull = space.Dot(space.Member(drags[k], j), space.Member(likelihood.FieldGradient, k));
                Vectors.AddScaled(gradient, pull, directions.Row(j));
            }
        }

        return gradient;
    }

    private void Shift(FieldState state, double[] change)
    {
        Vectors.AddScaled(state.Coefficients, 1, change);
        space.Device.Write(directions.Apply(change), steps);
        for (int k = 0; k < drags.Length; k++)
        {
            space.Mix(steps, drags[k], space.Member(state.Fields, k), keep: 1);
        }
    }
}
