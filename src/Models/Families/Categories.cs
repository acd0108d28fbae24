using Tessera.Samplers.Algebra;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>The ordered values of an ordinal response: logit P(y ≤ the k-th value) = the k-th cut − η.</summary>
internal sealed class Categories
{
    private const int Most = 30;

    private readonly double[] startingCuts;

    public Categories(string response, double[] y, double threshold, Notes notes)
    {
        Values = [.. y.Distinct().Order()];
        if (Values.Length is < 2 or > Most)
        {
            throw new TesseraInputException(
                $"{response} has {Wording.Count(Values.Length, "different value")}, and the ordinal family takes "
                    + $"from 2 to {Most}. {(Values.Length < 2 ? "Check the column." : "Merge some, or choose another family.")}"
            );
        }

        if (!(threshold > Values[0] && threshold < Values[^1]))
        {
            throw new TesseraInputException(
                $"The exceedance threshold is a mean category, so give one between {Wording.Exact(Values[0])} and {Wording.Exact(Values[^1])}."
            );
        }

        notes.Notice(
            $"The categories of {response}, with their counts: {string.Join(", ", Values.Select(value => $"{Wording.Exact(value)} ({y.AsSpan().Count(value)})"))}."
        );
        startingCuts = [.. Values[..^1].Select(top => Math.Log((double)y.Count(value => value <= top) / y.Count(value => value > top)))];
    }

    public double[] Values { get; }

    public int CutCount => Values.Length - 1;

    public IEnumerable<string> CutNames => Enumerable.Range(1, CutCount).Select(k => $"ordinal.cut{k}");

    /// <summary>The rows of <see cref="OrdinalDensity"/>, for a design whose first coefficients are the cuts.</summary>
    public LikelihoodRows Expand(LikelihoodRows plain)
    {
        int[] category = Array.ConvertAll(plain.Data.Y, y => Array.IndexOf(Values, y));
        var sides = (from row in Enumerable.Range(0, category.Length)
                     from cut in Enumerable.Range(category[row] - 1, 2)
                     where cut >= 0 && cut < CutCount
                     select (Row: row, Cut: cut)).ToList();
        var gaps = Enumerable.Range(1, CutCount - 1).ToList();
        var cuts = sides.Select((side, i) => (i, side.Cut, -1.0))
            .Concat(gaps.SelectMany(k => new[] { (sides.Count + k - 1, k, 1.0), (sides.Count + k - 1, k - 1, -1.0) }));

        // Only a fold of the data can lack a category. Half an observation then keeps its cuts in order.
        double[] weights = [.. category.Select((_, row) => plain.Data.DetailOf(row).Weight)];
        RowDetail[] details = [.. sides.Select(side => plain.Data.DetailOf(side.Row)), .. gaps.Select(_ => RowDetail.Plain)];
        return new(
            new(
                [.. sides.Select(side => side.Cut < category[side.Row] ? 1.0 : 0), .. gaps.Select(_ => OrdinalDensity.Gap)],
                [.. sides.Select(_ => 1.0),
                    .. gaps.Select(k => category.Contains(k) ? weights.Where((_, row) => category[row] == k).Sum() : 0.5)],
                [.. sides.Select(side => plain.Data.Offset[side.Row]), .. gaps.Select(_ => 0.0)])
            {
                Details = plain.Data.Details is null ? null : details,
            },
            [.. sides.Select(side => -startingCuts[side.Cut]), .. gaps.Select(k => startingCuts[k] - startingCuts[k - 1])],
            SparseAlgebra.FromEntries(
                sides.Count + gaps.Count,
                plain.Covariates.ColumnCount,
                plain.Covariates.SelectRows(sides.Select(side => side.Row)).Entries().Concat(cuts)
            ),
            [.. sides.Select(side => plain.Rows[side.Row])]
        );
    }
}
