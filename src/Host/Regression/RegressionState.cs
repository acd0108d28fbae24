using Tessera.Host.Runs;
using Tessera.Models.Regression;

namespace Tessera.Host.Regression;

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
        using var device = OpenDevice(WorkloadOf(Model.Terms));
        var setting = SettingOn(device, session.Cancellation);
        var model = Compile(setting);
        Sample(session, model, setting, () => RestrictionCheck.Prepare(this, model, setting));
        return new RegressionFit(this, model, device, session.Cancellation);
    }

    public override FittedModel Open(CancellationToken cancellation)
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        return new RegressionFit(this, Compile(SettingOn(device, cancellation)), device, cancellation);
    }

    protected override void WriteModel(StateWriter writer) => SavedModel.Write(writer, Model);

    private CompiledRegression Compile(CompileSetting setting) => new ResponseSet([Model], Data, setting).Compile(0);
}
