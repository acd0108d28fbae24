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

    /// <summary>The order of the random walk over time, in types 2 and 4 and the sum: 1 by default, or 2 for a smoother one.</summary>
    public int Order { get; init; } = 1;

    /// <summary>
    /// The prior of a second precision: the Kronecker sum's over time, or that of the areas' linear trends in a second-order type 2 or 4.
    /// Give this or <see cref="TimeSd"/>.
    /// </summary>
    public Prior? TimePrecision { get; init; }

    /// <summary>The same prior, for a standard deviation.</summary>
    public Prior? TimeSd { get; init; }

    private readonly string id = Arguments.NotNull(id);
    private readonly string time = Arguments.NotNull(time);

    internal override string Kind => "spacetime";

    internal override IReadOnlyList<string> Columns => [id, time];

    internal override string NodeColumn => id;

    private protected override IEnumerable<(string Name, object? Value)> Settings =>
    [
        ("type", Type == SpaceTimeType.Sum ? "sum" : (int)Type),
        ("order", Order == 1 ? null : Order),
        ("time_precision", TimePrecision),
        ("time_sd", TimeSd),
    ];

    private protected override CompiledTerm Build(TermContext context)
    {
        RequireSettings();
        var (graph, timeline) = (context.Graph, new Timeline(context, time, fewest: Order + 1));
        timeline.RequirePrecision(context, Order);
        MemoryBudget.Require(
            500.0 * graph.NodeCount * timeline.Count,
            $"{context.Name}, at {Wording.Count(timeline.Count, "time")},",
            "Group the times."
        );
        var fields = new SpaceTimeFields(
            context, timeline, sd => PrecisionOf(context, sd), sd => PrecisionOf(context, sd, "time_precision", TimePrecision, TimeSd));
        var field = Type == SpaceTimeType.Sum ? fields.Sum(Order) : fields.Product(Type, Order);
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
            Trends = field.Trends,
            Description = field.Description,
        };
    }

    private void RequireSettings()
    {
        if (Order is not (1 or 2) || (Order == 2 && Type is SpaceTimeType.Independent or SpaceTimeType.Spatial))
        {
            throw new TesseraInputException($"{this} cannot be built. Its order is 1 or 2, and only types 2, 4 and sum have one.");
        }

        if (Type != SpaceTimeType.Sum && Order == 1 && (TimePrecision ?? TimeSd) is not null)
        {
            throw new TesseraInputException($"{this} cannot be built. Only type=sum and order=2 have a precision for time.");
        }
    }
}
