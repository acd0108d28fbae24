using static Tessera.Tests.Sample;

namespace Tessera.Tests;

internal static class AlgebraChecks
{
    [KernelCheck]
    public static void DenseProducts(Device device, Workspace memory)
    {
        // Shapes that hang over every edge of a tile and a band, an inner index of two runs, and an empty one.
        foreach (var (rows, depth, columns) in new[] { (1, 1, 1), (70, 3, 33), (6, 200, 9), (7, 5, 24), (3, 0, 2) })
        {
            Matrix left = Normals(rows, depth, 1), right = Normals(depth, columns, 2), old = Normals(rows, columns, 3);
            var target = memory.Upload(old);
            device.Multiply(memory.Upload(left), memory.Upload(right), target, scale: -2, keep: 0.5);
            Check.Elements(device, target, (i, j) => old[i, j] / 2 - 2 * Sum(depth, k => left[i, k] * right[k, j]));
        }
    }

    /// <summary>Two tiles down and two strips deep, each with a ragged edge; and the same of a transposed factor.</summary>
    [KernelCheck]
    public static void TiledProducts(Device device, Workspace memory)
    {
        Matrix left = Normals(67, 26, 1), right = Normals(26, 19, 2), old = Normals(67, 19, 3);
        foreach (var operand in new[] { memory.Upload(left), Operand.Transposed(memory.Upload(left.Transpose())) })
        {
            var target = memory.Upload(old);
            device.Run(new TiledProduct(operand, memory.Upload(right), target, scale: -2, keep: 0.5));
            Check.Elements(device, target, (i, j) => old[i, j] / 2 - 2 * Sum(26, k => left[i, k] * right[k, j]));
        }
    }

    [KernelCheck]
    public static void GramProducts(Device device, Workspace memory)
    {
        Matrix left = Normals(450, 5, 1), right = Normals(450, 10, 2);
        Check.Close(
            Matrix.Build(5, 10, (i, j) => Sum(450, k => left[k, i] * right[k, j])).Values,
            device.Gram(memory.Upload(left), memory.Upload(right)).Values);
    }

    [KernelCheck]
    public static void SparseProducts(Device device, Workspace memory)
    {
        var dense = Matrix.Build(9, 9, (i, j) => i != 4 && (i + 2 * j) % 3 == 0 ? i - j + 0.5 : 0);
        Matrix source = Normals(9, 11, 1), old = Normals(9, 11, 2);
        var target = memory.Upload(old);
        device.Run(
            new SparseProduct(SparseMatrix.FromDense(dense).Upload(memory), memory.Upload(source), target, scale: 3, shift: -2, keep: -1)
        );
        Check.Elements(device, target, (i, j) => 3 * (Sum(9, k => dense[i, k] * source[k, j]) - 2 * source[i, j]) - old[i, j]);
    }

    [KernelCheck]
    public static void RowOperations(Device device, Workspace memory)
    {
        Matrix a = Normals(4, 11, 1), b = Normals(4, 11, 2);
        DeviceMatrix source = memory.Upload(a), target = memory.Upload(b);
        device.Run(new CopyFlaggedRows(source, memory.Upload([0.0, 1, 0, 1]), target));
        Check.Elements(device, target, (i, j) => i % 2 == 1 ? a[i, j] : b[i, j]);
        device.Run(new GatherRows(source, memory.Upload([3, 2, 1, 0]), target));
        Check.Elements(device, target, (i, j) => a[3 - i, j]);
        device.Run(new ScaleRows(memory.Upload([1.0, 2, 3, 4]), source, target));
        Check.Elements(device, target, (i, j) => (i + 1) * a[i, j]);
        device.Run(new Combine(source.Row(2), target, scale: 2, keep: -1));
        Check.Elements(device, target, (i, j) => 2 * a[2, j] - (i + 1) * a[i, j]);
        device.Run(new Combine(source.SliceRows(0, 2), target.EveryNthRow(1, 2)));
        Check.Elements(device, target.EveryNthRow(1, 2), (i, j) => a[i, j]);
    }

    [KernelCheck]
    public static void ColumnOperations(Device device, Workspace memory)
    {
        Matrix a = Normals(4, 11, 1), b = Normals(4, 11, 2);
        DeviceMatrix source = memory.Upload(a), target = memory.Upload(b);
        device.Run(new Hadamard(source, source.Row(1), target, scale: 2, keep: -1));
        device.Run(new Divide(source, target));
        device.Run(new CopyFlaggedColumns(source, source.Row(0), target));
        Check.Elements(device, target, (i, j) => a[0, j] > 0 ? a[i, j] : 2 * a[1, j] - b[i, j] / a[i, j]);
    }

    [KernelCheck]
    public static void ColumnReductions(Device device, Workspace memory)
    {
        Matrix stack = Normals(2 * 601, 3, 1), x = Normals(601, 3, 2);
        var (sums, target) = (new ColumnSums(memory, mostSums: 2, columns: 3), memory.Matrix(3, 3));
        sums.Dots(memory.Upload(stack), memory.Upload(x), target.SliceRows(0, 2));
        sums.Sum(memory.Upload(x), target.Row(2));
        Check.Elements(device, target, (k, j) => Sum(601, i => x[i, j] * (k == 2 ? 1 : stack[601 * k + i, j])));
    }

    [KernelCheck]
    public static void Reductions(Device device, Workspace memory)
    {
        Matrix x = Normals(23, 11, 1), y = Normals(23, 11, 2);
        double[] weights = Normals(11, 3);
        DeviceMatrix partial = memory.Matrix(5, 11), columns = memory.Vector(11), rows = memory.Vector(23);
        device.Run(new ColumnResiduals(memory.Upload(y), memory.Upload(x), memory.Upload(weights), partial));
        device.Run(new SumSlices(partial, columns));
        Check.Elements(device, columns, (_, j) => Sum(23, i => Math.Pow(y[i, j] - weights[j] * x[i, j], 2)));
        device.Run(new RowSquares(memory.Upload(x), memory.Upload(weights), rows));
        Check.Elements(device, rows, (_, i) => Sum(11, j => weights[j] * x[i, j] * x[i, j]));
    }

    [KernelCheck]
    public static void UnpackingLeavesTheGapsAlone(Device device, Workspace memory)
    {
        var whole = memory.Upload(Matrix.Build(3, 11, (_, _) => -1));

        device.Run(new UnpackRows(memory.Upload([0.0, 1, 2, 3, 4, 5]), whole.SliceColumns(0, 2)));

        Check.Elements(device, whole, (i, j) => j < 2 ? 2 * i + j : -1);
    }
}
