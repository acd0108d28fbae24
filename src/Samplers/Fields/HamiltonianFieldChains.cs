using Tessera.Samplers.Krylov;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Fields;

/// <summary>
/// Samples a <see cref="FieldModel"/> of any family, with no determinant. Each field, and then the coefficients, take a
/// Hamiltonian step; each field's precision is drawn given the field, and then moved with it (Yu and Meng 2011).
/// </summary>
internal sealed class HamiltonianFieldChains : FieldChains
{
    // What a hyperparameter's proposal gives: where it now is, where it would go, and for a field's precision, the field's factor.
    private const int Current = 0, Proposed = 1, Factor = 2;

    private static readonly TrajectoryRule CoefficientRule =
        TrajectoryRule.QuarterTurn with { MostSteps = 16, FirstStep = 1, Acceptance = 0.8 };

    /// <summary>Each of a field's steps takes a solve.</summary>
    private static readonly TrajectoryRule FieldRule = CoefficientRule with { MostSteps = 3 };

    private readonly FieldModel model;
    private readonly FieldLikelihood likelihood;
    private readonly FieldBlock[] fields;
    private readonly CoefficientBlock coefficients;
    private readonly IFieldBlock[] blocks;
    private readonly Hamiltonian[] hamiltonians;
    private readonly StepSizeAdaptation[] strides;
    private readonly RandomProgram[] proposals;
    private readonly FieldState[] batches;
    private readonly FieldState trial;

    public HamiltonianFieldChains(FieldModel model, ChainSettings settings, CancellationToken cancellation)
        : base(model.Structure, model.Fields.Count, settings)
    {
        this.model = model;
        var tools = new FieldTools(model, Solver);
        var prior = new DensePrior(Device, model.Priors, FieldCount);
        likelihood = tools.Likelihood;
        fields = [.. model.Fields.Select((_, k) => new FieldBlock(tools, k))];
        coefficients = new(tools, prior);
        blocks = [.. fields, coefficients];
        hamiltonians = Array.ConvertAll(blocks, block => new Hamiltonian(Context, block == coefficients ? CoefficientRule : FieldRule));
        batches = [.. Enumerable.Range(0, Batches).Select(_ => new FieldState(model, prior, Space))];
        trial = new(model, prior, Space);

        var search = new FieldSearch(tools, fields, coefficients, batches[0], trial);
        search.Run(cancellation);
        strides = [.. model.Hyperparameters.Select((_, k) => new StepSizeAdaptation(Context, FirstStride(k), largest: 4, target: 0.4))];
        proposals = [.. strides.Select((_, k) => Proposal(k))];
        foreach (var (index, batch) in batches.Index().Reverse())
        {
            Start(batch, index);
            search.Scatter(batch, RandomUse.Start.Stream(settings.Seed, 1), index);
            MayBeUndone(batch.Fields);
            MayBeUndone(batch.Scalars);
        }
    }

    public override string Method =>
        $"Krylov: Hamiltonian Monte Carlo, with its metric solved by conjugate gradients to a tolerance of {FieldSolver.Tolerance:0e0}";

    private int Dispersion => model.Dispersion is null ? -1 : model.Hyperparameters.Length - 1;

    public override FieldDraw Draw(int chain)
    {
        var batch = batches[chain / Space.Copies];
        double[] drawn = batch.CoefficientsOf(chain % Space.Copies);
        double[] original = model.OnOriginalScale(drawn);
        return new([.. model.Fields.Select(one => original[one.Level])], drawn, batch.ThetaOf(chain % Space.Copies));
    }

    public override void Transfer(SamplerState state)
    {
        Context.Transfer(state);
        Warmup.ResumeAfter(Iterations);
        new Resumables([.. hamiltonians, .. strides]).Transfer(state);
        foreach (var batch in batches)
        {
            for (int copy = 0; copy < Space.Copies; copy++)
            {
                double[] drawn = batch.CoefficientsOf(copy);
                double[] theta = batch.ThetaOf(copy);
                TransferCopy(state, batch.Fields, copy);
                state.Numbers(drawn);
                state.Numbers(theta);
                batch.Set(copy, drawn, theta);
            }

            if (state.IsRestoring)
            {
                batch.Upload();
                likelihood.Evaluate(batch);
            }
        }
    }

    protected override DeviceMatrix FieldsOfBatch(int batch) => batches[batch].Fields;

    protected override void Sweep()
    {
        // A sweep that is done again finds other coefficients than it left.
        Array.ForEach(batches, batch => batch.NoteNewCoefficients());
        foreach (var (b, block) in blocks.Index())
        {
            foreach (var (index, batch) in batches.Index())
            {
                hamiltonians[b].Step(new BlockMetric(block, likelihood, batch, trial, stream: index * blocks.Length + b));
            }
        }

        for (int k = 0; k < strides.Length; k++)
        {
            foreach (var batch in batches)
            {
                MoveHyperparameter(batch, k);
            }
        }
    }

    protected override void Fetch() => Array.ForEach(batches, batch => batch.Fetch());

    private double FirstStride(int hyper)
    {
        if (hyper < fields.Length)
        {
            return fields[hyper].Precision.Sd;
        }

        return hyper == Dispersion ? 0.03 : 1;
    }

    /// <summary>Every chain starts at the mode, with precisions of its own.</summary>
    private void Start(FieldState batch, int index)
    {
        batches[0].CopyTo(batch);
        for (int copy = 0; copy < Space.Copies; copy++)
        {
            var random = new HostRandom(RandomUse.Start.Stream(Context.Settings.Seed), index * Space.Copies + copy);
            double[] theta = batch.ThetaOf(copy);
            Array.ConvertAll(fields, one => one.Precision.Start(random)).CopyTo(theta, 0);
            batch.Set(copy, batch.CoefficientsOf(copy), theta);
        }

        batch.Upload();
    }

    /// <summary>Its arguments are the hyperparameter, and for a field's precision, the field's roughness.</summary>
    private RandomProgram Proposal(int k)
    {
        bool isOfField = k < fields.Length;
        return new(Context, inputs: isOfField ? 2 : 1, Propose, strides[k]);

        Symbol[] Propose(Symbol[] given, Noise noise)
        {
            var current = isOfField ? fields[k].Precision.Draw(given[0], given[1], noise) : given[0];
            var change = noise.Step();
            return [current, current + change, Symbol.Exp(-change / 2)];
        }
    }

    private void MoveHyperparameter(FieldState state, int k)
    {
        var logRatios = Context.Test.LogRatios;
        var theta = state.Theta.Row(k);
        var proposal = k < fields.Length ? proposals[k].Run(theta, likelihood.Roughness(state, k)) : proposals[k].Run(theta);
        SetTheta(state, k, proposal.Row(Current));
        state.CopyTo(trial);
        if (k >= fields.Length && k != Dispersion)
        {
            coefficients.Transport(trial, k, proposal.Row(Proposed), logJacobian: logRatios);
        }
        else
        {
            SetTheta(trial, k, proposal.Row(Proposed));
            Device.Run(new Combine(theta, logRatios, scale: 0));
        }

        if (k < fields.Length)
        {
            fields[k].Rescale(trial, proposal.Row(Factor));
        }

        likelihood.Evaluate(trial);
        AddLogDensity(trial, k, sign: 1, logRatios);
        AddLogDensity(state, k, sign: -1, logRatios);
        Context.Test.Decide();
        state.Adopt(trial, Context.Test.Accepted);
        strides[k].Observe();
    }

    private void SetTheta(FieldState state, int k, in DeviceMatrix values)
    {
        Device.Run(new Combine(values, state.Theta.Row(k)));
        state.Update();
    }

    /// <summary>What a move of one hyperparameter changes. When a field is rescaled, its own prior cancels with the Jacobian.</summary>
    private void AddLogDensity(FieldState state, int k, double sign, in DeviceMatrix target)
    {
        Device.Run(new Combine(state.LogPriors.Row(k), target, sign, keep: 1));
        if (k < fields.Length)
        {
            Device.Run(new Combine(state.LogLikelihood, target, sign, keep: 1));
            coefficients.AddLogPrior(state, sign, target);
        }
        else
        {
            coefficients.AddLogDensity(state, sign, target);
        }
    }
}
