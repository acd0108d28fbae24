using Tessera.Kernels.Algebra;
using Tessera.Kernels.Devices;
using Tessera.Kernels.Functions;
using Tessera.Kernels.Memory;
using Tessera.Kernels.Randomness;

namespace Tessera.Kernels.Catalog;

/// <summary>
/// Compares a device with the CPU on what every model is made of: random draws, the elementary functions (on
/// infinities and NaN too), dense and sparse products, and sums that threads share.
/// </summary>
internal static class SelfTest
{
    private const double Tolerance = 1e-11;

    public static void Run(Device device)
    {
        using var cpu = CpuDevice.Open(threads: 1);
        foreach (var ((name, expected), (_, actual)) in Answers(cpu).Zip(Answers(device)))
        {
            foreach (var (wanted, got) in expected.Values.Zip(actual.Values))
            {
                if (!wanted.Equals(got) && !(Math.Abs(wanted - got) / (1 + Math.Abs(wanted)) <= Tolerance))
                {
                    throw new DeviceUnavailableException(
                        $"{device.Name} failed its self-test, giving {got} for {wanted} in {name}");
                }
            }
        }
    }

    private static IEnumerable<(string Name, Matrix Answer)> Answers(Device device)
    {
        using var memory = new Workspace(device);
        var normals = memory.Matrix(5, 29);
        device.Run(new FillNormal(normals, new RandomStream(seed: 0xFEDCBA9876543210, update: 1, iteration: 2)));
        yield return ("normal draws", device.Read(normals));

        var points = memory.Upload(
            [double.NaN, double.NegativeInfinity, -750, -30, -1, 0, 1e-310, 1e-9, 0.3, 1, 2.5, 709, double.PositiveInfinity]);
        var functions = memory.Matrix(TabulateFunctions.Count, points.Columns);
        device.Run(new TabulateFunctions(points, functions));
        yield return ("the elementary functions", device.Read(functions));

        var product = memory.Matrix(29, 29);
        device.Multiply(Operand.Transposed(normals), normals, product);
        yield return ("a dense product", device.Read(product));

        var tall = memory.Matrix(700, 5);
        var sums = memory.Vector(5);
        device.Run(new FillNormal(tall, new RandomStream(seed: 1, update: 1, iteration: 2)));
        new ColumnSums(memory, 1, tall.Columns).Dots(tall, tall, sums);
        yield return ("sums by groups of threads", device.Read(sums));

        var sparse = new DeviceSparse(
            memory.Upload([0, 2, 2, 3]), memory.Upload([0, 4, 2]), memory.Upload([1.5, -2.0, 3.0]));
        var rows = memory.Matrix(3, 29);
        device.Run(new SparseProduct(sparse, normals, rows));
        yield return ("a sparse product", device.Read(rows));
    }
}
