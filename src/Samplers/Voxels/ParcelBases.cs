namespace Tessera.Samplers.Voxels;

/// <summary>A parcel's patterns M, orthonormal and with a row for each of its voxels, and the diagonal of MᵀQM.</summary>
internal sealed record ParcelBasis(Matrix Vectors, double[] Penalty)
{
    /// <summary>The variance of Mδ when κ = 1, averaged over the voxels.</summary>
    public double TypicalVariance => Penalty.Sum(penalty => 1 / penalty) / Vectors.Rows;
}

/// <summary>Every parcel's basis on the device. Parcels that were given the same one share its memory.</summary>
/// <param name="Vectors">Each basis as a <see cref="VoxelArray"/> of its rank, with zeros in spare slots.</param>
/// <param name="FirstRow">Where each parcel's begins.</param>
/// <param name="Rank">Each parcel's number of patterns.</param>
/// <param name="Penalty">A row for each parcel.</param>
internal readonly record struct ParcelBases(DeviceMatrix Vectors, DeviceIndices FirstRow, DeviceIndices Rank, DeviceMatrix Penalty)
{
    private const int Width = VoxelArray.Width;

    public static ParcelBases Upload(Workspace memory, IReadOnlyList<ParcelBasis> bases)
    {
        Dictionary<ParcelBasis, int> firstRows = [];
        int rows = 0;
        foreach (var basis in bases.Distinct())
        {
            firstRows[basis] = rows;
            rows = checked(rows + Tile.Count(basis.Vectors.Rows, Width) * basis.Penalty.Length);
        }

        var vectors = memory.Matrix(rows, Width);
        foreach (var ((plain, _), first) in firstRows)
        {
            int rank = plain.Columns;
            var blocked = Matrix.Build(
                Tile.Count(plain.Rows, Width) * rank,
                Width,
                (row, lane) => row / rank * Width + lane is var voxel && voxel < plain.Rows ? plain[voxel, row % rank] : 0
            );
            memory.Device.Write(blocked.Values, vectors.SliceRows(first, blocked.Rows));
        }

        int[] ranks = [.. bases.Select(basis => basis.Penalty.Length)];
        return new(
            vectors,
            memory.Upload([.. bases.Select(basis => firstRows[basis])]),
            memory.Upload(ranks),
            memory.Upload(
                Matrix.Build(bases.Count, Math.Max(1, ranks.Max()), (parcel, k) => k < ranks[parcel] ? bases[parcel].Penalty[k] : 1)
            )
        );
    }
}

/// <summary>
/// Mᵀ times each series, into a row for each parcel and series. An item does one pattern for four series, so that it
/// reads the pattern once; the series are padded to a multiple of four.
/// </summary>
internal readonly struct ProjectParcels(ParcelBlocks parcels, ParcelBases bases, VoxelArray source, DeviceMatrix target) : IGroupKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(parcels.Count * target.Columns, cost: parcels.TypicalSize * source.Count, members: 32);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        const int Width = VoxelArray.Width;
        int parcel = row / target.Columns, k = row % target.Columns, rank = T.Read(bases.Rank, parcel);
        int first = T.Read(parcels.FirstBlock, parcel), end = T.Read(parcels.FirstBlock, parcel + 1);
        for (int series = 0; series < source.Count && k < rank; series += 4)
        {
            T a = 0.0, b = 0.0, c = 0.0, d = 0.0;
            int patterns = bases.Vectors.At(T.Read(bases.FirstRow, parcel) + k, 0);
            for (int slot = T.Member * T.Width; slot < (end - first) * Width; slot += T.Members * T.Width)
            {
                int block = slot >> 3;
                int lane = slot & (Width - 1);
                int at = source.At(first + block, series, lane);
                T weight = T.Load(bases.Vectors, patterns + block * rank * Width + lane);
                a = T.MultiplyAdd(weight, T.Load(source.Matrix, at), a);
                b = T.MultiplyAdd(weight, T.Load(source.Matrix, at + Width), b);
                c = T.MultiplyAdd(weight, T.Load(source.Matrix, at + 2 * Width), c);
                d = T.MultiplyAdd(weight, T.Load(source.Matrix, at + 3 * Width), d);
            }

            // A loop, since each place in the code where a group sums takes shared memory of its own.
            for (int turn = 0; turn < 4; turn++)
            {
                target.WriteOnce<T>(parcel * source.Count + series + turn, k, T.Sum(T.SumOverGroup(a)));
                (a, b, c) = (b, c, d);
            }
        }
    }
}

/// <summary>Mδ for each series, four at a time: the reverse of <see cref="ProjectParcels"/>.</summary>
internal readonly struct ExpandParcels(ParcelBlocks parcels, ParcelBases bases, DeviceMatrix source, VoxelArray target) : IKernel
{
    public WorkGrid Grid => new(parcels.ParcelOf.Length, VoxelArray.Width, 2L * source.Columns * target.Count);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int parcel = T.Read(parcels.ParcelOf, row), rank = T.Read(bases.Rank, parcel), stride = source.Stride;
        int patterns = bases.Vectors.At(T.Read(bases.FirstRow, parcel) + (row - T.Read(parcels.FirstBlock, parcel)) * rank, column);
        for (int series = 0; series < target.Count; series += 4)
        {
            T a = 0.0, b = 0.0, c = 0.0, d = 0.0;
            for (int k = 0, at = source.At(parcel * target.Count + series, 0); k < rank; k++, at++)
            {
                T pattern = T.Load(bases.Vectors, patterns + k * VoxelArray.Width);
                a = T.MultiplyAdd(pattern, T.Read(source, at), a);
                b = T.MultiplyAdd(pattern, T.Read(source, at + stride), b);
                c = T.MultiplyAdd(pattern, T.Read(source, at + 2 * stride), c);
                d = T.MultiplyAdd(pattern, T.Read(source, at + 3 * stride), d);
            }

            target.Store(row, series, column, a);
            target.Store(row, series + 1, column, b);
            target.Store(row, series + 2, column, c);
            target.Store(row, series + 3, column, d);
        }
    }
}
