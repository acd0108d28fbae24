using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Models.Copula;

namespace Tessera.Host.Copula;

/// <summary>A marginal model and its data. Its result is among what it remembers.</summary>
internal sealed class CopulaState : TableRunState
{
    public const string Name = "copula";

    private const string ResultKey = "estimates, draws and profile";

    public required CopulaModel Model { get; init; }

    public override string Kind => Name;

    protected override bool TakesBounds => false;

    public CopulaResult Result => new(Remembered[ResultKey][0], Remembered[ResultKey][1], Remembered[ResultKey][2]);

    public static RunState Read(StateReader reader, FitOptions options)
    {
        var (margins, saved) = (SavedModel.Read(reader), reader.ReadSettings());
        var model = new CopulaModel(margins)
        {
            Dependence = Enum.Parse<Dependence>(saved["dependence"]!),
            AsPublished = saved.Get<bool>("as published")!.Value,
        };
        return new CopulaState { Options = options, Model = model }.ReadRest(reader);
    }

    public override FittedModel Advance(RunSession session)
    {
        using var device = OpenDevice(Workload.Serial);
        var model = new CompiledCopula(Model, Data, SettingOn(device, session.Cancellation));
        MemoryBudget.Require(
            4.0 * Target * (8 + model.ParameterNames.Length)
                + model.Data.Count * (400 + 4.0 * Target + 2 * Math.Pow(model.Data.X.Columns + 6, 2)),
            "This bootstrap",
            "Use fewer draws or covariates."
        );
        session.Claim();
        if (!IsFinished)
        {
            (DeviceName, Method) = (device.Name, model.Method);
            session.NoteIdleRanks(Tile.Count(Target, BootstrapSetting.Lanes), $"replicates go to a rank {BootstrapSetting.Lanes} at a time");
            if (Model.Dependence == Dependence.UncentredAutologistic)
            {
                Notes.Warn("Uncentred, the coefficients and fitted values hold where every neighbour is zero. They are not marginal.");
            }

            // A bootstrap is short, and is begun again if it is stopped.
            session.Checkpoint(sampler: null);
            var result = Estimate(model, device, session);
            Remembered[ResultKey] = [result.Estimates, result.Draws, result.Profile];
        }

        session.Finish();
        return new CopulaFit(this, model);
    }

    public override FittedModel Open(CancellationToken cancellation)
    {
        using var device = CpuDevice.Open(threads: 1);
        return new CopulaFit(this, new(Model, Data, SettingOn(device, cancellation)));
    }

    protected override void WriteModel(StateWriter writer)
    {
        SavedModel.Write(writer, Model.Margins);
        writer.WriteSettings(("dependence", Model.Dependence), ("as published", Model.AsPublished));
    }

    private CopulaResult Estimate(CompiledCopula model, Device device, RunSession session)
    {
        try
        {
            return model.Fit(
                new(device, Target, Options.Seed, Notes, done => session.Enter(FitStage.Sampling, done, Target), session.Cancellation)
                {
                    Ranks = session.Ranks,
                }
            );
        }
        catch (Exception failure) when (failure is TesseraInputException or NotConvergedException)
        {
            session.Abandon();
            throw;
        }
    }
}
