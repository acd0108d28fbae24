using Tessera.Host.Checks;
using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>A fitted regression: its posterior, its diagnostics, and what it says of each row.</summary>
public sealed class RegressionFit : FittedModel
{
    internal RegressionFit(RegressionState state, CompiledRegression compiled, Device device, CancellationToken cancellation)
    {
        var draws = state.Draws;
        State = state;
        var map = MapCells.Of(state, [compiled]);
        var own = compiled.AllTerms.Any(term => term.Source is not null) ? draws.Only(compiled.Layout.ElementsOf(compiled)) : draws;
        var integrated = IntegratedLoo.ByCavities(compiled, own, state.SettingOn(device, cancellation));
        Response = new(state, compiled, own, map, integrated, device, cancellation);
        var coefficients = compiled.Predictors.SelectMany(predictor => predictor.CoefficientParameters);
        var ofFamily = compiled.FamilyParameters.Select(hyper => hyper.Name);
        Parameters = [.. ParameterSummary.Of(compiled.ParameterNames, coefficients, ofFamily, j => draws.Parameter(j, draws.Count))];
        LogPosterior = new("the log posterior", draws.Parameter(-1, draws.Count));
        Criteria = new(Responses);

        string? doubt = state.DoubtOf([.. Parameters, LogPosterior]);
        Converged = doubt is null;
        Warnings = [.. Caveats().Prepend(doubt).OfType<string>(), .. state.Notes.Warnings];
        state.NoteLimits(Responses, Criteria, Parameters);
    }

    /// <summary>The model that was fitted.</summary>
    public RegressionModel Model => State.Model;

    /// <summary>The coefficients, then the hyperparameters; and then the same for any model of the dispersion.</summary>
    public IReadOnlyList<ParameterSummary> Parameters { get; }

    /// <summary>A row for each row of the data, with the columns of <c>fitted.csv</c>.</summary>
    public Table Fitted => Response.Fitted;

    /// <summary>
    /// Each term's effect at each of its levels, by the term's name; for car and leroux, also centred, as <c>car.centred</c>.
    /// </summary>
    public IReadOnlyDictionary<string, Table> Effects => Response.Effects;

    /// <summary>DIC, WAIC and LOO.</summary>
    public InformationCriteria Criteria { get; }

    /// <summary>Whether the draws are from an approximation. Their diagnostics then say nothing of its error.</summary>
    public bool IsApproximate => State.IsApproximate;

    internal override RegressionState State { get; }

    internal ResponseFit Response { get; }

    internal override IReadOnlyList<ResponseFit> Responses => [Response];

    internal CompiledRegression Compiled => Response.Compiled;

    internal ParameterSummary LogPosterior { get; }

    /// <summary>The parameter of a name.</summary>
    /// <exception cref="KeyNotFoundException">There is none.</exception>
    public ParameterSummary this[string name] => ParameterSummary.Find(Parameters, name);

    /// <summary>
    /// The posterior for new rows, which need the columns on the right of the formula. The result has the columns of
    /// <see cref="Fitted"/> that need no response, and a 95% interval for a new observation.
    /// </summary>
    /// <exception cref="TesseraInputException">A row lacks a predictor, or has a level or id that the fit does not.</exception>
    public Table Predict(Table rows, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(rows);
        return Prediction.Of(Response, rows, cancellation);
    }

    /// <summary>
    /// Rows for <see cref="Predict"/> on a grid over the data's points. Every other predictor is at its median, or its commonest
    /// level; replace those with <c>With</c>.
    /// </summary>
    /// <param name="side">The number of points along the grid's longer side.</param>
    /// <exception cref="TesseraInputException">The model has no term at points, or the side is out of range.</exception>
    public Table Grid(int side = 100) => PredictionGrid.Of([Compiled], side);

    internal override void WriteReport(TextWriter writer) => RegressionReport.Write(writer, this);

    internal override IEnumerable<ResultFile> Results() => RegressionResults.Of(this);

    internal override void Describe(System.Text.Json.Utf8JsonWriter json) => RegressionResults.Describe(json, this);

    /// <summary>The reasons, other than convergence, to doubt the result. A null is a check that found nothing.</summary>
    private IEnumerable<string?> Caveats()
    {
        yield return State.ApproximationWarning();
        foreach (var predictor in Compiled.Predictors)
        {
            yield return PriorInfluence.Warning(predictor, Parameters);
        }

        var unrestricted = Model.Terms.Where(term => term.IsRestricted).Select(term => term.Unrestricted(term.Name));
        yield return RestrictionCheck.Warning(State, Parameters, string.Join(" + ", unrestricted));
        foreach (string warning in Response.Warnings())
        {
            yield return warning;
        }
    }
}
