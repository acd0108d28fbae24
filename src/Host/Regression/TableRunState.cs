using Tessera.Host.Runs;
using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Preparation;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Regression;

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

    public bool IsApproximate => Options.Method != InferenceMethod.Mcmc;

    public override IEnumerable<InputFile> Files => Data.Source.Files.Concat(Graph?.Files ?? []).Distinct();

    /// <inheritdoc cref="FitInput.TakesBounds"/>
    protected virtual bool TakesBounds => true;

    /// <summary>Runs a new state of some models, on some columns of a table.</summary>
    public FittedModel Start(
        IReadOnlyList<RegressionModel> models,
        Table data,
        IEnumerable<string> columns,
        Graph? graph,
        IProgress<FitProgress>? progress,
        CancellationToken cancellation)
    {
        var ofColumns = new Notes();
        var input = new FitInput(data.SelectColumns(columns), graph, models, ofColumns) { TakesBounds = TakesBounds }.Prepared();
        Data = input.Table;
        Graph = input.Graph;
        Target = Options.Draws ?? 1000;
        data.NoticesOfFile.Concat(Graph?.Notices ?? []).Concat(ofColumns.Notices).ToList().ForEach(Notes.Notice);
        ofColumns.Warnings.ForEach(Notes.Warn);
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
            FactorBudget = Options.FactorBudget,
            HasUnscaledDefaults = HasUnscaledDefaults,
        };

    /// <summary>The size of a job with these terms. A sparse factor, if there is one, sets the pace.</summary>
    public Workload WorkloadOf(IReadOnlyList<Term> terms)
    {
        if (terms is [{ LikelyRank: > 0 }] && !IsApproximate && Options.Route is Route.Auto or Route.Dense)
        {
            return Workload.OfBasis(Data.RowCount, terms[0].LikelyRank, Options.Chains);
        }

        return Workload.OfMap(Graph?.NodeCount ?? 0, Options.Chains);
    }

    /// <summary>Says where the summaries fall short.</summary>
    public void NoteLimits(IReadOnlyList<ResponseFit> responses, InformationCriteria criteria, IEnumerable<ParameterSummary> parameters)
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

        if (parameters.Where(one => !one.HasStableMean).Select(one => one.Name).ToList() is [_, ..] unbounded)
        {
            Notes.Notice(
                $"{Wording.FirstFew(unbounded)}: the posterior has a very long upper tail. "
                    + "In summary.csv read the median, not the mean or sd.");
        }

        Convergence.NoteDivergences(this);
    }

    /// <summary>Why the run cannot be called converged, or null if it can.</summary>
    public string? DoubtOf(IReadOnlyList<ParameterSummary> traced) => IsApproximate ? Doubt : Convergence.Doubt(traced, this);

    /// <summary>The warning that every approximate run has; null for an exact one.</summary>
    public string? ApproximationWarning() =>
        IsApproximate ? $"These results are approximate: {Method}. Use {OptionNames.Mcmc} for the exact posterior." : null;

    /// <summary>Makes whatever draws are still to be made, and saves the run as finished.</summary>
    /// <param name="session">The run's.</param>
    /// <param name="model">What to draw from.</param>
    /// <param name="setting">What that was compiled with.</param>
    /// <param name="prepare">Makes the checks that are kept with the run, once the input has proved good.</param>
    protected void Sample(RunSession session, ISampledModel model, CompileSetting setting, Action prepare)
    {
        var runner = IsFinished ? null : new TableRunner(this, session, model, setting);
        session.Claim();
        prepare();
        runner?.Run();
        session.Finish();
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
