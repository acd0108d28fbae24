using Tessera.Models.Context;
using Tessera.Models.SpaceTime;
using Tessera.Models.Temporal;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>How an interaction of space and time is smoothed. The first four are Knorr-Held's (2000) types.</summary>
public enum SpaceTimeType
{
    /// <summary>Type 1: not at all.</summary>
    Independent = 1,

    /// <summary>Type 2: each area has its own random walk.</summary>
    Temporal = 2,

    /// <summary>Type 3: each time has its own intrinsic autoregression.</summary>
    Spatial = 3,

    /// <summary>Type 4: neighbours have similar random walks.</summary>
    Inseparable = 4,

    /// <summary>The Kronecker sum: one precision smooths over space and another over time. It includes the main effects.</summary>
    Sum = 5,
}

/// <summary>
/// An effect for each area at each time. Types 2 to 4 sum to zero along whatever they smooth, so they are meant to go
/// with main effects of space and time.
/// </summary>
/// <param name="id">The column that names each row's node.</param>
/// <param name="time">The column of times.</param>
public sealed class SpaceTimeTerm(string id, string time) : Term
{
    /// <summary>How it is smoothed.</summary>
    public SpaceTimeType Type { get; init => field = Arguments.Defined(value, nameof(Type)); } = SpaceTimeType.Inseparable;

    /// <summary>For the Kronecker sum, the prior of the precision over time. Give this or <see cref="TimeSd"/>.</summary>
    public Prior? TimePrecision { get; init; }

    /// <summary>For the Kronecker sum, the prior of the standard deviation over time.</summary>
    public Prior? TimeSd { get; init; }

    private readonly string id = Arguments.NotNull(id);
    private readonly string time = Arguments.NotNull(time);

    internal override string Kind => "spacetime";

    internal override IReadOnlyList<string> Columns => [id, time];

    internal override string NodeColumn => id;

    private protected override IEnumerable<(string Name, object? Value)> Settings =>
        [("type", Type == SpaceTimeType.Sum ? "sum" : (int)Type), ("time_precision", TimePrecision), ("time_sd", TimeSd)];

    private protected override CompiledTerm Build(TermContext context)
    {
        if (!Enum.IsDefined(Type) || (Type != SpaceTimeType.Sum && (TimePrecision ?? TimeSd) is not null))
        {
            throw new TesseraInputException(
                $"{this} cannot be built. Its type is 1, 2, 3, 4 or sum, and only sum has a precision for time."
            );
        }

        var (graph, timeline) = (context.Graph, new Timeline(context, time, fewest: 2));
        timeline.RequirePrecision(context, order: 1);
        MemoryBudget.Require(
            500.0 * graph.NodeCount * timeline.Count,
            $"{context.Name}, at {Wording.Count(timeline.Count, "time")},",
            "Group the times."
        );
        var field =
            Type == SpaceTimeType.Sum
                ? SpaceTimeFields.Sum(
                    context,
                    timeline,
                    sd => PrecisionOf(context, sd),
                    sd => PrecisionOf(context, sd, "time_precision", TimePrecision, TimeSd)
                )
                : SpaceTimeFields.Product(context, timeline, Type, sd => PrecisionOf(context, sd));
        var cells = Enumerable.Range(0, timeline.Count * graph.NodeCount).ToList();
        return new()
        {
            Shape = EffectShape.MapsOverTime,
            Levels = new Table()
                .With(id, cells.Select(cell => graph.Ids[cell % graph.NodeCount]))
                .With(timeline.Labelled(cells.Select(cell => timeline.Times[cell / graph.NodeCount]))),
            Effect = new(field.Cells.SelectRows(cells)),
            Design = rows =>
            {
                double[] times = timeline.Read(rows);
                rows.Refuse(
                    row => field.Unseen is null && timeline.Find(times[row]) is null,
                    row =>
                        $"{context.Name} of type sum cannot be carried to {time} = {rows.Find(time).Cell(row)}. "
                        + "Add such rows to the data with a blank response, and fit again."
                );
                var forecasts = context
                    .Nodes(rows, id)
                    .Select(
                        (node, row) =>
                        {
                            var (weights, variance) = timeline.Find(times[row]) is { } known
                                ? Forecast.Exactly(known)
                                : field.Unseen!(times[row], node);
                            return new Forecast(weights.Select(entry => (entry.Time * graph.NodeCount + node, entry.Weight)), variance);
                        }
                    );
                return new(Timeline.Design(cells.Count, [.. forecasts]).Times(field.Cells));
            },
            Priors = [field.Prior with { Map = graph.Adjacency }],
            Hyperparameters = field.Hyperparameters,
            Description = field.Description,
        };
    }
}
