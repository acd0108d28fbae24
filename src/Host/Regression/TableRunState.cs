namespace Tessera.Host;

/// <summary>The data and the draws of a run on a table.</summary>
internal abstract class TableRunState : RunState
{
    /// <summary>The columns that the model uses, with every row.</summary>
    public Table Data { get; private set; } = new();

    public Graph? Graph { get; private set; }

    /// <summary>See <see cref="TermContext.Remember"/>.</summary>
    public Dictionary<string, Matrix[]> Remembered { get; private set; } = [];

    public PosteriorDraws Draws => field ??= new(Options.Chains);

    /// <summary>How often the chains could not be continued exactly, and began again.</summary>
    public int Restarts { get; set; }

    public override IEnumerable<InputFile> Files => Data.Source.Files.Concat(Graph?.Files ?? []).Distinct();

    /// <summary>Runs a new state on some columns of a table.</summary>
    public FittedModel Start(
        Table data,
        IEnumerable<string> columns,
        Graph? graph,
        IProgress<FitProgress>? progress,
        CancellationToken cancellation
    )
    {
        (Data, Graph, Target) = (data.SelectColumns(columns), graph, Options.Draws ?? 1000);
        data.Notices.Concat(graph?.Notices ?? []).ToList().ForEach(Notes.Notice);
        return RunSession.Start(this, progress, cancellation);
    }

    public sealed override void Write(StateWriter writer)
    {
        WriteModel(writer);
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

    public CompileSetting SettingOn(Device device, CancellationToken cancellation) =>
        new(device, Graph, Notes, cancellation)
        {
            Remembered = Remembered,
            FactorRoom = Options.FactorRoom,
            HasUnscaledDefaults = HasUnscaledDefaults,
        };

    /// <summary>Says where the summaries of the rows fall short.</summary>
    public void NoteLimits(IReadOnlyList<ResponseFit> responses, InformationCriteria criteria)
    {
        // A run that is opened again has the notes of the release that made it.
        Notes.Notices.RemoveAll(notice => notice.StartsWith("LOO ", StringComparison.Ordinal));
        if (responses.Sum(response => response.IntegratedRows) is > 0 and int integrated)
        {
            Notes.Notice(
                $"LOO integrates each row's own effect out, in {Wording.Count(integrated, "row")}. "
                    + "WAIC, DIC and p_loo rest on the fit to those same rows, and mean little here.");
        }

        if (criteria.UnreliableRows > 0)
        {
            Notes.Notice($"LOO is approximate for {Wording.Count(criteria.UnreliableRows, "row")} with pareto_k above 0.7. "
                + "That bears on comparing models, and not on the estimates.");
        }

        if (Draws.Spacing > 1)
        {
            Notes.Notice($"Fitted values, effects and information criteria use one draw in {Draws.Spacing}, to bound memory.");
        }
    }

    protected abstract void WriteModel(StateWriter writer);

    /// <summary>Reads what follows the model.</summary>
    protected TableRunState ReadRest(StateReader reader)
    {
        (Data, Graph) = (reader.ReadTable(), reader.ReadOptional(reader.ReadGraph));
        Remembered = reader.ReadList(() => (reader.ReadString(), reader.ReadList(reader.ReadMatrix))).ToDictionary();
        var saved = reader.ReadSettings();
        (Restarts, Draws.Spacing) = (saved.Get<int>("restarts")!.Value, saved.Get<int>("spacing")!.Value);
        Draws.Reported.AddRange(reader.ReadList(reader.ReadMatrix));
        Draws.Fields.AddRange(reader.ReadList(reader.ReadMatrix));
        return this;
    }
}
