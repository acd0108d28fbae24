using Tessera.Models.Data;
using Tessera.Models.Families;
using Tessera.Models.Regression;
using Tessera.Samplers.Pointwise;

namespace Tessera.Host.Regression;

/// <summary>What a run says of one response: of its rows, of its terms' levels, and of how well it is fitted.</summary>
internal sealed class ResponseFit
{
    /// <param name="state">The run.</param>
    /// <param name="compiled">The response's model.</param>
    /// <param name="draws">Its own fields.</param>
    /// <param name="map">The cells of its maps, if it has any.</param>
    /// <param name="integrated">Gives better LOO scores for the rows, if there is a way.</param>
    /// <param name="device">Where to compute.</param>
    /// <param name="cancellation">Stops the work.</param>
    public ResponseFit(
        TableRunState state,
        CompiledRegression compiled,
        PosteriorDraws draws,
        MapCells? map,
        IntegratedScores? integrated,
        Device device,
        CancellationToken cancellation
    )
    {
        (State, Compiled, Draws) = (state, compiled, draws);
        var responses = compiled.Responses;
        Column[] estimated;
        using (var estimates = new RowEstimates(device, compiled, draws, state.Options.Seed, cancellation))
        {
            if (compiled.PoolsFittedRates)
            {
                estimates.Threshold = estimates.OverallRate();
            }

            ExceedanceThreshold = estimates.Threshold;
            Rows = estimates.Posteriors(compiled.Design, responses);
            Effects = estimates.Effects();
            PredictiveCheck = PredictiveCheck.Of(this, estimates);
            estimated = [.. estimates.Columns(compiled.Design, responses, Rows)];
        }

        // The draws have left the device by now, which makes room for the factor that this needs.
        IntegratedRows = integrated is null ? 0 : IntegratedLoo.Improve(Rows, compiled, integrated);
        Fitted = InDataOrder(state.Data, compiled, [
            Column.OfNumbers("observed", responses.Given),
            .. estimated,
            Column.OfNumbers("elpd_loo", Array.ConvertAll(Rows, row => row.Score.LeaveOneOut)),
            Column.OfNumbers("pareto_k", Array.ConvertAll(Rows, row => row.Score.ParetoShape)),
        ]);
        Map = map;
        ByCell = Fitted;
        if (map is { IsPooled: true })
        {
            using var estimates = new RowEstimates(device, compiled, draws, state.Options.Seed, cancellation);
            estimates.Threshold = ExceedanceThreshold;
            ByCell = PooledEstimates.Of(compiled, estimates, map, Fitted);
        }

        int size = draws.Fields[0].Columns;
        int ofFamily = compiled.FamilyParameters.Count();
        var ends = Enumerable.Range(0, compiled.Categories?.CutCount ?? 0).Concat(Enumerable.Range(size - ofFamily, ofFamily));
        var typical = compiled.OutcomeAt([.. ends.Select(element => draws.FieldElement(element).Average())]);
        var data = responses.ToObservations();
        LogLikelihoodAtMean = responses.Informative.Sum(row =>
            typical.LogDensity(new(data.Y[row], data.Trials[row], data.DetailOf(row)), MeanPredictor(row)) + responses.LogConstant(row));
        Autocorrelation = ResidualAutocorrelation.Of(this, typical);
    }

    public TableRunState State { get; }

    public CompiledRegression Compiled { get; }

    public RegressionModel Model => Compiled.Model;

    public PosteriorDraws Draws { get; }

    /// <summary>One for each of the compiled model's rows.</summary>
    public RowPosterior[] Rows { get; }

    /// <summary>The rate whose exceedance is reported.</summary>
    public double ExceedanceThreshold { get; }

    public Table Fitted { get; }

    public MapCells? Map { get; }

    /// <summary><see cref="Fitted"/>, with a row for each cell of the <see cref="Map"/>.</summary>
    public Table ByCell { get; }

    /// <summary>How many rows' LOO has their own effect integrated out.</summary>
    public int IntegratedRows { get; }

    public Dictionary<string, Table> Effects { get; }

    /// <summary>Those of the rows with a response.</summary>
    public IEnumerable<PointwiseScore> Scores => Compiled.Responses.Informative.Select(row => Rows[row].Score);

    /// <summary>At the posterior mean of the predictors and of the family's own parameters.</summary>
    public double LogLikelihoodAtMean { get; }

    public PredictiveCheck PredictiveCheck { get; }

    public ResidualAutocorrelation? Autocorrelation { get; }

    public Predictor MeanPredictor(int row) =>
        Compiled.PredictorOf(Compiled.Responses, row, Rows[row].Linear.Mean, Rows[row].Presence, Rows[row].Dispersion);

    /// <summary>The reasons to doubt what it says of this response.</summary>
    public IEnumerable<string> Warnings()
    {
        // A term such as a proper autoregression trades its level with the intercept.
        foreach (var term in Compiled.Terms.Where(term => term is { HasFreeLevel: true, IsSlope: false } && Model.Intercept))
        {
            if (Effects[term.Name].Numbers("sd").Average() > 2 * Rows.Average(row => row.Linear.Sd))
            {
                yield return $"The overall level of {term.Name} cannot be told from the intercept, which widens the intervals of both. "
                    + $"To compare areas, use the effect {term.CentredName}, or the rates and exceedance probabilities in fitted.csv, "
                    + "which are not affected.";
            }
        }

        if (Model.StandardErrors is not null && PredictiveCheck.Misfit is { Above: < 0.025 })
        {
            yield return $"{Model.Response.Label} varies more than its standard errors allow, so the intervals are too narrow. "
                + "Add a term with a level for each row, such as (1 | study) or bym2(id).";
        }
    }

    /// <summary>Each row's id, or its number, then the results; those of a dropped row are missing.</summary>
    public static Table InDataOrder(Table data, CompiledRegression model, IReadOnlyList<Column> results)
    {
        int[] positions = [.. Enumerable.Repeat(-1, data.RowCount)];
        foreach (var (position, row) in model.KeptRows.Index())
        {
            positions[row] = position;
        }

        return RowEstimates.Labelled(RowEstimates.RowLabels(model.Model, data), [.. results.Select(column => column.Select(positions))]);
    }
}
