namespace Tessera.Host;

/// <summary>A regression's model, data and draws.</summary>
internal sealed class RegressionState : RunState
{
    public const string Name = "regression";

    public required RegressionModel Model { get; init; }

    /// <summary>The columns that the model uses, with every row.</summary>
    public required Table Data { get; init; }

    public required Graph? Graph { get; init; }

    /// <summary>See <see cref="TermContext.Remember"/>.</summary>
    public Dictionary<string, Matrix[]> Remembered { get; init; } = [];

    public PosteriorDraws Draws => field ??= new(Options.Chains);

    /// <summary>How often the chains could not be continued exactly, and began again.</summary>
    public int Restarts { get; set; }

    public override string Kind => Name;

    public override IEnumerable<InputFile> Files => Data.Source.Files.Concat(Graph?.Files ?? []).Distinct();

    public static RegressionState Read(StateReader reader, FitOptions options)
    {
        var state = new RegressionState
        {
            Options = options,
            Model = SavedModel.Read(reader),
            Data = reader.ReadTable(),
            Graph = reader.ReadOptional(reader.ReadGraph),
            Remembered = reader.ReadList(() => (reader.ReadString(), reader.ReadList(reader.ReadMatrix))).ToDictionary(),
        };
        var saved = reader.ReadSettings();
        (state.Restarts, state.Draws.Spacing) = (saved.Get<int>("restarts")!.Value, saved.Get<int>("spacing")!.Value);
        state.Draws.Reported.AddRange(reader.ReadList(reader.ReadMatrix));
        state.Draws.Fields.AddRange(reader.ReadList(reader.ReadMatrix));
        return state;
    }

    public override void Write(StateWriter writer)
    {
        SavedModel.Write(writer, Model);
        writer.WriteTable(Data);
        writer.WriteOptional(Graph, writer.WriteGraph);
        writer.WriteList(Remembered, entry =>
        {
            writer.Write(entry.Key);
            writer.WriteList(entry.Value, writer.WriteMatrix);
        });
        writer.WriteSettings(("restarts", Restarts), ("spacing", Draws.Spacing));
        writer.WriteList(Draws.Reported, writer.WriteMatrix);
        writer.WriteList(Draws.Fields, writer.WriteMatrix);
    }

    public override FittedModel Advance(RunSession session) => new RegressionRunner(this, session).Run();

    public override FittedModel Open(CancellationToken cancellation)
    {
        using var device = CpuDevice.Open(Environment.ProcessorCount);
        return new RegressionFit(this, Compile(device, cancellation), device, cancellation);
    }

    public CompiledRegression Compile(Device device, CancellationToken cancellation) =>
        new(Model, Data, new(device, Graph, Notes, cancellation) { Remembered = Remembered, FactorRoom = Options.FactorRoom });
}
