using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Cholesky;

/// <summary>
/// LLᵀ for a batch of sparse matrices with one pattern, analysed once. Each column of a matrix of values is one member
/// of the batch, so every operation on an entry is one operation on a lane, whatever the sparsity. Vectors are in the
/// factor's order: see <see cref="FactorLayout.Position"/>.
/// </summary>
internal sealed class SparseCholesky
{
    private readonly Device device;
    private readonly DevicePanels panels;
    private readonly PanelSchedule schedule;

    /// <param name="memory">Owns the analysis on the device.</param>
    /// <param name="pattern">Has an entry, in both triangles, wherever any of the matrices may.</param>
    /// <param name="requireRoom">Is told how many entries a factor has before they are laid out, and may refuse.</param>
    public SparseCholesky(Workspace memory, SparseMatrix pattern, Action<double>? requireRoom = null)
        : this(memory, pattern, Order(pattern, requireRoom))
    {
    }

    /// <summary>The same for a pattern that has been ordered already.</summary>
    public SparseCholesky(Workspace memory, SparseMatrix pattern, EliminationTree tree)
    {
        device = memory.Device;
        Layout = new(pattern, tree, separatesHubs: device.Cut.IsForThreads);
        panels = new(memory, Layout);
        schedule = new(memory, Layout);
    }

    public FactorLayout Layout { get; }

    public int Size => Layout.Position.Length;

    /// <summary>The rows in a matrix of values.</summary>
    public int Slots => Layout.ValueStart[^1];

    /// <summary>The map from some weights to the values of Σ weightₘ · partₘ, for symmetric parts.</summary>
    public SparseMatrix Assembly(params IReadOnlyList<SparseMatrix> parts) => SparseAlgebra.FromEntries(
        Slots,
        parts.Count,
        parts.SelectMany((part, m) => part.Entries().Where(entry => entry.Row >= entry.Column)
            .Select(entry => (Layout.Slot(Layout.Position[entry.Row], Layout.Position[entry.Column]), m, entry.Value))));

    /// <summary>
    /// Replaces the lower triangles by their factors, with the diagonal inverted. The columns of
    /// <paramref name="logPivots"/> sum to the log determinants, and to NaN for a matrix that is not positive definite.
    /// </summary>
    public void Factor(in DeviceMatrix values, in DeviceMatrix logPivots)
    {
        foreach (var tasks in schedule.FactorStages)
        {
            Run(new FactorPanels(panels, tasks, values, logPivots), new FactorPanelsInGroups(panels, tasks, values, logPivots));
        }
    }

    /// <summary>x ← L⁻¹x.</summary>
    public void SolveLower(in DeviceMatrix factor, in DeviceMatrix x)
    {
        foreach (var tasks in schedule.Levels)
        {
            Run(new SolveLowerPanels(panels, tasks, factor, x), new SolveLowerInGroups(panels, tasks, factor, x));
        }
    }

    /// <summary>The same for vectors one below another, in whole groups of <see cref="SolveLowerStack.Group"/>.</summary>
    public void SolveLowerMany(in DeviceMatrix factor, in DeviceMatrix stack) =>
        device.Run(new SolveLowerStack(panels, Layout.Panels, Size, factor, stack));

    /// <summary>x ← L⁻ᵀx.</summary>
    public void SolveUpper(in DeviceMatrix factor, in DeviceMatrix x)
    {
        for (int level = schedule.Levels.Count - 1; level >= 0; level--)
        {
            var tasks = schedule.Levels[level];
            Run(new SolveUpperPanels(panels, tasks, factor, x), new SolveUpperInGroups(panels, tasks, factor, x));
        }
    }

    /// <summary>The entries of (LLᵀ)⁻¹ that lie in the factor's pattern, laid out like it.</summary>
    public void SelectedInverse(in DeviceMatrix factor, in DeviceMatrix inverse)
    {
        for (int level = schedule.Levels.Count - 1; level >= 0; level--)
        {
            device.Run(new InvertPanels(panels, schedule.Levels[level], factor, inverse));
        }
    }

    /// <summary>
    /// Launches the form of a step that the device's cut asks for: in tiles that fill registers, or an entry to a thread.
    /// </summary>
    private void Run<TForLanes, TForThreads>(in TForLanes forLanes, in TForThreads forThreads)
        where TForLanes : struct, IKernel
        where TForThreads : struct, IGroupKernel
    {
        if (device.Cut.IsForThreads)
        {
            device.Run(forThreads);
        }
        else
        {
            device.Run(forLanes);
        }
    }

    private static EliminationTree Order(SparseMatrix pattern, Action<double>? requireRoom)
    {
        var tree = EliminationTree.Of(pattern);
        requireRoom?.Invoke(tree.Counts.Sum(count => (double)count));
        return tree;
    }
}
