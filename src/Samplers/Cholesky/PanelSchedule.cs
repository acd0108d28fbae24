using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Cholesky;

/// <summary>Independent tasks for one launch. Each is a run of panels, and a range of their rows.</summary>
internal readonly record struct PanelTasks(DeviceIndices Fields, long Cost, int Members)
{
    public const int FieldCount = 4;

    public WorkGrid Grid(int lanes) => new(Fields.Length / FieldCount, lanes, Cost, Members);

    [MethodImpl(Inline)]
    public int FirstPanel<T>(int task) where T : struct, ILane<T> => T.Read(Fields, FieldCount * task);

    [MethodImpl(Inline)]
    public int EndPanel<T>(int task) where T : struct, ILane<T> => T.Read(Fields, FieldCount * task + 1);

    [MethodImpl(Inline)]
    public int FirstRow<T>(int task) where T : struct, ILane<T> => T.Read(Fields, FieldCount * task + 2);

    [MethodImpl(Inline)]
    public int EndRow<T>(int task) where T : struct, ILane<T> => T.Read(Fields, FieldCount * task + 3);
}

/// <summary>
/// The order of work on a factor. Each small subtree is one task, which keeps it in cache; the panels above those go
/// level by level, since a panel needs only its descendants.
/// </summary>
internal sealed class PanelSchedule
{
    private readonly Workspace memory;
    private readonly FactorLayout layout;
    private readonly int largestSubtree;

    public PanelSchedule(Workspace memory, FactorLayout layout)
    {
        (this.memory, this.layout) = (memory, layout);

        // A GPU's group goes through a subtree slowly, so it gets smaller ones. A first task must hold its panel's diagonal.
        bool isForThreads = memory.Device.Cut.IsForThreads;
        largestSubtree = isForThreads ? 256 : 4096;
        int rowsPerTask = isForThreads ? FactorLayout.WidestPanel : 64;

        var (firstDescendant, level) = FindLevels();
        Levels = [Upload(SmallSubtrees(firstDescendant, level), work: 8, members: 16)];
        FactorStages = [Levels[0] with { Cost = 4 * Levels[0].Cost }];
        var upperPanels = Enumerable.Range(0, layout.Panels).Where(panel => level[panel] > 0);
        foreach (var panels in upperPanels.GroupBy(panel => level[panel]).OrderBy(group => group.Key))
        {
            Levels.Add(Upload([.. panels.Select(panel => new Task(panel, panel + 1))], work: 8));

            // A tall panel's first rows, which hold its diagonal, are factored first; the rest then go side by side.
            var slices = panels.SelectMany(panel => Slices(panel, rowsPerTask)).ToLookup(task => task.FirstRow == 0);
            FactorStages.Add(Upload([.. slices[true]], work: 200));
            FactorStages.Add(Upload([.. slices[false]], work: 200));
        }
    }

    /// <summary>Whole panels, from the leaves up.</summary>
    public List<PanelTasks> Levels { get; }

    /// <summary>The same, with tall panels split by rows.</summary>
    public List<PanelTasks> FactorStages { get; }

    /// <summary>A panel's level is 0 if its subtree is small, and otherwise one more than its children's highest.</summary>
    private (int[] FirstDescendant, int[] Level) FindLevels()
    {
        int[] first = [.. Enumerable.Range(0, layout.Panels)];
        int[] level = new int[layout.Panels];
        for (int panel = 0; panel < layout.Panels; panel++)
        {
            if (layout.Parent[panel] is >= 0 and int parent)
            {
                first[parent] = Math.Min(first[parent], first[panel]);
                bool isLarge = Entries(first[parent], parent + 1) > largestSubtree;
                level[parent] = Math.Max(level[parent], level[panel] + (isLarge ? 1 : 0));
            }
        }

        return (first, level);
    }

    /// <summary>Neighbouring small subtrees are joined, up to the same size.</summary>
    private List<Task> SmallSubtrees(int[] firstDescendant, int[] level)
    {
        List<Task> runs = [];
        for (int panel = 0; panel < layout.Panels; panel++)
        {
            int parent = layout.Parent[panel];
            if (level[panel] > 0 || (parent >= 0 && level[parent] == 0))
            {
                continue;
            }

            if (runs is [.., var last] && last.EndPanel == firstDescendant[panel] && Entries(last.FirstPanel, panel + 1) <= largestSubtree)
            {
                runs[^1] = last with { EndPanel = panel + 1 };
            }
            else
            {
                runs.Add(new(firstDescendant[panel], panel + 1));
            }
        }

        return runs;
    }

    private IEnumerable<Task> Slices(int panel, int rows)
    {
        for (int first = 0; first < layout.Height(panel); first += rows)
        {
            yield return new(panel, panel + 1, first, first + rows);
        }
    }

    private int Entries(int firstPanel, int endPanel) => layout.ValueStart[endPanel] - layout.ValueStart[firstPanel];

    private double Entries(Task task) =>
        Math.Min(Entries(task.FirstPanel, task.EndPanel), (double)(task.EndRow - task.FirstRow) * layout.Width(task.FirstPanel));

    /// <param name="tasks">Those of one launch.</param>
    /// <param name="work">Roughly the operations for each entry.</param>
    /// <param name="members">The most threads that can usefully share a task.</param>
    private PanelTasks Upload(List<Task> tasks, int work, int members = 512)
    {
        int[] fields = [.. tasks.SelectMany(task => new[] { task.FirstPanel, task.EndPanel, task.FirstRow, task.EndRow })];
        double typicalEntries = tasks.Select(Entries).DefaultIfEmpty().Average();
        return new(memory.Upload(fields), work * (long)typicalEntries, members);
    }

    private readonly record struct Task(int FirstPanel, int EndPanel, int FirstRow = 0, int EndRow = int.MaxValue);
}
