using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Dense;

/// <summary>The log likelihood near a point, to second order.</summary>
/// <param name="Centre">The point x.</param>
/// <param name="Predictor">η at x.</param>
/// <param name="Gradient">The gradient in x.</param>
/// <param name="Curvature">Minus the Hessian in x.</param>
internal sealed record Quadratic(double[] Centre, double[] Predictor, double[] Gradient, Matrix Curvature);

/// <summary>Finds the mode of a dense model at fixed hyperparameters, by Newton's method with step halving.</summary>
internal sealed class ModeFinder : IDisposable
{
    private const int MostSteps = 100, MostHalvings = 50;

    /// <summary>The squared length of a step, in posterior standard deviations, that is too short to take.</summary>
    private const double Tolerance = 1e-3;

    private readonly Device device;
    private readonly DenseModel model;
    private readonly Workspace memory;
    private readonly DeviceMatrix design, weighted, data, predictor, linearised, point, column, gradient;

    public ModeFinder(Device device, DenseModel model, DeviceMatrix design)
    {
        (this.device, this.model, this.design) = (device, model, design);
        memory = new(device);
        weighted = memory.Matrix(design.Rows, design.Columns);
        data = model.Data.Upload(memory);
        predictor = memory.Matrix(2, design.Rows);
        linearised = memory.Matrix(3, design.Rows);
        point = memory.Matrix(design.Columns, 1);
        column = memory.Matrix(design.Rows, 1);
        gradient = memory.Vector(design.Columns);
    }

    /// <param name="start">Where to start; null starts from the data, as iteratively reweighted least squares does.</param>
    /// <param name="prior">The prior precision of each coefficient.</param>
    /// <param name="logDispersion">ln φ.</param>
    /// <param name="variances">The variance of each η, over which the log likelihood is averaged.</param>
    /// <param name="cancellation">Stops the search.</param>
    public Quadratic Find(double[]? start, double[] prior, double logDispersion, double[] variances, CancellationToken cancellation)
    {
        device.Write(variances, predictor.Row(1));
        double[] x = start ?? FirstGuess(prior, logDispersion);
        double objective = Objective(x, prior, logDispersion, out double[] eta);
        for (int step = 0; ; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            var quadratic = new Quadratic(x, eta, BackProject(linearised.Row(1)), Curvature());
            double[] slope = [.. quadratic.Gradient.Select((value, j) => value - prior[j] * x[j])];
            double[] direction = Factor(quadratic.Curvature, prior).Solve(slope);
            if (step == MostSteps || !(Vectors.Dot(slope, direction) > Tolerance))
            {
                return quadratic;
            }

            for (int halvings = 0; ; halvings++)
            {
                double[] trial = [.. x];
                Vectors.AddScaled(trial, Math.ScaleB(1, -halvings), direction);
                double value = Objective(trial, prior, logDispersion, out eta);
                if (value > objective)
                {
                    (x, objective) = (trial, value);
                    break;
                }

                if (halvings == MostHalvings)
                {
                    return quadratic;
                }
            }
        }
    }

    /// <summary>The Cholesky factor of curvature + diag(prior).</summary>
    public static DenseCholesky Factor(Matrix curvature, double[] prior)
    {
        var precision = curvature.Copy();
        for (int j = 0; j < prior.Length; j++)
        {
            precision[j, j] += prior[j];
        }

        return DenseCholesky.Factor(precision);
    }

    public void Dispose() => memory.Dispose();

    private double[] FirstGuess(double[] prior, double logDispersion)
    {
        double[] eta = model.StartingPredictor;
        Linearise(eta, logDispersion);
        var parts = device.Read(linearised);
        double[] working = [.. eta.Select((value, i) => parts[1, i] + parts[2, i] * (value - model.Data.Offset[i]))];
        device.Write(working, linearised.Row(1));
        return Factor(Curvature(), prior).Solve(BackProject(linearised.Row(1)));
    }

    private double Objective(double[] x, double[] prior, double logDispersion, out double[] eta)
    {
        device.Write(x, point);
        device.Multiply(design, point, column);
        eta = device.Read(column).Values;
        Vectors.AddScaled(eta, 1, model.Data.Offset);
        Linearise(eta, logDispersion);
        return device.Read(linearised.Row(0)).Values.Sum() - x.Select((value, j) => prior[j] * value * value).Sum() / 2;
    }

    private void Linearise(double[] eta, double logDispersion)
    {
        device.Write(eta, predictor.Row(0));
        model.Likelihood.Linearise(device, new(data, predictor, linearised, logDispersion));
    }

    private double[] BackProject(DeviceMatrix scores)
    {
        device.Multiply(scores, design, gradient);
        return device.Read(gradient).Values;
    }

    private Matrix Curvature()
    {
        device.Run(new ScaleRows(linearised.Row(2), design, weighted));
        return device.Gram(design, weighted);
    }
}
