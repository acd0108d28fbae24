namespace Tessera.Perf;

/// <summary>The most that a device can do, as measured by the simplest kernels.</summary>
internal static class Ceilings
{
    /// <summary>Multiply-adds a second.</summary>
    public static double Operations(Device device)
    {
        using var memory = new Workspace(device);
        var target = memory.Matrix(4 * device.Occupancy, DeviceMatrix.Alignment);
        int rounds = (1 << 22) / target.Rows;
        return 12.0 * rounds * target.Rows * target.Columns / Seconds(memory, () => device.Run(new MultiplyAdds(rounds, target)));
    }

    /// <summary>Bytes a second in y ← y + ax, where the two vectors take so many bytes, and so lie in the same cache as a loop's.</summary>
    public static double Bandwidth(Device device, double bytes)
    {
        using var memory = new Workspace(device);
        var space = new VectorSpace(memory, (int)(bytes / 128));
        DeviceMatrix x = space.Vector(), y = space.Vector();
        return 3 * 64.0 * space.Blocks / Seconds(memory, () => space.Add(x, y));
    }

    /// <summary>The median time of a step, over five rounds of about a fifth of a second. It waits for the device.</summary>
    public static double Seconds(Workspace memory, Action step)
    {
        var flag = memory.Vector(1);
        Time(1);
        int count = (int)Math.Ceiling(0.2 / Time(1));
        return Enumerable.Range(0, 5).Select(_ => Time(count)).Median();

        double Time(int steps) => Bench.Seconds(() =>
        {
            for (int i = 0; i < steps; i++)
            {
                step();
            }

            memory.Device.Read(flag);
        }) / steps;
    }

    /// <summary>Twelve independent chains of them, which hide each other's latency.</summary>
    internal readonly struct MultiplyAdds(int rounds, DeviceMatrix target) : IKernel
    {
        public WorkGrid Grid => WorkGrid.Over(target, 12L * rounds);

        [System.Runtime.CompilerServices.MethodImpl(Jit.Hot)]
        public void Run<T>(int row, int column) where T : struct, ILane<T>
        {
            T x = target.Load<T>(row, column), first = x + 1.0, second = x + 2.0, third = x + 3.0, y = x * 2.0, z = x * 3.0, w = x * 4.0;
            TileRow<T> a = default, b = default, c = default, d = default;
            for (int round = rounds; round > 0; round--)
            {
                a.Add(x, first, second, third);
                b.Add(y, first, second, third);
                c.Add(z, first, second, third);
                d.Add(w, first, second, third);
            }

            target.Store(
                row,
                column,
                a.First + a.Second + a.Third + b.First + b.Second + b.Third + c.First + c.Second + c.Third + d.First + d.Second + d.Third
            );
        }
    }
}
