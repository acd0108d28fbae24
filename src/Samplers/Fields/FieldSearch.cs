using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Fields;

/// <summary>
/// Finds the mode of a <see cref="FieldModel"/>, at the marginal mode of the fields' precisions, and fits the blocks' metrics there.
/// Every chain of the state takes the same steps, and the host follows the first.
/// </summary>
internal sealed class FieldSearch(FieldTools tools, FieldBlock[] fields, CoefficientBlock coefficients, FieldState state, FieldState trial)
{
    private const int MostRounds = 25;

    private readonly FieldModel model = tools.Model;
    private readonly FieldLikelihood likelihood = tools.Likelihood;
    private readonly Device device = tools.Structure.Space.Device;
    private readonly DeviceMatrix scalar = tools.Structure.Space.Scalars(1);

    public void Run(CancellationToken cancellation)
    {
        for (int round = 0; ; round++)
        {
            cancellation.ThrowIfCancellationRequested();
            state.Fetch();
            likelihood.Evaluate(state);
            if (!double.IsFinite(First(state.LogLikelihood)))
            {
                throw new TesseraInputException("The likelihood overflows at the start. Check the offset, and rescale very large columns.");
            }

            Array.ForEach(fields, one => one.Fit(state, trial));
            coefficients.Fit(state, trial, fields);
            double gain = ClimbEachBlock() + ClimbEachBlock();
            if (round == MostRounds || (gain < 10 && Array.TrueForAll(fields, one => one.Precision.IsSettled)))
            {
                state.Fetch();
                return;
            }

            for (int k = 0; k < fields.Length && round > 0; k++)
            {
                SeekPrecision(k);
            }

            if (model.Dispersion is { } dispersion)
            {
                SeekDispersion(dispersion, round);
            }
        }
    }

    /// <summary>Adds to each field a draw from its Gaussian approximation.</summary>
    public void Scatter(FieldState scattered, RandomStream random, int batch)
    {
        foreach (var (k, block) in fields.Index())
        {
            block.Begin(scattered, (random, batch * fields.Length + k));
            block.Resolve();
            block.Drift(scattered, 1);
        }

        likelihood.Evaluate(scattered);
    }

    private double First(in DeviceMatrix scalars) => device.Read(scalars)[0, 0];

    private double ClimbEachBlock() => Climb(coefficients) + fields.Reverse().Sum(Climb);

    /// <summary>One step of Newton's method, halved until it is uphill. Returns the gain.</summary>
    private double Climb(IFieldBlock block)
    {
        block.Begin(state, random: null);
        block.Kick(state, 1);
        block.Resolve();
        block.WriteKinetic(scalar);
        bool isWorthTaking = First(scalar) > 1e-6;
        double before = LogDensity(block, state);
        for (double length = 1; isWorthTaking && length > 1e-9; length /= 2)
        {
            state.CopyTo(trial);
            block.Drift(trial, length);
            likelihood.Evaluate(trial);
            double gain = LogDensity(block, trial) - before;
            if (gain > 0)
            {
                trial.CopyTo(state);
                return gain;
            }
        }

        return 0;
    }

    private double LogDensity(IFieldBlock block, FieldState at)
    {
        device.Write(new double[scalar.Columns], scalar);
        block.AddLogDensity(at, sign: 1, scalar);
        return First(scalar);
    }

    private void SeekPrecision(int k)
    {
        fields[k].Begin(state, random: null);
        var (trace, ofSquare) = tools.Solver.SmootherTraces();
        fields[k].Precision.Score(trace - model.Pieces.Count, ofSquare - model.Pieces.Count, First(likelihood.Roughness(state, k)));
        state.SetTheta(k, fields[k].Precision.Mode);
    }

    /// <summary>The mode fits too well to judge φ by, so φ is drawn given a draw about the mode.</summary>
    private void SeekDispersion(Hyperparameter dispersion, int round)
    {
        int last = model.Hyperparameters.Length - 1;
        state.CopyTo(trial);
        Scatter(trial, RandomUse.Probe.Stream(seed: 0, round), 0);
        var random = new HostRandom(RandomUse.HostMove.Stream(seed: 0, round));
        state.SetTheta(last, SliceSampler.Draw(LogConditional, state.ThetaOf(0)[last], 1, random));

        double LogConditional(double theta)
        {
            device.Write([.. Enumerable.Repeat(theta, scalar.Columns)], trial.Theta.Row(last));
            trial.Update();
            likelihood.Evaluate(trial);
            return First(trial.LogLikelihood) + dispersion.LogPrior(theta);
        }
    }
}
