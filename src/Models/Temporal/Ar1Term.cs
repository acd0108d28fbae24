using Tessera.Models.Context;
using Tessera.Models.Priors;
using Tessera.Models.Temporal;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>
/// A stationary autoregression over the distinct values of a column, which need not be evenly spaced. Reports <c>ar1.sd</c>, the sd of
/// one value, and <c>ar1.rho</c>, the correlation over one step.
/// </summary>
/// <param name="time">The column of times.</param>
public sealed class Ar1Term(string time) : Term
{
    /// <summary>Each length of gap has weights of its own.</summary>
    private const int MostGaps = 2000;

    private readonly string time = Arguments.NotNull(time);

    /// <summary>
    /// The beta prior of ρ, stretched over its range: from −1 to 1, or from 0 if the times lie on no grid. Uniform by default.
    /// </summary>
    public Prior? Rho { get; init; }

    internal override string Kind => "ar1";

    internal override IReadOnlyList<string> Columns => [time];

    private protected override IEnumerable<(string Name, object? Value)> Settings => [("rho", Rho)];

    private protected override CompiledTerm Build(TermContext context)
    {
        var timeline = new Timeline(context, time, fewest: 2);
        timeline.RequirePrecision(context, order: 1);
        var process = new Autoregression(timeline, UsualGap(timeline, context.Rows));
        var precision = process.Precision();
        if (precision.Parts.Count > 2 * MostGaps)
        {
            throw new TesseraInputException(
                $"{context.Name} has over {MostGaps} different gaps between values of {time}. Round the times.");
        }

        var scale = ScalePrior.Choose(Precision, Sd, context.DefaultScale, context.Name, typicalSd: 1);
        var sd = ModelHyperparameter.Sd($"{context.Name}.sd", scale, context.StartingSd);
        var share = ModelHyperparameter.Proportion($"{context.Name}.rho", Rho ?? Prior.Beta(1, 1));
        var rho = share with
        {
            Unbounded = share.Unbounded with { Start = 1 },
            Report = logit => process.Rho(logit).Value,
            PriorText = share.PriorText + (process.IsOnGrid ? ", stretched from -1 to 1" : ""),
        };
        return new()
        {
            Shape = EffectShape.Curve,
            Levels = new Table().With(timeline.Labelled(timeline.Times)),
            Effect = new(SparseMatrix.Identity(timeline.Count)),
            Design = rows =>
            {
                double[] fresh = NewPositions(rows);
                int[] places = [.. timeline.Read(rows).Select(at => PlaceOf(process.PositionOf(at), fresh))];
                return new(SparseMatrix.Incidence(timeline.Count + fresh.Length, places));
            },
            Priors = [new(timeline.Count, precision, [sd.Unbounded, rho.Unbounded]) { NoiseLikePrecision = 0 }],
            Hyperparameters = [sd, rho],
            Extend = rows => NewPositions(rows) is [_, ..] fresh
                ? (values, theta, nextStream) => process.Extend(values, theta, fresh, new HostRandom(nextStream()))
                : null,
            Description = $"a stationary autoregression over {Wording.Count(timeline.Count, "time")}, "
                + $"whose correlation is rho over a step of {timeline.Describe(process.Step)}",
        };

        int PlaceOf(double position, double[] fresh) => Array.BinarySearch(process.Positions, position) is >= 0 and int fitted
            ? fitted
            : timeline.Count + Array.BinarySearch(fresh, position);

        double[] NewPositions(Table rows)
        {
            double[] times = timeline.Read(rows);
            rows.Refuse(
                row => !process.Reaches(times[row]),
                row => $"{time} = {rows.Find(time).Cell(row)} is not a whole number of steps of {timeline.Describe(process.Step)} from the "
                    + $"times of {context.Name}. Round it.");
            return [.. times.Select(process.PositionOf).Except(process.Positions).Order()];
        }
    }

    /// <summary>The levels of a by= factor may be seen at different times, whose gaps together are shorter than any level's.</summary>
    private double UsualGap(Timeline timeline, Table rows)
    {
        if (!IsByFactor(rows))
        {
            return timeline.Step;
        }

        var series = timeline.Read(rows).Zip(rows.Find(By!).Text).GroupBy(row => row.Second, row => row.First);
        double[] gaps = [.. series.SelectMany(times => TimeGaps.Of([.. times.Distinct().Order()]))];
        return gaps.Length == 0 ? timeline.Step : TimeGaps.Median(gaps);
    }
}
