using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Gaussians;

/// <summary>A design that is mostly bases, with far too many pairs of entries to list. Its factor is dense.</summary>
internal sealed class DenseDesign : IFactorDesign
{
    private const int MostCoefficients = 4000, Run = 256;

    private readonly Device device;
    private readonly DeviceMatrix design;
    private readonly SlotTable slots;
    private readonly int slotCount;

    /// <param name="memory">Owns the design.</param>
    /// <param name="blocks">Z.</param>
    /// <param name="positions">Where each of its columns lies in the factor's order.</param>
    /// <param name="cholesky">The analysis of a full pattern.</param>
    public DenseDesign(Workspace memory, Design blocks, int[] positions, SparseCholesky cholesky)
    {
        (device, design, slotCount) = (memory.Device, blocks.ToDense(memory, positions, cholesky.Size), cholesky.Slots);
        slots = SlotTable.Of(memory, cholesky);
    }

    /// <summary>Whether a design's rows are full enough, through a basis or because it has nothing but covariates.</summary>
    public static bool Suits(LatentModel model, Design design, int size, Lazy<double> pairCount)
    {
        bool hasBasis = design.Blocks.Any(block => block.Basis is not null);
        bool hasOnlyCovariates = model.Blocks.All(block => block.Prior.Precision is DiagonalPrecision);
        return size <= MostCoefficients && (hasBasis || hasOnlyCovariates) && pairCount.Value > 0.01 * design.Rows * size * size;
    }

    public SparseMatrix TakeRowProducts() => SparseMatrix.Empty(design.Rows, slotCount);

    public void Predict(in DeviceMatrix field, in DeviceMatrix linear) => device.Multiply(design, field, linear);

    public void BackProject(in DeviceMatrix slopes, in DeviceMatrix target) => device.Multiply(Operand.Transposed(design), slopes, target);

    public void AddCrossProducts(in DeviceMatrix weights, in DeviceMatrix values)
    {
        for (int first = 0; first < design.Rows; first += Run)
        {
            int count = Math.Min(Run, design.Rows - first);
            device.Run(new WeightedCrossProducts(design.SliceRows(first, count), weights.SliceRows(first, count), slots, values));
        }
    }

    public void Variances(in DeviceMatrix inverse, in DeviceMatrix variances) =>
        device.Run(new QuadraticForms(design, slots, inverse, variances));
}

/// <summary>Where each entry of a full symmetric matrix lies among a factor's values.</summary>
internal readonly record struct SlotTable(DeviceIndices Slots, int Size)
{
    public static SlotTable Of(Workspace memory, SparseCholesky cholesky) => cholesky.Size is var size
        ? new(memory.Upload([.. Enumerable.Range(0, size * size).Select(entry => cholesky.Layout.Slot(entry / size, entry % size))]), size)
        : default;

    [MethodImpl(Inline)]
    public int At<T>(int row, int column) where T : struct, ILane<T> => T.Read(Slots, row * Size + column);
}

/// <summary>values ← values + ZᵀWZ, with each column's own W. A row of work is a tile of 4 × 3 entries.</summary>
internal readonly struct WeightedCrossProducts(DeviceMatrix design, DeviceMatrix weights, SlotTable slots, DeviceMatrix values) : IKernel
{
    private readonly int tilesDown = Tile.Count(design.Columns, Tile.Rows), tilesAcross = Tile.Count(design.Columns, 3);

    public WorkGrid Grid => new(tilesDown * tilesAcross, values.PaddedColumns, 16L * design.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        // Long and short rows of the triangle alternate, so that threads get equal shares.
        int turn = row / tilesAcross, top = ((turn & 1) == 0 ? turn >> 1 : tilesDown - 1 - (turn >> 1)) * Tile.Rows;
        int left = row % tilesAcross * 3, last = design.Columns - 1;
        if (left >= top + Tile.Rows)
        {
            return;
        }

        int second = Math.Min(left + 1, last), third = Math.Min(left + 2, last);
        int rowB = Math.Min(top + 1, last), rowC = Math.Min(top + 2, last), rowD = Math.Min(top + 3, last);
        TileRow<T> a = default, b = default, c = default, d = default;
        for (int i = 0, z = design.Offset; i < design.Rows; i++, z += design.Stride)
        {
            T weight = weights.Load<T>(i, column);
            T x0 = weight * T.Read(design, z + left), x1 = weight * T.Read(design, z + second), x2 = weight * T.Read(design, z + third);
            a.Add(T.Read(design, z + top), x0, x1, x2);
            b.Add(T.Read(design, z + rowB), x0, x1, x2);
            c.Add(T.Read(design, z + rowC), x0, x1, x2);
            d.Add(T.Read(design, z + rowD), x0, x1, x2);
        }

        Add(top, left, column, a);
        Add(top + 1, left, column, b);
        Add(top + 2, left, column, c);
        Add(top + 3, left, column, d);
    }

    [MethodImpl(Hot)]
    private void Add<T>(int i, int left, int column, TileRow<T> sums) where T : struct, ILane<T>
    {
        for (int j = left; j < left + 3 && j <= i && i < design.Columns; j++)
        {
            int slot = slots.At<T>(i, j);
            values.Store(slot, column, values.Load<T>(slot, column) + (j == left ? sums.First : j == left + 1 ? sums.Second : sums.Third));
        }
    }
}

/// <summary>target[i] ← zᵢᵀSzᵢ, with each column's own symmetric S. A row of work is three observations.</summary>
internal readonly struct QuadraticForms(DeviceMatrix design, SlotTable slots, DeviceMatrix symmetric, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => new(Tile.Count(design.Rows, 3), target.PaddedColumns, 4L * design.Columns * design.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int first = 3 * row, second = Math.Min(first + 1, design.Rows - 1), third = Math.Min(first + 2, design.Rows - 1);
        TileRow<T> total = default;
        for (int a = 0; a < design.Columns; a++)
        {
            TileRow<T> sum = default;
            for (int b = 0; b <= a; b++)
            {
                T entry = symmetric.Load<T>(slots.At<T>(a, b), column) * (a == b ? 1.0 : 2.0);
                sum.Add(entry, design.Read<T>(first, b), design.Read<T>(second, b), design.Read<T>(third, b));
            }

            total.Add(
                1.0,
                sum.First * design.Read<T>(first, a),
                sum.Second * design.Read<T>(second, a),
                sum.Third * design.Read<T>(third, a)
            );
        }

        target.Store(first, column, total.First);
        target.Store(second, column, total.Second);
        target.Store(third, column, total.Third);
    }
}
