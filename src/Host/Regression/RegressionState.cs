namespace Tessera.Host;

/// <summary>A regression's model, data and draws.</summary>
internal sealed class RegressionState : TableRunState
{
    public const string Name = "regression";

    public required RegressionModel Model { get; init; }

    public override string Kind => Name;

    public static RunState Read(StateReader reader, FitOptions options) =>
        new RegressionState { Options = options, Model = SavedModel.Read(reader) }.ReadRest(reader);

    public override FittedModel Advance(RunSession session)
    {
        using var device = OpenDevice();
        var setting = SettingOn(device, session.Cancellation);
        var model = new CompiledRegression(Model, Data, setting);
        session.Claim();
        RestrictionCheck.Prepare(this, model, setting);
        var runner = new ChainRunner(this, session, model);
        runner.Run(device, Options.Method == InferenceMethod.Mcmc ? null : () => Approximate(model, session, runner.Reserved));
        return new RegressionFit(this, model, device, session.Cancellation);
    }

    public override FittedModel Open(CancellationToken cancellation)
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        return new RegressionFit(this, new(Model, Data, SettingOn(device, cancellation)), device, cancellation);
    }

    protected override void WriteModel(StateWriter writer) => SavedModel.Write(writer, Model);

    /// <summary>An approximation is short, and is begun again if it is stopped.</summary>
    private void Approximate(CompiledRegression model, RunSession session, double reserved)
    {
        var (options, draws, cancellation) = (Options, Draws, session.Cancellation);
        session.Checkpoint(sampler: null);
        session.NoteIdleRanks(1, "an approximation is not shared");
        using var posterior = model.Routes.Approximate(integrates: options.Method == InferenceMethod.Laplace, reserved, cancellation);
        Method =
            options.Method == InferenceMethod.Laplace
                ? $"Laplace's approximation, integrated over {Wording.Count(posterior.PointCount, "point")} of the hyperparameters that are worth {posterior.EffectivePoints:F0}"
                : "empirical Bayes: Laplace's approximation, with the hyperparameters fixed at their mode";
        Doubt = posterior.HasConverged
            ? null
            : $"The approximation has not converged: the hyperparameters' posterior is too irregular for it. Use {OptionNames.Mcmc}.";
        while (draws.Count < Target)
        {
            draws.Grow(model);
        }

        int made = 0;
        posterior.Draw(options.Chains * Target, options.Seed, (place, block) =>
        {
            session.Enter(FitStage.Sampling, made++ / options.Chains, Target);
            cancellation.ThrowIfCancellationRequested();
            draws.Set(place / options.Chains, place % options.Chains, block, 0, model);
        });
    }
}
