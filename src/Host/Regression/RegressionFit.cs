namespace Tessera;

/// <summary>A fitted regression: its posterior, its diagnostics, and what it says of each row.</summary>
public sealed class RegressionFit : FittedModel
{
    internal RegressionFit(RegressionState state, CompiledRegression compiled, Device device, CancellationToken cancellation)
    {
        (State, Compiled) = (state, compiled);
        var (draws, responses) = (state.Draws, compiled.Responses);
        Parameters = [.. compiled.ParameterNames.Select((name, j) => new ParameterSummary(name, draws.Parameter(j, draws.Count)))];
        LogPosterior = new("the log posterior", draws.Parameter(-1, draws.Count));

        using var estimates = new RowEstimates(device, compiled, draws, state.Options.Seed, cancellation);
        Rows = estimates.Posteriors(compiled.Design, responses);
        Effects = compiled.Terms.Index().ToDictionary(term => term.Item.Name, term => estimates.Effect(term.Index));
        Fitted = InDataOrder([
            Column.OfNumbers("observed", responses.Y),
            .. estimates.Columns(compiled.Design, responses, Rows),
            Column.OfNumbers("elpd_loo", Array.ConvertAll(Rows, row => row.Score.LeaveOneOut)),
            Column.OfNumbers("pareto_k", Array.ConvertAll(Rows, row => row.Score.ParetoShape)),
        ]);

        int[] informative = responses.Informative;
        var typical = compiled.OutcomeAt([.. Parameters.Select(parameter => parameter.Mean)], estimates.LogDispersions.Average());
        Criteria = new([.. informative.Select(i => Rows[i].Score)], informative.Sum(i =>
            typical.LogDensity(responses.Y[i], Rows[i].Linear.Mean + responses.Offset[i], responses.Trials[i])));
        PredictiveCheck = PredictiveCheck.Of(this, estimates);
        Autocorrelation = ResidualAutocorrelation.Of(this, typical);

        string? doubt = IsApproximate ? state.Doubt : Convergence.Doubt([.. Parameters, LogPosterior], draws.Count);
        string? influence = Convergence.PriorInfluence([.. Parameters.Take(compiled.CoefficientNames.Count)], compiled.CoefficientPrior);
        Converged = doubt is null;
        string? caveat = IsApproximate ? $"These results are approximate: {state.Method}. Use --method mcmc for the exact posterior." : null;
        Warnings = [.. new[] { doubt, caveat, influence }.OfType<string>(), .. state.Notes.Warnings];
        if (Criteria.UnreliableRows > 0)
        {
            state.Notes.Notice($"LOO is approximate for {Wording.Count(Criteria.UnreliableRows, "row")} with pareto_k above 0.7. "
                + "That bears on comparing models, and not on the estimates.");
        }

        if (Parameters.Skip(compiled.CoefficientNames.Count).Where(one => one.Sd > 2 * one.Upper).Select(one => one.Name).ToList() is [_, ..] unbounded)
        {
            state.Notes.Notice($"The data set no upper limit on {Wording.FirstFew(unbounded)}: that variation may be absent. Read the median; the mean and sd are unstable.");
        }

        if (draws.Spacing > 1)
        {
            state.Notes.Notice($"Fitted values, effects and information criteria use one draw in {draws.Spacing}, to bound memory.");
        }
    }

    /// <summary>The model that was fitted.</summary>
    public RegressionModel Model => State.Model;

    /// <summary>The coefficients, then the hyperparameters.</summary>
    public IReadOnlyList<ParameterSummary> Parameters { get; }

    /// <summary>A row for each row of the data, with the columns of <c>fitted.csv</c>.</summary>
    public Table Fitted { get; }

    /// <summary>Each term's effect at each of its levels, by the term's name.</summary>
    public IReadOnlyDictionary<string, Table> Effects { get; }

    /// <summary>DIC, WAIC and LOO.</summary>
    public InformationCriteria Criteria { get; }

    /// <summary>Whether the draws are from an approximation. Their diagnostics then say nothing of its error.</summary>
    public bool IsApproximate => State.Options.Method != InferenceMethod.Mcmc;

    internal override RegressionState State { get; }

    internal CompiledRegression Compiled { get; }

    internal ParameterSummary LogPosterior { get; }

    internal PredictiveCheck PredictiveCheck { get; }

    internal ResidualAutocorrelation? Autocorrelation { get; }

    /// <summary>One for each of the compiled model's rows.</summary>
    internal RowPosterior[] Rows { get; }

    /// <summary>The parameter of a name.</summary>
    /// <exception cref="KeyNotFoundException">There is none.</exception>
    public ParameterSummary this[string name] => Parameters.FirstOrDefault(parameter => parameter.Name == name)
        ?? throw new KeyNotFoundException($"There is no parameter {Wording.Quote(name)}. {Wording.Suggest(name, Compiled.ParameterNames)}");

    /// <summary>
    /// The posterior for new rows, which need the columns on the right of the formula. The result has the columns of
    /// <see cref="Fitted"/> that need no response, and a 95% interval for a new observation.
    /// </summary>
    /// <exception cref="TesseraInputException">A row lacks a predictor, or has a level or id that the fit does not.</exception>
    public Table Predict(Table rows, CancellationToken cancellation = default) => Prediction.Of(this, rows, cancellation);

    /// <summary>
    /// Rows for <see cref="Predict"/> on a grid over the data's points. Every other predictor is at its median, or its commonest
    /// level; replace those with <c>With</c>.
    /// </summary>
    /// <param name="side">The number of points along the grid's longer side.</param>
    /// <exception cref="TesseraInputException">The model has no term at points, or the side is out of range.</exception>
    public Table Grid(int side = 100) => PredictionGrid.Of(Compiled, side);

    internal override void WriteReport(TextWriter writer) => RegressionReport.Write(writer, this);

    internal override IEnumerable<ResultFile> Results() => RegressionResults.Of(this);

    internal override void Describe(System.Text.Json.Utf8JsonWriter json) => RegressionResults.Describe(json, this);

    /// <summary>Each row's id, or its number, then the results; those of a dropped row are missing.</summary>
    private Table InDataOrder(IReadOnlyList<Column> results)
    {
        int[] positions = [.. Enumerable.Repeat(-1, State.Data.RowCount)];
        foreach (var (position, row) in Compiled.KeptRows.Index())
        {
            positions[row] = position;
        }

        return RowEstimates.Labelled(RowEstimates.RowLabels(Model, State.Data), [.. results.Select(column => column.Select(positions))]);
    }
}
