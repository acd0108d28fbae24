namespace Tessera.Samplers.Voxels;

/// <summary>
/// <see cref="Count"/> numbers for each voxel, on a device. Voxels go in blocks of <see cref="Width"/>, one in each lane,
/// and all of a block's numbers lie together.
/// </summary>
internal readonly struct VoxelArray(DeviceMatrix matrix, int count)
{
    public const int Width = DeviceMatrix.Alignment;

    public readonly DeviceMatrix Matrix = matrix;
    public readonly int Count = count;

    [MethodImpl(Inline)]
    public int At(int block, int index, int lane) => Matrix.Offset + (block * Count + index) * Width + lane;

    [MethodImpl(Inline)]
    public T Load<T>(int block, int index, int lane) where T : struct, ILane<T> => T.Load(Matrix, At(block, index, lane));

    [MethodImpl(Inline)]
    public void Store<T>(int block, int index, int lane, T value)
        where T : struct, ILane<T> => T.Store(Matrix, At(block, index, lane), value);

    [MethodImpl(Inline)]
    public void Add<T>(int block, int index, int lane, T value) where T : struct, ILane<T> =>
        Store(block, index, lane, Load<T>(block, index, lane) + value);
}
