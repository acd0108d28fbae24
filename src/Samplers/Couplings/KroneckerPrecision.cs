using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Couplings;

/// <summary>
/// The precision A ⊗ D + B ⊗ I + C ⊗ N of J fields on the same nodes, never expanded. D is the diagonal of a matrix on a graph, and N
/// the rest of it. Each chain has its own of all five. The fields are stacked, with a column for each chain.
/// </summary>
internal sealed class KroneckerPrecision
{
    private readonly Device device;
    private readonly DeviceMatrix neighbourSums, crossProducts;

    /// <param name="memory">Owns it.</param>
    /// <param name="spatial">D + N to begin with. It has every entry of the diagonal.</param>
    /// <param name="fields">J.</param>
    /// <param name="lanes">The number of chains.</param>
    public KroneckerPrecision(Workspace memory, SparseMatrix spatial, int fields, int lanes)
    {
        device = memory.Device;
        Parts = new(
            spatial.Upload(memory),
            memory.Upload(
                [.. Enumerable.Range(0, spatial.Rows).Select(node => spatial.RowStarts[node] + spatial.ColumnsOf(node).IndexOf(node))]
            ),
            memory.Upload(Matrix.Build(spatial.Values.Length, lanes, (entry, _) => spatial.Values[entry])),
            memory.Matrix(3 * fields * fields, lanes),
            fields);
        (neighbourSums, crossProducts) = (memory.Matrix(fields * spatial.Rows, lanes), memory.Matrix(Parts.Couplings.Rows, lanes));
    }

    public KroneckerParts Parts { get; }

    public void Apply(in DeviceMatrix fields, in DeviceMatrix product)
    {
        device.Run(new SumNeighbours(Parts, fields, neighbourSums));
        device.Run(new MixFields(Parts, fields, neighbourSums, product));
    }

    /// <summary>For each chain, a column with UᵀDU, UᵀU and UᵀNU. Its dot product with the couplings is the quadratic form.</summary>
    public DeviceMatrix CrossProducts(in DeviceMatrix fields)
    {
        device.Run(new SumNeighbours(Parts, fields, neighbourSums));
        device.Run(new CrossFields(Parts, fields, neighbourSums, crossProducts));
        return crossProducts;
    }
}

/// <param name="Pattern">The graph and the diagonal.</param>
/// <param name="Diagonal">Each node's own entry.</param>
/// <param name="Spatial">A row for each entry.</param>
/// <param name="Couplings">A, B and C, row after row.</param>
/// <param name="Fields">J.</param>
internal readonly record struct KroneckerParts(
    DeviceSparse Pattern,
    DeviceIndices Diagonal,
    DeviceMatrix Spatial,
    DeviceMatrix Couplings,
    int Fields
)
{
    public int Nodes
    {
        [MethodImpl(Inline)]
        get => Diagonal.Length;
    }

    [MethodImpl(Inline)]
    public T Weight<T>(int node, int column) where T : struct, ILane<T> => Spatial.Load<T>(T.Read(Diagonal, node), column);

    /// <summary>An entry of A, B or C: part 0, 1 or 2.</summary>
    [MethodImpl(Inline)]
    public T Coupling<T>(int part, int j, int k, int column)
        where T : struct, ILane<T> => Couplings.Load<T>((part * Fields + j) * Fields + k, column);

    /// <summary>An entry of the J × J block of a node that has this weight.</summary>
    [MethodImpl(Inline)]
    public T Within<T>(T weight, int j, int k, int column)
        where T : struct, ILane<T> => T.MultiplyAdd(weight, Coupling<T>(0, j, k, column), Coupling<T>(1, j, k, column));
}

/// <summary>N times each field.</summary>
internal readonly struct SumNeighbours(KroneckerParts parts, DeviceMatrix fields, DeviceMatrix sums) : IKernel
{
    public WorkGrid Grid => new(parts.Nodes, sums.PaddedColumns, 20L * parts.Fields);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int first = T.Read(parts.Pattern.RowStarts, row), end = T.Read(parts.Pattern.RowStarts, row + 1), own = T.Read(parts.Diagonal, row);
        for (int top = 0; top < sums.Rows; top += parts.Nodes)
        {
            T sum = 0.0;
            for (int entry = first; entry < end; entry++)
            {
                sum =
                    entry == own
                        ? sum
                        : T.MultiplyAdd(
                            parts.Spatial.Load<T>(entry, column),
                            fields.Load<T>(top + T.Read(parts.Pattern.Columns, entry), column),
                            sum
                        );
            }

            sums.Store(top + row, column, sum);
        }
    }
}

/// <summary>The precision times the fields, given their neighbours' sums.</summary>
internal readonly struct MixFields(KroneckerParts parts, DeviceMatrix fields, DeviceMatrix sums, DeviceMatrix product) : IKernel
{
    public WorkGrid Grid => new(parts.Nodes, product.PaddedColumns, 8L * parts.Fields * parts.Fields);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T weight = parts.Weight<T>(row, column);
        for (int j = 0; j < parts.Fields; j++)
        {
            T sum = 0.0;
            for (int k = 0, at = row; k < parts.Fields; k++, at += parts.Nodes)
            {
                sum += T.MultiplyAdd(
                    parts.Within(weight, j, k, column),
                    fields.Load<T>(at, column),
                    parts.Coupling<T>(2, j, k, column) * sums.Load<T>(at, column)
                );
            }

            product.Store(j * parts.Nodes + row, column, sum);
        }
    }
}

/// <summary>See <see cref="KroneckerPrecision.CrossProducts"/>. A row of work is a pair of fields.</summary>
internal readonly struct CrossFields(KroneckerParts parts, DeviceMatrix fields, DeviceMatrix sums, DeviceMatrix products) : IGroupKernel
{
    public WorkGrid Grid => new(parts.Fields * parts.Fields, products.PaddedColumns, 8L * parts.Nodes, Members: parts.Nodes / 4);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int one = row / parts.Fields * parts.Nodes, other = row % parts.Fields * parts.Nodes, square = parts.Fields * parts.Fields;
        T weighted = 0.0, plain = 0.0, linked = 0.0;
        for (int node = T.Member; node < parts.Nodes; node += T.Members)
        {
            T value = fields.Load<T>(one + node, column), product = value * fields.Load<T>(other + node, column);
            weighted = T.MultiplyAdd(product, parts.Weight<T>(node, column), weighted);
            plain += product;
            linked = T.MultiplyAdd(value, sums.Load<T>(other + node, column), linked);
        }

        products.StoreSum(row, column, weighted);
        products.StoreSum(square + row, column, plain);
        products.StoreSum(2 * square + row, column, linked);
    }
}

/// <summary>target ← start + UAUᵀ, on the entries of the pattern.</summary>
internal readonly struct CrossNodes(KroneckerParts parts, DeviceMatrix fields, DeviceMatrix start, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => new(parts.Nodes, target.PaddedColumns, 30L * parts.Fields * parts.Fields);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int entry = T.Read(parts.Pattern.RowStarts, row); entry < T.Read(parts.Pattern.RowStarts, row + 1); entry++)
        {
            int other = T.Read(parts.Pattern.Columns, entry);
            T sum = start.Load<T>(entry, column);
            for (int j = 0; j < parts.Fields; j++)
            {
                for (int k = 0; k < parts.Fields; k++)
                {
                    sum +=
                        parts.Coupling<T>(0, j, k, column)
                        * fields.Load<T>(j * parts.Nodes + row, column)
                        * fields.Load<T>(k * parts.Nodes + other, column);
                }
            }

            target.Store(entry, column, sum);
        }
    }
}
