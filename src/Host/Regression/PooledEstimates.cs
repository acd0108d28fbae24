using Tessera.Models.Data;
using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Pointwise;

namespace Tessera.Host.Regression;

/// <summary>The columns of <c>fitted.csv</c> for the cells of a map, where a cell may have several rows.</summary>
internal static class PooledEstimates
{
    /// <param name="model">The response's model.</param>
    /// <param name="estimates">Its draws.</param>
    /// <param name="map">The cells.</param>
    /// <param name="fitted">The results for each of the user's rows. The pooled table has the same columns.</param>
    public static Table Of(CompiledRegression model, RowEstimates estimates, MapCells map, Table fitted)
    {
        // A cell whose rows were all dropped has no group, and no results.
        var positions = model.KeptRows.Index().ToDictionary(row => row.Item, row => row.Index);
        List<RowGroup> groups = [];
        var groupOfCell = new int[map.Cells.Length];
        foreach (var (index, cell) in map.Cells.Index())
        {
            int[] rows = [.. cell.Rows.Where(positions.ContainsKey).Select(row => positions[row])];
            groupOfCell[index] = rows.Length == 0 ? -1 : groups.Count;
            if (rows.Length > 0)
            {
                groups.Add(GroupOf(model, rows));
            }
        }

        var table = fitted.SelectRows(map.FirstRows);
        foreach (var column in Columns(model, estimates, groups, fitted.SelectRows(model.KeptRows)))
        {
            table = table.With(column.Select(groupOfCell));
        }

        return table;
    }

    /// <summary>Rates are weighted by exposure and by trials. Counts are added up, and measurements are averaged.</summary>
    private static RowGroup GroupOf(CompiledRegression model, int[] rows)
    {
        var responses = model.Responses;
        bool hasExposure = model.Model.Family.Link == "log";
        double[] shares = Array.ConvertAll(rows, row => responses.Trials[row] * (hasExposure ? Math.Exp(responses.Offset[row]) : 1));
        if (shares.Sum() == 0)
        {
            Array.Fill(shares, 1);
        }

        Vectors.Scale(shares, 1 / shares.Sum());
        double each = IsCounted(model) ? 1 : 1.0 / rows.Length;
        return new(rows, shares, Array.ConvertAll(rows, row => each * responses.Trials[row]));
    }

    private static bool IsCounted(CompiledRegression model) => model.Model.Family.IsDiscrete && model.Categories is null;

    private static List<Column> Columns(CompiledRegression model, RowEstimates estimates, List<RowGroup> groups, Table byRow)
    {
        var pooled = estimates.Pool(groups);
        var average = AveragedDesign(model.Design, groups);
        return
        [
            Combined("observed", values => IsCounted(model) ? values.Sum() : values.Average()),
            .. EstimateColumns.OfResponse(Array.ConvertAll(pooled, group => group.Mean), trials: _ => 1),
            .. EstimateColumns.OfRate(Array.ConvertAll(pooled, group => group.Rate)),
            .. EstimateColumns.OfLinearPredictor(estimates.Moments(average)),
            .. RowEstimates.ProbabilityNames(model).Select(name => Combined(name, values => values.Average())),
            Combined("elpd_loo", values => values.Any(double.IsFinite) ? values.Where(double.IsFinite).Sum() : double.NaN),
            Combined("pareto_k", values => values.Max()),
            .. estimates.SpatialColumns(average),
        ];

        Column Combined(string name, Func<double[], double> combine)
        {
            double[] values = byRow.Find(name).Numbers;
            return Column.OfNumbers(name, [.. groups.Select(group => combine(Array.ConvertAll(group.Rows, row => values[row])))]);
        }
    }

    /// <summary>A row for each group: the weighted average of its rows' predictors.</summary>
    private static Design AveragedDesign(Design design, List<RowGroup> groups)
    {
        var entries = groups.SelectMany((group, k) => group.Rows.Zip(group.RateWeights, (row, weight) => (k, row, weight)));
        var averaging = SparseAlgebra.FromEntries(groups.Count, design.Rows, entries);
        return new([.. design.Blocks.Select(block => block.Map(incidence => averaging.Times(incidence)))]);
    }
}
