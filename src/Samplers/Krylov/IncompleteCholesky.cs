using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// M ≈ (D + L)D⁻¹(D + L)ᵀ, where L is M's own lower triangle and only the pivots D are computed. On a graph with no
/// triangles, such as a lattice, that is incomplete Cholesky with no fill. Nodes are ordered by colour, so that a colour
/// is one launch. The system has one copy.
/// </summary>
internal sealed class IncompleteCholesky : IFactoredPreconditioner
{
    private readonly FieldSystem system;
    private readonly DeviceSparse lower, upper;
    private readonly DeviceIndices[] colours;
    private readonly DeviceMatrix middle;

    public IncompleteCholesky(FieldSystem system)
    {
        var (structure, memory) = (system.Structure, system.Space.Memory);
        int[] colour = Colour(structure.Matrix);
        (this.system, Pivots, middle) = (system, system.Space.Vector(), system.Space.Vector());
        (lower, upper) = (Part((row, column) => colour[column] < colour[row]), Part((row, column) => colour[column] > colour[row]));
        colours =
        [
            .. Enumerable
                .Range(0, structure.Size)
                .GroupBy(node => colour[node], node => structure.SlotOf[node])
                .OrderBy(group => group.Key)
                .Select(slots => memory.Upload([.. slots])),
        ];

        DeviceSparse Part(Func<int, int, bool> isKept) =>
            structure.RowsBySlot(structure.ColumnsBySlot(structure.Matrix.Where(isKept))).Upload(memory);
    }

    public DeviceMatrix Pivots { get; }

    public void Prepare() =>
        Array.ForEach(colours, slots => system.Space.Device.Run(new FactorColour(slots, lower, system.Scales, system.Diagonal, Pivots)));

    public void Apply(in DeviceMatrix r, in DeviceMatrix z)
    {
        Substitute(isUpper: false, r, middle, sourcePower: 0);
        Substitute(isUpper: true, middle, z, sourcePower: 2);
        system.Space.BeginDot(r, z);
    }

    public void SolveLower(in DeviceMatrix source, in DeviceMatrix target)
    {
        Substitute(isUpper: false, source, middle, sourcePower: 0);
        system.Space.Device.Run(new Hadamard(middle, Pivots, middle));
        system.Space.Device.Run(new DivideByDiagonal(system.Space.Segments, Pivots, isRoot: 1, 1, middle, target, system.Space.Partial));
    }

    public void SolveUpper(in DeviceMatrix source, in DeviceMatrix target) => Substitute(isUpper: true, source, target, sourcePower: 1);

    /// <summary>Greedily, in breadth-first order, which gives a lattice two colours whatever its mask.</summary>
    private static int[] Colour(SparseMatrix matrix)
    {
        int[] colour = new int[matrix.Rows], takenFor = new int[matrix.Rows + 2];
        Queue<int> waiting = [];
        for (int root = 0; root < matrix.Rows; root++)
        {
            for (waiting.Enqueue(root); waiting.TryDequeue(out int node);)
            {
                if (colour[node] == 0)
                {
                    foreach (int other in matrix.ColumnsOf(node))
                    {
                        takenFor[colour[other]] = node + 1;
                        waiting.Enqueue(other);
                    }

                    colour[node] = 1 + takenFor.AsSpan(1).IndexOfAnyExcept(node + 1);
                }
            }
        }

        return colour;
    }

    private void Substitute(bool isUpper, in DeviceMatrix source, in DeviceMatrix target, int sourcePower)
    {
        for (int i = 0; i < colours.Length; i++)
        {
            system.Space.Device.Run(
                new SolveColour(
                    colours[isUpper ? colours.Length - 1 - i : i],
                    isUpper ? upper : lower,
                    system.Scales,
                    Pivots,
                    sourcePower,
                    source,
                    target
                )
            );
        }
    }
}

/// <summary>One colour's pivots. One that would not be safely positive is left as M's diagonal.</summary>
internal readonly struct FactorColour(
    DeviceIndices slots, DeviceSparse lower, DeviceMatrix scales, DeviceMatrix diagonal, DeviceMatrix pivots)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(slots.Length, cost: 100);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int slot = T.Read(slots, row);
        double whole = T.Read(diagonal, diagonal.Offset + slot), pivot = whole;
        for (int entry = T.Read(lower.RowStarts, slot), end = T.Read(lower.RowStarts, slot + 1); entry < end; entry++)
        {
            double value = scales.Read<T>(0, 0) * lower.Values.Read<T>(0, entry);
            pivot -= value * value / T.Read(pivots, pivots.Offset + T.Read(lower.Columns, entry));
        }

        T.Write(pivots, pivots.Offset + slot, pivot > 1e-8 * whole ? pivot : whole);
    }
}

/// <summary>One colour of (D + triangle) · target = D^(sourcePower / 2) · source.</summary>
internal readonly struct SolveColour(
    DeviceIndices slots,
    DeviceSparse triangle,
    DeviceMatrix scales,
    DeviceMatrix pivots,
    int sourcePower,
    DeviceMatrix source,
    DeviceMatrix target
) : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(slots.Length, cost: 100);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int slot = T.Read(slots, row);
        double pivot = T.Read(pivots, pivots.Offset + slot),
            factor = sourcePower == 0 ? 1
            : sourcePower == 2 ? pivot
            : T.First(T.Sqrt(pivot));
        double solved = scales.Read<T>(0, 0) * GatherProduct.Row<T>(triangle, target, target.Offset, slot);
        T.Write(target, target.Offset + slot, (factor * T.Read(source, source.Offset + slot) - solved) / pivot);
    }
}
