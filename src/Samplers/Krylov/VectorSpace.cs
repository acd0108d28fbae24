namespace Tessera.Samplers.Krylov;

/// <summary>
/// Long vectors on a device, each a matrix of blocks of eight, so that lanes run along the vector. A kernel that also sums
/// leaves a row for each segment in <see cref="Partial"/>; <see cref="Finish"/> adds those up without leaving the device.
/// Each vector has a copy for every chain of a batch, and a scalar is a row with a column for each copy.
/// </summary>
internal sealed class VectorSpace
{
    public const int Width = DeviceMatrix.Alignment;

    private readonly DeviceMatrix total;
    private readonly double[] totalOnHost;

    public VectorSpace(Workspace memory, int blocksPerCopy, int copies = 1)
    {
        Memory = memory;
        Segments = new(blocksPerCopy, memory.Device.Cut, copies);
        Partial = memory.Matrix(Segments.Count, Width);
        total = Scalars(1);
        totalOnHost = new double[copies];
    }

    public Workspace Memory { get; }

    public Device Device => Memory.Device;

    public Segments Segments { get; }

    public int Blocks => Segments.Blocks;

    public int Copies => Segments.Copies;

    public DeviceMatrix Partial { get; }

    /// <summary>One vector, or a stack of them, one after another.</summary>
    public DeviceMatrix Vector(int count = 1) => Memory.Matrix(checked(count * Blocks), Width);

    public DeviceMatrix Scalars(int count) => Memory.Matrix(count, Copies);

    public DeviceMatrix Member(in DeviceMatrix stack, int index) => stack.SliceRows(index * Blocks, Blocks);

    public DeviceMatrix CopyOf(in DeviceMatrix vector, int copy) => vector.SliceRows(copy * Segments.BlocksPerCopy, Segments.BlocksPerCopy);

    /// <summary>target ← scale · source + keep · target.</summary>
    public void Add(in DeviceMatrix source, in DeviceMatrix target, double scale = 1, double keep = 1) =>
        AddMultiple(total.SliceRows(0, 0), source, target, scale, keep);

    /// <summary>The same, with each copy of the source multiplied by its own factor too.</summary>
    public void AddMultiple(in DeviceMatrix factors, in DeviceMatrix source, in DeviceMatrix target, double scale = 1, double keep = 1) =>
        Device.Run(new AddVectors(Segments, factors, source, target, scale, keep));

    public void Copy(in DeviceMatrix source, in DeviceMatrix target, double scale = 1) => Add(source, target, scale, keep: 0);

    public void Clear(in DeviceMatrix target) => Add(target, target, 0, 0);

    /// <summary>Copies a stack in the copies whose flags are above zero.</summary>
    public void CopyFlagged(in DeviceMatrix source, in DeviceMatrix flags, in DeviceMatrix target) =>
        Device.Run(new CopyFlaggedVectors(Segments, source, flags, target));

    /// <summary>target ← Σ weights[j] · member j of the stack + keep · target, for a scalar weight in each row.</summary>
    public void Mix(in DeviceMatrix weights, in DeviceMatrix stack, in DeviceMatrix target, double keep = 0) =>
        Device.Run(new MixVectors(Segments, weights, stack, target, keep));

    /// <summary>Leaves a · b in <see cref="Partial"/>.</summary>
    public void BeginDot(in DeviceMatrix a, in DeviceMatrix b) => Device.Run(new DotVectors(Segments, a, b, Partial));

    /// <summary>scalar ← scale · the sum that the last kernel left + keep · scalar.</summary>
    public void Finish(in DeviceMatrix scalar, double scale = 1, double keep = 0) =>
        Device.Run(new FinishSum(Partial, scalar, scale, keep));

    public void Dot(in DeviceMatrix a, in DeviceMatrix b, in DeviceMatrix scalar, double scale = 1)
    {
        BeginDot(a, b);
        Finish(scalar, scale);
    }

    /// <summary>The sum that the last kernel left, in the first copy. It waits for the device.</summary>
    public double Total()
    {
        Finish(total);
        Device.Read(total, totalOnHost);
        return totalOnHost[0];
    }

    /// <summary>That of the first copy. It waits for the device.</summary>
    public double Dot(in DeviceMatrix a, in DeviceMatrix b)
    {
        BeginDot(a, b);
        return Total();
    }

    /// <summary>target ← scale · matrix · source + keep · target, in each copy. The source may be of another space.</summary>
    public void Multiply(in DeviceSparse matrix, in DeviceMatrix source, in DeviceMatrix target, double scale = 1, double keep = 0) =>
        Device.Run(new GatherProduct(Segments, matrix, source, source.Rows / Copies * Width, target, scale, keep));
}
