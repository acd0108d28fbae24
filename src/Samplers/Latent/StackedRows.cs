using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Latent;

/// <summary>
/// The predictors of all a table's groups as one long vector, so that a route has one design. Where a group's first two predictors
/// are entangled, its rows may be followed by a set that holds their sum. Weights on the three make any 2 × 2 curvature.
/// </summary>
internal sealed class StackedRows
{
    private readonly List<(int FirstRow, LinearPredictor Predictor)> placed = [];
    private readonly List<int> firstRows = [0];

    public StackedRows(LatentModel model, bool withSums)
    {
        Groups = [.. model.Tables];
        foreach (var group in Groups)
        {
            int row = firstRows[^1];
            foreach (var predictor in group.Predictors)
            {
                placed.Add((row, predictor));
                row += group.Count;
            }

            if (withSums && group.Likelihood.HasCrossCurvature)
            {
                placed.AddRange(group.Predictors.Take(2).Select(predictor => (row, predictor)));
                row += group.Count;
            }

            firstRows.Add(row);
        }
    }

    public IReadOnlyList<TableGroup> Groups { get; }

    public int Count => firstRows[^1];

    /// <summary>From a draw's coefficients to all the rows, less their offsets.</summary>
    public Design Design => field ??= placed is [var only] ? only.Predictor.Design : Stack();

    /// <summary>Whether every log density is quadratic in its predictor, so that one expansion is exact.</summary>
    public bool IsQuadratic => Groups.All(group => group.Likelihood.IsQuadratic);

    public Range RowsOf(int group) => firstRows[group]..firstRows[group + 1];

    /// <summary>One group's share of a matrix that has a row for each of these; one with no rows stays so.</summary>
    public DeviceMatrix Slice(in DeviceMatrix all, int group) =>
        all.Rows == 0 ? all : all.SliceRows(firstRows[group], firstRows[group + 1] - firstRows[group]);

    /// <summary>A value near the data for each row, less its offset.</summary>
    public double[] Start()
    {
        var start = new double[Count];
        foreach (var (firstRow, predictor) in placed)
        {
            var own = start.AsSpan(firstRow, predictor.Data.Count);
            Vectors.AddScaled(own, 1, predictor.Start);
            Vectors.AddScaled(own, -1, predictor.Data.Offset);
        }

        return start;
    }

    private Design Stack()
    {
        var uses = placed.SelectMany(one => one.Predictor.Design.Blocks.Zip(
            one.Predictor.FirstColumns,
            (block, firstColumn) => (one.FirstRow, FirstColumn: firstColumn, Block: block)));

        List<DesignBlock> blocks = [];
        foreach (var ofColumns in uses.Where(use => use.Block.Size > 0).GroupBy(use => use.FirstColumn).OrderBy(same => same.Key))
        {
            var entries = ofColumns.SelectMany(use => use.Block.Incidence.Entries(down: use.FirstRow, across: 0));
            blocks.Add(ofColumns.First().Block.Map(incidence => SparseAlgebra.FromEntries(Count, incidence.ColumnCount, entries)));
        }

        return new(blocks);
    }
}
