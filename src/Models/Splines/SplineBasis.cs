using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Splines;

/// <summary>Cubic B-splines on evenly spaced knots over a column's range, continued as straight lines beyond it.</summary>
internal sealed class SplineBasis
{
    private readonly TermContext context;
    private readonly string column;
    private readonly double low, high;
    private readonly int knots;

    public SplineBasis(TermContext context, string column, int knots, int mostKnots)
    {
        double[] values = Variable.Column(column).EvaluateFinite(context.Rows);
        (this.context, this.column, this.knots, low, high) = (context, column, knots, values.Min(), values.Max());
        if (knots < 2 || knots > mostKnots)
        {
            throw new TesseraInputException($"{context.Name} cannot have {knots} knots. Give from 2 to {mostKnots}.");
        }

        if (values.Distinct().Take(3).Count() < 3)
        {
            throw new TesseraInputException($"{context.Name} needs 3 different values of {column} or more. Use a covariate instead.");
        }
    }

    public int Size => knots + 2;

    private Column Fitted => context.Rows.Find(column);

    public static void NoteK(TermContext context, int knots) => context.Setting.Notes.Notice(
        $"k={knots} in {context.Name} was taken as knots={knots}, which gives a cubic P-spline with two more coefficients than mgcv's k.");

    /// <summary>The same as <see cref="Grid"/>, but times keep to whole units, so that each has a label of its own.</summary>
    public IEnumerable<double> CurveGrid(int points) =>
        Fitted.Time is null ? Grid(points) : Grid(points).Select(at => Math.Clamp(Math.Round(at), low, high)).Distinct();

    public Column Labelled(IEnumerable<double> values) => Column.OfTimes(column, [.. values], Fitted.Time);

    public double[] Grid(int points) =>
        [.. Enumerable.Range(0, points).Select(i => i == points - 1 ? high : low + (high - low) * i / (points - 1))];

    public SparseMatrix At(Table rows)
    {
        double[] values = Variable.Column(column).EvaluateFinite(rows);
        if (rows.RowsWhere(row => values[row] < low || values[row] > high) is [_, ..] outside)
        {
            context.Setting.Notes.Notice(
                $"{rows.Locate(outside)}: {column} is outside the fitted range, {Fitted.Show(low)} to {Fitted.Show(high)}. "
                    + $"{context.Name} is continued as a straight line, and its interval there is too narrow."
            );
        }

        var basis = new SparseMatrix.Builder(Size);
        foreach (double value in values)
        {
            double at = (value - low) / (high - low) * (knots - 1), inside = Math.Clamp(at, 0, knots - 1);
            int interval = Math.Min((int)inside, knots - 2);
            double t = inside - interval, s = 1 - t;
            ReadOnlySpan<double> heights = [s * s * s, 3 * t * t * (t - 2) + 4, 3 * s * s * (s - 2) + 4, t * t * t];
            ReadOnlySpan<double> slopes = [-3 * s * s, 3 * t * (3 * t - 4), -3 * s * (3 * s - 4), 3 * t * t];
            for (int k = 0; k < 4; k++)
            {
                basis.Add(interval + k, (heights[k] + (at - inside) * slopes[k]) / 6);
            }

            basis.EndRow();
        }

        return basis.Build();
    }
}
