using System.Text.Json;
using Tessera.Host.Checks;
using Tessera.Host.Files;
using Tessera.Host.Joint;
using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Models.Data;
using Tessera.Models.Joint;
using Tessera.Models.Regression;

namespace Tessera;

/// <summary>
/// A fitted joint model. With several responses, each one's names and columns begin with its own, as in <c>a.Intercept</c>.
/// </summary>
public sealed class JointFit : FittedModel
{
    internal JointFit(JointState state, CompiledJoint compiled, Device device, CancellationToken cancellation)
    {
        var draws = state.Draws;
        State = state;
        Compiled = compiled;
        var coefficients = compiled.Parts.SelectMany(part => part.Model.CoefficientParameters);
        var dispersions = compiled.Responses.SelectMany(response => response.FamilyParameters).Select(hyper => hyper.Name);
        Parameters = [.. ParameterSummary.Of(compiled.ParameterNames, coefficients, dispersions, j => draws.Parameter(j, draws.Count))];
        LogLikelihood = new("the log likelihood", draws.Parameter(-1, draws.Count));

        var map = MapCells.Of(state, compiled.Responses);
        Responses = Array.ConvertAll(compiled.Responses, Summarise);
        Fitted = SideBySide(response => response.Fitted);
        Effects = Responses.SelectMany(response => response.Effects).ToDictionary();
        Criteria = new(Responses);

        string? doubt = state.DoubtOf([.. Parameters, LogLikelihood]);
        Converged = doubt is null;
        Warnings = [.. Caveats().Prepend(doubt).OfType<string>(), .. state.Notes.Warnings];
        state.NoteLimits(Responses, Criteria, Parameters);

        ResponseFit Summarise(CompiledRegression response)
        {
            MemoryBudget.Reclaim();
            var own = draws.Only(compiled.Layout.ElementsOf(response));

            // With no share of a joint term or of another's, a response's posterior is that of a regression of its own.
            IntegratedScores? integrated = null;
            if (response.Terms.Any(term => term.IsJoint))
            {
                integrated = IntegratedLoo.ByConditionals(compiled, response, draws, device);
            }
            else if (!compiled.Responses.SelectMany(one => one.AllTerms).Any(term => term.Source is not null))
            {
                integrated = IntegratedLoo.ByCavities(response, own, state.SettingOn(device, cancellation));
            }

            return new(state, response, own, map, integrated, device, cancellation);
        }
    }

    /// <inheritdoc cref="RegressionFit.Model"/>
    public JointModel Model => State.Model;

    /// <summary>
    /// Each predictor's coefficients and hyperparameters; then the joint term's variances, correlations and other parameters.
    /// </summary>
    public IReadOnlyList<ParameterSummary> Parameters { get; }

    /// <inheritdoc cref="RegressionFit.Fitted"/>
    public Table Fitted { get; }

    /// <summary>Each predictor's effects, by such names as <c>mcar.a</c>, <c>mcar.a.centred</c> and <c>a.bym2</c>.</summary>
    public IReadOnlyDictionary<string, Table> Effects { get; }

    /// <summary>DIC, WAIC and LOO, over all the responses. LOO leaves out one response of one row at a time.</summary>
    public InformationCriteria Criteria { get; }

    /// <inheritdoc cref="RegressionFit.IsApproximate"/>
    public bool IsApproximate => State.IsApproximate;

    internal override JointState State { get; }

    internal override IReadOnlyList<ResponseFit> Responses { get; }

    internal CompiledJoint Compiled { get; }

    internal ParameterSummary LogLikelihood { get; }

    /// <inheritdoc cref="RegressionFit.this[string]"/>
    public ParameterSummary this[string name] => ParameterSummary.Find(Parameters, name);

    /// <inheritdoc cref="RegressionFit.Predict"/>
    public Table Predict(Table rows, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(rows);
        return SideBySide(response => Prediction.Of(response, rows, cancellation));
    }

    /// <inheritdoc cref="RegressionFit.Grid"/>
    public Table Grid(int side = 100) => PredictionGrid.Of(Compiled.Responses, side);

    internal override void WriteReport(TextWriter writer) => JointReport.Write(writer, this);

    internal override IEnumerable<ResultFile> Results() =>
        RegressionResults.Of(
            this, Parameters, ("log_likelihood__", LogLikelihood), Fitted, SideBySide(response => response.ByCell), Effects);

    internal override void Describe(Utf8JsonWriter json)
    {
        json.WriteStartObject("model");
        json.WriteString("joint", Compiled.Term?.ToString());
        json.WriteStrings("priors", Compiled.Priors);
        json.WriteStartArray("responses");
        foreach (var (model, response) in Model.Responses.Zip(Responses))
        {
            json.WriteStartObject();
            RegressionResults.Describe(json, model, response.Compiled.Rows.RowCount, response.Compiled.AllPriors);
            json.WriteString("zero", model.Zero?.ToString());
            json.WriteFinite("exceedance_threshold", response.ExceedanceThreshold);
            new InformationCriteria([response]).Describe(json);
            RegressionResults.DescribeResiduals(json, response);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
        RegressionResults.DescribeMethod(json, State);
        Criteria.Describe(json);
    }

    /// <summary>The reasons, other than convergence, to doubt the result. A null is a check that found nothing.</summary>
    private IEnumerable<string?> Caveats() =>
    [
        State.ApproximationWarning(),
        .. Compiled.Parts.Select(part => PriorInfluence.Warning(part.Model, Parameters)),
        RestrictionCheck.Warning(State, Parameters, "it with restricted=false, or with icar() for rhz()"),
        .. Responses.SelectMany(response => response.Warnings()),
    ];

    /// <summary>Each response's table, after the labels and coordinates that they share.</summary>
    private Table SideBySide(Func<ResponseFit, Table> tableOf)
    {
        var tables = Responses.Select(tableOf).ToList();
        List<Column> labels = [tables[0].Columns[0]];
        List<Column> results = [];
        List<Column> times = [];
        foreach (var (table, response) in tables.Zip(Responses))
        {
            var coordinates = RowEstimates.Coordinates(response.Model).ToHashSet();
            foreach (var column in table.Columns.Skip(1))
            {
                if (coordinates.Contains(column.Name))
                {
                    labels.Add(column);
                }
                else if (column.Time is not null)
                {
                    times.Add(column);
                }
                else
                {
                    results.Add(column.Rename(response.Compiled.Prefix + column.Name));
                }
            }
        }

        var joined = RowEstimates.Labelled(labels.DistinctBy(label => label.Name), [.. results, .. times.DistinctBy(time => time.Name)]);
        return new(joined.Columns, joined.Source, joined.Lines) { Notices = [.. tables.SelectMany(table => table.Notices).Distinct()] };
    }
}
