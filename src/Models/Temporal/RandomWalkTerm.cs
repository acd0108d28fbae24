using Tessera.Models.Context;
using Tessera.Models.Temporal;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;

namespace Tessera;

/// <summary>A random walk over the distinct values of a column, which need not be evenly spaced. It sums to zero.</summary>
/// <param name="time">The column of times.</param>
/// <param name="order">1 for a walk in the level, 2 for a smoother walk in the slope.</param>
public sealed class RandomWalkTerm(string time, int order = 1) : Term
{
    private readonly string time = Arguments.NotNull(time);

    internal override string Kind => $"rw{order}";

    internal override IReadOnlyList<string> Columns => [time];

    private protected override CompiledTerm Build(TermContext context)
    {
        var timeline = order is 1 or 2 ? new Timeline(context, time, fewest: order + 1)
            : throw new TesseraInputException($"A random walk cannot have order {order}. Choose 1 or 2.");
        timeline.RequirePrecision(context, order);
        var walk = Differences.Walk(context, timeline.Steps, order);
        var precision = PrecisionOf(context, walk.TypicalSd);
        var (middle, variance) = ChainDiagnostics.Moments(timeline.Steps);
        return new()
        {
            Shape = EffectShape.Curve,
            Levels = new Table().With(timeline.Labelled(timeline.Times)),
            Effect = new(SparseMatrix.Incidence(timeline.Count + 1, [.. Enumerable.Range(0, timeline.Count)])),
            Design = rows => new(Timeline.Design(timeline.Count, Array.ConvertAll(timeline.Read(rows), at => timeline.Walk(at, order)))),
            Priors = [walk.WithInnovation().Scaled(precision)],
            Hyperparameters = [precision],
            Trends =
                order == 1
                    ? []
                    :
                    [
                        [.. timeline.Steps.Select(at => (at - middle) / Math.Sqrt(variance)), 0],
                    ],
            Description =
                $"a random walk of order {order} over {Wording.Count(timeline.Count, "time")}, "
                + $"in steps of {timeline.Describe(timeline.Step)}, that sums to zero",
        };
    }
}
