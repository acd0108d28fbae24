using Tessera.Host.Formulas;
using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Models.Data;
using Tessera.Models.Joint;

namespace Tessera.Host.Joint;

/// <summary>A joint model, with its data and draws.</summary>
internal sealed class JointState : TableRunState
{
    public const string Name = "joint";

    public required JointModel Model { get; init; }

    public override string Kind => Name;

    public override IEnumerable<InputFile> Files => base.Files.Concat(ResponseGraph?.Files ?? []).Distinct();

    private Graph? ResponseGraph => (Model.Term as McarTerm)?.ResponseGraph;

    public static RunState Read(StateReader reader, FitOptions options)
    {
        var (responses, links) = (reader.ReadList(() => SavedModel.Read(reader)), reader.ReadOptional(reader.ReadGraph));
        return new JointState
        {
            Options = options,
            Model = new(responses) { Term = reader.ReadOptional(() => JointSyntax.Read(reader.ReadString(), links)) },
        }.ReadRest(reader);
    }

    public override FittedModel Advance(RunSession session)
    {
        using var device = OpenDevice(WorkloadOfModel());
        var setting = SettingOn(device, session.Cancellation);
        var model = new CompiledJoint(Model, Data, setting);
        Sample(session, model, setting, () => JointRestrictionCheck.Prepare(this, model, setting));
        return new JointFit(this, model, device, session.Cancellation);
    }

    public override FittedModel Open(CancellationToken cancellation)
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        return new JointFit(this, new(Model, Data, SettingOn(device, cancellation)), device, cancellation);
    }

    protected override void WriteModel(StateWriter writer)
    {
        writer.WriteList(Model.Responses, response => SavedModel.Write(writer, response));
        writer.WriteOptional(ResponseGraph, writer.WriteGraph);
        writer.WriteOptional(Model.Term, term => writer.Write($"{term}"));
    }

    /// <summary>Any term beside an MCAR one is moved with a sparse factor, which then sets the pace.</summary>
    private Workload WorkloadOfModel()
    {
        int areas = Graph?.NodeCount ?? 0;
        bool isKronecker = Model.Term is McarTerm
            && Options is { Route: Route.Auto or Route.Kronecker, Method: InferenceMethod.Mcmc }
            && !Model.Responses.Any(response => response.AllTerms.Any());
        return isKronecker ? Workload.OfKronecker(areas, Options.Chains) : Workload.OfMap(areas, Options.Chains);
    }
}
