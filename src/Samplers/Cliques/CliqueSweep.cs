using Tessera.Samplers.Cholesky;

namespace Tessera.Samplers.Cliques;

/// <summary>
/// Changes a batch of precision matrices on a graph, a clique at a time, so that the clique's marginal covariance becomes a given
/// one. With fixed targets that is iterative proportional scaling; with inverse Wishart ones, the G-Wishart's block Gibbs sampler.
/// No n × n matrix is formed: all but two levels are eliminated, and each clique is a correction of low rank to their covariance.
/// </summary>
internal sealed class CliqueSweep
{
    private readonly Device device;
    private readonly LevelPlan levels;
    private readonly List<SweepStage> stages;
    private readonly DeviceMatrix window, corrections, small;

    public CliqueSweep(Workspace memory, CliqueCover cover, int lanes, long longestStage = 500_000_000)
    {
        int[] order = [.. cover.Levels.SelectMany(level => level)], sizes = [.. cover.Levels.Select(level => level.Length), 0];
        var perLevel = cover.CliqueLevels.CountBy(level => level).ToDictionary();
        int largest = cover.Cliques.Max(clique => clique.Length);
        device = memory.Device;
        levels = new(
            cover.Pattern.Upload(memory),
            memory.Upload(order),
            memory.Upload(EliminationTree.Inverse(order)),
            Starts(sizes),
            Starts(sizes.Select(size => size * size)),
            Starts(sizes.Select((_, level) => perLevel.GetValueOrDefault(level)))
        );
        Cliques = new(
            Starts(cover.Cliques.Select(clique => clique.Length)), memory.Upload([.. cover.Cliques.SelectMany(clique => clique)]),
            Starts(cover.Cliques.Select(clique => clique.Length * clique.Length)), memory.Upload(cover.Entries()));
        stages = Stages(cover, longestStage);
        window = memory.Matrix(cover.Width * cover.Width, lanes);
        corrections = memory.Matrix(sizes.Sum(size => size * size), lanes);
        small = memory.Matrix(2 * largest * (largest + cover.Width), lanes);
        Targets = memory.Matrix(Cliques.Entries.Length, lanes);
        Results = memory.Matrix(2, lanes);

        DeviceIndices Starts(IEnumerable<int> counts)
        {
            int total = 0;
            return memory.Upload([0, .. counts.Select(count => total += count)]);
        }
    }

    public CliquePlan Cliques { get; }

    /// <summary>Each clique's covariance, in the order of <see cref="CliqueCover.Entries"/>.</summary>
    public DeviceMatrix Targets { get; }

    /// <summary>Two rows: the log determinant after a sweep, and the furthest that it found a covariance from its target.</summary>
    public DeviceMatrix Results { get; }

    /// <summary>The numbers that a sweep of so many lanes holds.</summary>
    public static double Footprint(CliqueCover cover, int lanes) =>
        (DeviceMatrix.Pad(lanes) | DeviceMatrix.Alignment)
        * (
            Math.Pow(cover.Width, 2)
            + cover.Levels.Sum(level => Math.Pow(level.Length, 2))
            + 4.0 * cover.Cliques.Sum(clique => Math.Pow(clique.Length, 2))
        );

    /// <param name="precision">A row for each entry of the cover's pattern.</param>
    public void Run(in DeviceMatrix precision)
    {
        foreach (var stage in stages)
        {
            device.Run(new ScaleCliques(levels, Cliques, stage, Targets, precision, window, corrections, small, Results));
        }
    }

    /// <summary>Cuts a sweep into launches, each short enough for a display's watchdog and for a stop to be heeded.</summary>
    private static List<SweepStage> Stages(CliqueCover cover, long longestStage)
    {
        int count = cover.Levels.Count;
        var members = cover.Cliques.Zip(cover.CliqueLevels).ToLookup(pair => pair.Second, pair => pair.First.Length);
        List<SweepStage> stages = [new(0, 0, 0)];
        for (int step = 0; step < 2 * count - 1; step++)
        {
            int level = Math.Abs(step - (count - 1));
            long size = cover.Levels[level].Length + (level + 1 < count ? cover.Levels[level + 1].Length : 0);
            long cost = 4 * size * size * (step < count - 1 ? size : 3 * size + members[level].Sum());
            if (stages[^1].Cost > 0 && stages[^1].Cost + cost > longestStage)
            {
                stages.Add(new(step, step, 0));
            }

            stages[^1] = new(stages[^1].First, step + 1, stages[^1].Cost + cost);
        }

        return stages;
    }
}

/// <summary>
/// Some steps of a sweep. The first steps eliminate the levels from the last back to the second, and the rest scale each level's
/// cliques in turn.
/// </summary>
internal readonly record struct SweepStage(int First, int End, long Cost);

/// <param name="Pattern">See <see cref="CliqueCover.Pattern"/>.</param>
/// <param name="Order">The nodes, level after level.</param>
/// <param name="Position">Each node's place in that.</param>
/// <param name="Starts">Where each level begins in it. An empty level follows the last.</param>
/// <param name="SquareStarts">The same for squares of the levels' sizes.</param>
/// <param name="FirstClique">Each level's.</param>
internal readonly record struct LevelPlan(
    DeviceSparse Pattern,
    DeviceIndices Order,
    DeviceIndices Position,
    DeviceIndices Starts,
    DeviceIndices SquareStarts,
    DeviceIndices FirstClique
);

/// <summary>Each clique's nodes, and its entries in the pattern.</summary>
internal readonly record struct CliquePlan(
    DeviceIndices MemberStarts,
    DeviceIndices Members,
    DeviceIndices EntryStarts,
    DeviceIndices Entries
);
