namespace Tessera.Perf;

/// <summary>
/// A lane that counts what kernels do, on one thread. An operation is on one double; a fused multiply-add is one, and so is a
/// division.
/// </summary>
internal readonly record struct CountingLane(PortableLane Value) : ILane<CountingLane>
{
    public static long Operations { get; private set; }

    public static long Stores { get; private set; }

    public static int Width => PortableLane.Width;

    public static int Member => 0;

    public static int Members => 1;

    public static implicit operator CountingLane(double value) => new((PortableLane)value);

    public static CountingLane operator +(CountingLane a, CountingLane b) => Counted(a.Value + b.Value);

    public static CountingLane operator -(CountingLane a, CountingLane b) => Counted(a.Value - b.Value);

    public static CountingLane operator *(CountingLane a, CountingLane b) => Counted(a.Value * b.Value);

    public static CountingLane operator /(CountingLane a, CountingLane b) => Counted(a.Value / b.Value);

    public static CountingLane operator -(CountingLane a) => Counted(-a.Value);

    public static CountingLane MultiplyAdd(CountingLane a, CountingLane b, CountingLane c) =>
        Counted(PortableLane.MultiplyAdd(a.Value, b.Value, c.Value));

    public static CountingLane Sqrt(CountingLane a) => Counted(PortableLane.Sqrt(a.Value));

    public static CountingLane Abs(CountingLane a) => Counted(PortableLane.Abs(a.Value));

    public static CountingLane Scale(CountingLane a, CountingLane k) => Counted(PortableLane.Scale(a.Value, k.Value));

    public static CountingLane IfLess(CountingLane a, CountingLane b, CountingLane then, CountingLane otherwise) =>
        Counted(PortableLane.IfLess(a.Value, b.Value, then.Value, otherwise.Value));

    public static bool AnyLess(CountingLane a, CountingLane b) => PortableLane.AnyLess(a.Value, b.Value);

    public static double Sum(CountingLane a) => PortableLane.Sum(a.Value);

    public static double Largest(CountingLane a) => PortableLane.Largest(a.Value);

    public static double First(CountingLane a) => PortableLane.First(a.Value);

    public static CountingLane Sequence(int start) => new(PortableLane.Sequence(start));

    public static CountingLane FromBits(ulong bits) => new(PortableLane.FromBits(bits));

    public static CountingLane SequenceBits(int start) => new(PortableLane.SequenceBits(start));

    public static CountingLane AddBits(CountingLane a, ulong bits) => Counted(PortableLane.AddBits(a.Value, bits));

    public static CountingLane AndBits(CountingLane a, ulong bits) => Counted(PortableLane.AndBits(a.Value, bits));

    public static CountingLane XorBits(CountingLane a, CountingLane b) => Counted(PortableLane.XorBits(a.Value, b.Value));

    public static CountingLane ShiftLeft(CountingLane a, int count) => Counted(PortableLane.ShiftLeft(a.Value, count));

    public static CountingLane ShiftRight(CountingLane a, int count) => Counted(PortableLane.ShiftRight(a.Value, count));

    public static CountingLane MultiplyBits(CountingLane a, uint factor) => Counted(PortableLane.MultiplyBits(a.Value, factor));

    public static void Barrier()
    {
    }

    public static CountingLane SumOverGroup(CountingLane value) => value;

    public static CountingLane LargestOverGroup(CountingLane value) => value;

    public static DeviceMatrix Share() => SharedScratch.OfThisThread(Width);

    public static CountingLane Load(in DeviceMatrix matrix, int position) => new(PortableLane.Load(matrix, position));

    public static void Store(in DeviceMatrix matrix, int position, CountingLane value)
    {
        Stores += Width;
        PortableLane.Store(matrix, position, value.Value);
    }

    public static double Read(in DeviceMatrix matrix, int position) => PortableLane.Read(matrix, position);

    public static void Write(in DeviceMatrix matrix, int position, double value) => PortableLane.Write(matrix, position, value);

    public static int Read(in DeviceIndices indices, int index) => PortableLane.Read(indices, index);

    public static void Write(in DeviceIndices indices, int index, int value) => PortableLane.Write(indices, index, value);

    private static CountingLane Counted(PortableLane value)
    {
        Operations += Width;
        return new(value);
    }
}
