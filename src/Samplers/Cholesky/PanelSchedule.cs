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
    public PanelSchedule(Workspace memory, FactorLayout layout)
    {
        // A GPU's group goes through a subtree slowly, so it gets smaller ones. A first task must hold its panel's diagonal.
        bool isForThreads = memory.Device.Cut.IsForThreads;
        int largestSubtree = isForThreads ? 256 : 4096;
        int rowsPerTask = isForThreads ? FactorLayout.WidestPanel : 64;
        int[] first = [.. Enumerable.Range(0, layout.Panels)], level = new int[layout.Panels];
        for (int panel = 0; panel < layout.Panels; panel++)
        {
            if (layout.Parent[panel] is >= 0 and int parent)
            {
                first[parent] = Math.Min(first[parent], first[panel]);
                level[parent] = Math.Max(level[parent], level[panel] + (Entries(first[parent], parent + 1) > largestSubtree ? 1 : 0));
            }
        }

        // Neighbouring small subtrees are joined, up to the same size.
        List<(int First, int End)> runs = [];
        foreach (
            int panel in Enumerable
                .Range(0, layout.Panels)
                .Where(panel => level[panel] == 0 && (layout.Parent[panel] < 0 || level[layout.Parent[panel]] > 0))
        )
        {
            if (runs is [.., var (start, end)] && end == first[panel] && Entries(start, panel + 1) <= largestSubtree)
            {
                runs[^1] = (start, panel + 1);
            }
            else
            {
                runs.Add((first[panel], panel + 1));
            }
        }

        Levels = [Upload(runs.Select(run => (run.First, run.End, 0, int.MaxValue)), work: 8, members: 16)];
        FactorStages = [Levels[0] with { Cost = 4 * Levels[0].Cost }];
        foreach (
            var panels in Enumerable
                .Range(0, layout.Panels)
                .Where(panel => level[panel] > 0)
                .GroupBy(panel => level[panel])
                .OrderBy(group => group.Key)
        )
        {
            Levels.Add(Upload(panels.Select(panel => (panel, panel + 1, 0, int.MaxValue)), work: 8));

            // A tall panel's first rows, which hold its diagonal, are factored first; the rest then go side by side.
            FactorStages.Add(Upload(panels.Select(panel => (panel, panel + 1, 0, rowsPerTask)), work: 200));
            FactorStages.Add(
                Upload(
                    panels.SelectMany(panel =>
                        Enumerable
                            .Range(1, (layout.Height(panel) - 1) / rowsPerTask)
                            .Select(k => (panel, panel + 1, k * rowsPerTask, (k + 1) * rowsPerTask))
                    ),
                    work: 200
                )
            );
        }

        int Entries(int from, int end) => layout.ValueStart[end] - layout.ValueStart[from];

        PanelTasks Upload(IEnumerable<(int First, int End, int Low, int High)> tasks, int work, int members = 512) =>
            new(
                memory.Upload([.. tasks.SelectMany(task => new[] { task.First, task.End, task.Low, task.High })]),
                work
                    * (long)
                        tasks
                            .Select(task =>
                                Math.Min(Entries(task.First, task.End), (double)(task.High - task.Low) * layout.Width(task.First))
                            )
                            .DefaultIfEmpty()
                            .Average(),
                members
            );
    }

    /// <summary>Whole panels, from the leaves up.</summary>
    public List<PanelTasks> Levels { get; }

    /// <summary>The same, with tall panels split by rows.</summary>
    public List<PanelTasks> FactorStages { get; }
}
