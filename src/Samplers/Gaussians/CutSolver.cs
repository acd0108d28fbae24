using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Gaussians;

/// <summary>
/// Conjugate gradients with K, for a batch whose factor L leaves out K's links between domains, E. In whitened coordinates the matrix is
/// A = I + ΠL⁻¹EL⁻ᵀ. Each member stops by its own residual, so its solution is a function of its own θ alone. That is all that the
/// chains' exactness needs: the tolerance bears only on their speed.
/// </summary>
internal sealed class CutSolver(Workspace memory, FieldEvaluator evaluator)
{
    private const int MostIterations = 400, BetweenTests = 4;

    private readonly Device device = memory.Device;
    private readonly DeviceMatrix residual = Vector(memory, evaluator), direction = Vector(memory, evaluator);
    private readonly DeviceMatrix product = Vector(memory, evaluator), coloured = Vector(memory, evaluator);
    private readonly DeviceMatrix squares = memory.Matrix(2, evaluator.Lanes);
    private readonly DeviceMatrix curvatures = memory.Vector(evaluator.Lanes), lengths = memory.Vector(evaluator.Lanes);
    private readonly double[] squaresOnHost = new double[evaluator.Lanes];

    /// <summary>v ← A⁻¹v, until the residual's squared length is below the tolerance. v must have been projected.</summary>
    public void Solve(GaussianBatch gaussian, in DeviceMatrix v, double tolerance)
    {
        device.Run(new Combine(v, residual));
        device.Run(new Combine(v, direction));
        evaluator.Sums.Dots(residual, residual, squares.Row(0));
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            var square = squares.Row(iteration % 2);
            var nextSquare = squares.Row(1 - iteration % 2);
            if (iteration > 0 && iteration % BetweenTests == 0 && !IsAnyAbove(square, tolerance))
            {
                return;
            }

            Multiply(gaussian, direction, product);
            evaluator.Sums.Dots(direction, product, curvatures);
            device.Run(new RatioUntilSolved(square, curvatures, square, tolerance, lengths));
            device.Run(new Hadamard(direction, lengths, v, keep: Math.Min(iteration, 1)));
            device.Run(new Hadamard(product, lengths, residual, scale: -1, keep: 1));

            evaluator.Sums.Dots(residual, residual, nextSquare);
            device.Run(new RatioUntilSolved(nextSquare, square, square, tolerance, lengths));
            device.Run(new Hadamard(direction, lengths, direction));
            device.Run(new Combine(residual, direction, keep: 1));
        }
    }

    /// <summary>
    /// The greatest sd of a whitened field, averaged over the batch, by inverse iteration. It belongs to a pattern that is smooth over
    /// many domains, which the factor takes to be stiffer than it is.
    /// </summary>
    public double WidestSd(GaussianBatch gaussian, in DeviceMatrix scratch)
    {
        const int Rounds = 4;
        device.Run(new FillNormal(scratch, RandomUse.Probe.Stream(seed: 0)));
        gaussian.Project(scratch);
        var growth = new Matrix(Rounds, evaluator.Lanes);
        for (int round = 0; round < Rounds; round++)
        {
            Solve(gaussian, scratch, tolerance: 1e-3);
            evaluator.Sums.Dots(scratch, scratch, lengths);
            device.Read(lengths, growth.Row(round));
        }

        var sds = Enumerable.Range(0, evaluator.Lanes).Select(lane => Math.Pow(growth[Rounds - 1, lane] / growth[Rounds - 2, lane], 0.25));
        return Math.Max(1, sds.Where(double.IsFinite).DefaultIfEmpty(1).Average());
    }

    private static DeviceMatrix Vector(Workspace memory, FieldEvaluator evaluator) =>
        memory.Matrix(evaluator.Structure.Size, evaluator.Lanes);

    private void Multiply(GaussianBatch gaussian, in DeviceMatrix v, in DeviceMatrix target)
    {
        device.Run(new Combine(v, coloured));
        gaussian.SolveUpper(coloured);
        device.Run(new SubtractPriorProduct(evaluator.Structure.Cuts!.Value, gaussian.Hypers.AnchoredWeights, coloured, target, keep: 0));
        gaussian.Whiten(target);
        device.Run(new Combine(v, target, keep: -1));
    }

    private bool IsAnyAbove(in DeviceMatrix square, double tolerance)
    {
        device.Read(square, squaresOnHost);
        foreach (double value in squaresOnHost)
        {
            if (value > tolerance)
            {
                return true;
            }
        }

        return false;
    }
}

/// <summary>target ← top / bottom in each column, or zero where the squared residual is no longer above the tolerance.</summary>
internal readonly struct RatioUntilSolved(
    DeviceMatrix top, DeviceMatrix bottom, DeviceMatrix squares, double tolerance, DeviceMatrix target)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 20);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T ratio = top.Load<T>(0, column) / bottom.Load<T>(0, column);
        target.Store(0, column, T.IfLess(tolerance, squares.Load<T>(0, column), ratio, 0.0));
    }
}
