using System.Text.Json;

namespace Tessera;

/// <summary>
/// A fitted joint model. With several responses, each one's names and columns begin with its own, as in <c>a.Intercept</c>.
/// </summary>
public sealed class JointFit : FittedModel
{
    internal JointFit(JointState state, CompiledJoint compiled, Device device, CancellationToken cancellation)
    {
        var draws = state.Draws;
        (State, Compiled) = (state, compiled);
        string[] coefficients = [.. compiled.Parts.SelectMany(part => part.Model.CoefficientNames.Select(name => part.Prefix + name))];
        var dispersions = compiled.Parts.SelectMany(part => part.Model.Hyperparameters.Select(hyper => part.Prefix + hyper.Name));
        Parameters = [.. ParameterSummary.Of(compiled.ParameterNames, coefficients, dispersions, j => draws.Parameter(j, draws.Count))];
        LogLikelihood = new("the log likelihood", draws.Parameter(-1, draws.Count));
        var map = MapCells.Of(state, compiled.Responses);
        Responses =
        [
            .. compiled.Responses.Select(response => new ResponseFit(
                state,
                response,
                draws.Only(compiled.ElementsOf(response)),
                map,
                IntegratedLoo.ByConditionals(compiled, response, draws, device),
                device,
                cancellation
            )),
        ];
        (Fitted, Effects, Criteria) = (
            SideBySide(response => response.Fitted),
            Responses.SelectMany(response => response.Effects).ToDictionary(),
            new(Responses)
        );

        string? doubt = Convergence.Doubt([.. Parameters, LogLikelihood], draws.Count);
        var influences = compiled.Parts.Select(part =>
            PriorInfluence.Warning(
                [.. part.Model.CoefficientNames.Select(name => this[part.Prefix + name])],
                part.Model.CoefficientPrior
            )
        );
        var levels = Responses.Where(_ => compiled.Term is McarTerm).Select(response => response.LooseLevel(response.Compiled.Terms[0]));
        Converged = doubt is null;
        string? restriction = RestrictionCheck.Warning(state, Parameters, "it with restricted=false");
        Warnings = [.. influences.Prepend(doubt).Append(restriction).Concat(levels).OfType<string>(), .. state.Notes.Warnings];
        state.NoteLimits(Responses, Criteria);
    }

    /// <inheritdoc cref="RegressionFit.Model"/>
    public JointModel Model => State.Model;

    /// <summary>Each predictor's coefficients and dispersion; then the joint term's variances, correlations and other parameters.</summary>
    public IReadOnlyList<ParameterSummary> Parameters { get; }

    /// <inheritdoc cref="RegressionFit.Fitted"/>
    public Table Fitted { get; }

    /// <summary>Each predictor's spatial effect in each area, by a name such as <c>mcar.a</c>.</summary>
    public IReadOnlyDictionary<string, Table> Effects { get; }

    /// <summary>DIC, WAIC and LOO, over all the responses. LOO leaves out one response of one row at a time.</summary>
    public InformationCriteria Criteria { get; }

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
            RegressionResults.Describe(json, model, response.Compiled.Rows.RowCount, JointReport.Priors(response.Compiled));
            json.WriteString("zero", model.Zero?.ToString());
            json.WriteFinite("exceedance_threshold", response.Compiled.ExceedanceThreshold);
            new InformationCriteria([response]).Describe(json);
            RegressionResults.DescribeResiduals(json, response);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteEndObject();
        Criteria.Describe(json);
    }

    /// <summary>Each response's table, after the one column of labels that they share.</summary>
    private Table SideBySide(Func<ResponseFit, Table> tableOf)
    {
        var tables = Responses.Select(tableOf).ToList();
        var joined = RowEstimates.Labelled(
            [tables[0].Columns[0]],
            [
                .. tables
                    .Zip(Responses)
                    .SelectMany(own =>
                        own.First.Columns.Skip(1)
                            .Select(column =>
                                tables.Count == 1 ? column : column.Rename($"{own.Second.Model.Response.Label}.{column.Name}")
                            )
                    ),
            ]
        );
        return new(joined.Columns, joined.Source, joined.Lines) { Notices = [.. tables.SelectMany(table => table.Notices).Distinct()] };
    }
}
