using System.Text.Json;
using Tessera.Host.Copula;
using Tessera.Host.Files;
using Tessera.Host.Regression;
using Tessera.Host.Runs;
using Tessera.Models.Copula;
using Tessera.Models.Data;
using Tessera.Models.Preparation;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.Latent;

namespace Tessera;

/// <summary>A fitted marginal regression. Its <see cref="FittedModel.Draws"/> are bootstrap replicates.</summary>
public sealed class CopulaFit : FittedModel
{
    private const int MostDraws = 2000;

    internal CopulaFit(CopulaState state, CompiledCopula compiled)
    {
        var (result, margins) = (state.Result, compiled.Margins);
        (State, Compiled, Converged, Warnings) = (state, compiled, true, state.Notes.Warnings);
        Parameters =
        [
            .. compiled.ParameterNames.Zip(
                result.Estimates.Values.Chunk(4),
                (name, row) => new ParameterEstimate(name, row[0], row[1], row[2], row[3])
            ),
        ];
        Profile = new Table().With(Parameters[^1].Name, result.Profile.Column(0)).With("log_likelihood", result.Profile.Column(1));
        Fitted = ResponseFit.InDataOrder(
            state.Data,
            margins,
            [Column.OfNumbers("observed", margins.Responses.Y), .. Means(margins.Design, margins.Responses.Offset)]
        );
    }

    /// <inheritdoc cref="RegressionFit.Model"/>
    public CopulaModel Model => State.Model;

    /// <summary>The coefficients, then the parameters of the dependence.</summary>
    public IReadOnlyList<ParameterEstimate> Parameters { get; }

    /// <summary>The estimator's log likelihood at each value of the last parameter, less the greatest.</summary>
    public Table Profile { get; }

    /// <summary>
    /// Each row's marginal mean and rate, with their intervals. They follow the covariates alone: this model does not smooth.
    /// </summary>
    public Table Fitted { get; }

    internal override CopulaState State { get; }

    /// <summary>A copula has one row for each area, so its cells are its rows.</summary>
    internal MapCells? Map => MapCells.Of(State, [Compiled.Margins]);

    internal CompiledCopula Compiled { get; }

    /// <inheritdoc cref="RegressionFit.this[string]"/>
    public ParameterEstimate this[string name] => Parameters.FirstOrDefault(parameter => parameter.Name == Arguments.NotNull(name))
        ?? throw new KeyNotFoundException($"There is no parameter {Wording.Quote(name)}. {Wording.Suggest(name, Compiled.ParameterNames)}");

    /// <summary>The columns of <see cref="Fitted"/> for new rows, which need the columns on the right of the formula.</summary>
    /// <exception cref="TesseraInputException">A row lacks a predictor, or has a level that the fit does not.</exception>
    public Table Predict(Table rows)
    {
        ArgumentNullException.ThrowIfNull(rows);
        rows = NewRows.Like(State.Data, rows, Model.Margins, new());
        RowSelection.RequirePredictors(Model.Margins, rows, "Fill it in, or remove the row.");
        return RowEstimates.Labelled(
            RowEstimates.RowLabels(Model.Margins, rows),
            Means(Compiled.Margins.DesignFor(rows), Models.Regression.Responses.Unobserved(Model.Margins, rows).Offset)
        );
    }

    internal override void WriteReport(TextWriter writer) => CopulaReport.Write(writer, this);

    internal override IEnumerable<ResultFile> Results() =>
        [
            ParameterFiles.Summary(Parameters),
            ResultFile.Csv(RunFiles.Fitted, Fitted),
            .. RegressionResults.OnMap(Map, Fitted),
            ResultFile.Csv(
                $"{RunFiles.DrawsPrefix}1.csv",
                Parameters.Index().Aggregate(new Table(), (table, one) => table.With(one.Item.Name, State.Result.Draws.Column(one.Index)))
            ),
            ResultFile.Csv(RunFiles.Profile, Profile),
        ];

    internal override void Describe(Utf8JsonWriter json)
    {
        json.WriteStartObject("model");
        RegressionResults.Describe(json, Model.Margins, Compiled.Data.Count, []);
        json.WriteString("dependence", JsonNamingPolicy.KebabCaseLower.ConvertName($"{Model.Dependence}"));
        json.WriteBoolean("as_published", Model.AsPublished);
        json.WriteEndObject();
    }

    private List<Column> Means(Design design, double[] offset)
    {
        var (x, draws, link) = (design.Blocks[0].Incidence.ToDense(), State.Result.Draws, Model.Margins.Family.Likelihood);
        var coefficients = Matrix.Build(Math.Min(draws.Rows, MostDraws), x.Columns, (draw, j) => draws[draw, j]);
        double[] estimate = [.. Parameters.Take(x.Columns).Select(parameter => parameter.Value)];
        double[][] linear = [.. x.Values.Chunk(x.Columns).Select(double[] (row) =>
        {
            double[] sorted = coefficients.Apply(row);
            Array.Sort(sorted);
            return [Vectors.Dot(row, estimate), OrderStatistics.Quantile(sorted, 0.025), OrderStatistics.Quantile(sorted, 0.975)];
        })];
        string[] names = ["mean", "q2.5", "q97.5", "rate", "rate_q2.5", "rate_q97.5"];
        return
        [
            .. names.Select(
                (name, k) => Column.OfNumbers(name, [.. linear.Select((row, i) => link.InverseLink(row[k % 3] + (k < 3 ? offset[i] : 0)))])
            ),
        ];
    }
}
