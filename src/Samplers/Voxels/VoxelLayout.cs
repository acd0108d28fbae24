namespace Tessera.Samplers.Voxels;

/// <summary>
/// Which voxel is in which slot of a <see cref="VoxelArray"/>. A block holds voxels of one parcel and one colour, and a
/// parcel's blocks are consecutive. A spare slot repeats its block's first voxel, so that it computes nothing strange.
/// </summary>
internal sealed class VoxelLayout
{
    private const int Width = VoxelArray.Width;

    private readonly Workspace memory;

    /// <param name="memory">Owns the arrays.</param>
    /// <param name="parcels">Each parcel's voxels. Together they are 0, 1, 2, ….</param>
    /// <param name="colour">Voxels that may be updated at the same time share a colour.</param>
    public VoxelLayout(Workspace memory, IReadOnlyList<int[]> parcels, Func<int, int> colour)
    {
        this.memory = memory;
        var blocks = parcels
            .SelectMany(
                (voxels, parcel) =>
                    voxels
                        .GroupBy(colour)
                        .SelectMany(group => group.Chunk(Width).Select(members => (Parcel: parcel, Colour: group.Key, Members: members)))
            )
            .ToList();
        VoxelIn =
        [
            .. blocks.SelectMany(block => Enumerable.Range(0, Width).Select(lane => block.Members[lane < block.Members.Length ? lane : 0])),
        ];
        SlotOf = new int[parcels.Sum(voxels => voxels.Length)];
        for (int slot = VoxelIn.Length - 1; slot >= 0; slot--)
        {
            SlotOf[VoxelIn[slot]] = slot;
        }

        FirstBlocks = new int[parcels.Count + 1];
        foreach (var (index, block) in blocks.Index())
        {
            FirstBlocks[block.Parcel + 1] = index + 1;
        }

        Parcels = new(memory.Upload(FirstBlocks), memory.Upload([.. blocks.Select(block => block.Parcel)]));
        Colours = [.. Enumerable.Range(0, blocks.Count).GroupBy(index => blocks[index].Colour).Select(group => memory.Upload([.. group]))];
        IsReal = Allocate(1);
        memory.Device.Write([.. VoxelIn.Select((voxel, slot) => SlotOf[voxel] == slot ? 1.0 : 0)], IsReal.Matrix);
    }

    public int[] VoxelIn { get; }

    public int[] SlotOf { get; }

    /// <summary>Each parcel's first block, and then the number of blocks.</summary>
    public int[] FirstBlocks { get; }

    public int Blocks => FirstBlocks[^1];

    public ParcelBlocks Parcels { get; }

    /// <summary>The blocks of each colour.</summary>
    public DeviceIndices[] Colours { get; }

    /// <summary>1 in a voxel's own slot, and 0 in a spare one.</summary>
    public VoxelArray IsReal { get; }

    public VoxelArray Allocate(int count) => new(memory.Matrix(checked(Blocks * count), Width), count);

    /// <summary>Uploads value(index, voxel).</summary>
    [MethodImpl(Hot)]
    public VoxelArray Upload(int count, Func<int, int, double> value)
    {
        const int Band = 256;
        var array = Allocate(count);
        var band = new double[Band * count * Width];
        for (int first = 0; first < Blocks; first += Band)
        {
            int rows = Math.Min(Band, Blocks - first) * count;
            for (int at = 0; at < rows * Width; at++)
            {
                band[at] = value(at / Width % count, VoxelIn[(first + at / Width / count) * Width + at % Width]);
            }

            memory.Device.Write(band.AsSpan(0, rows * Width), array.Matrix.SliceRows(first * count, rows));
        }

        return array;
    }

    /// <summary>A row for each of the array's numbers, and a column for each voxel.</summary>
    [MethodImpl(Hot)]
    public Matrix Read(in VoxelArray array)
    {
        Matrix blocked = memory.Device.Read(array.Matrix), plain = new(array.Count, SlotOf.Length);
        for (int voxel = 0; voxel < SlotOf.Length; voxel++)
        {
            for (int index = 0; index < array.Count; index++)
            {
                plain[index, voxel] = blocked[SlotOf[voxel] / Width * array.Count + index, SlotOf[voxel] % Width];
            }
        }

        return plain;
    }
}

/// <summary>Each parcel's first block, with the number of blocks after the last; and each block's parcel.</summary>
internal readonly record struct ParcelBlocks(DeviceIndices FirstBlock, DeviceIndices ParcelOf)
{
    public int Count => FirstBlock.Length - 1;

    /// <summary>Voxels in a typical parcel, for the cost of a kernel.</summary>
    public long TypicalSize => VoxelArray.Width * (long)ParcelOf.Length / Math.Max(1, Count);
}
