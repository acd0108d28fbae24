namespace Tessera.Samplers;

/// <summary>
/// The restricted log likelihood (Patterson and Thompson 1971) of many vectors r ~ N(Xβ, D + SQ⁻¹S), where D and S are diagonal and Q
/// is on a graph. Each lane has its own D and S. By Woodbury's identity, only Q + S²/D is factored.
/// </summary>
internal sealed class RestrictedLikelihood
{
    private readonly Device device;
    private readonly GraphFactor factor;
    private readonly (int Row, int Column, double)[] entries;
    private readonly DeviceMatrix vectors, precisions, loadings, whitened, products;
    private readonly int size;

    /// <param name="memory">Owns it.</param>
    /// <param name="factor">For the pattern, and so many lanes.</param>
    /// <param name="pattern">Q's.</param>
    /// <param name="x">The design.</param>
    /// <param name="residuals">Each r.</param>
    /// <param name="lanes">The batch's size.</param>
    public RestrictedLikelihood(
        Workspace memory,
        GraphFactor factor,
        SparseMatrix pattern,
        Matrix x,
        IReadOnlyList<double[]> residuals,
        int lanes
    )
    {
        (device, this.factor, entries, size) = (memory.Device, factor, [.. pattern.Entries()], x.Columns);
        vectors = memory.Upload(
            Matrix.Build(size + residuals.Count, x.Rows, (k, i) => k < size ? x[factor.Order[i], k] : residuals[k - size][factor.Order[i]])
        );
        (precisions, loadings) = (memory.Matrix(x.Rows, lanes), memory.Matrix(x.Rows, lanes));
        (whitened, products) = (memory.Matrix((size + 1) * x.Rows, lanes), memory.Matrix(vectors.Rows * (size + 1), lanes));
    }

    /// <summary>A row for each r and a column for each lane, less what they all share.</summary>
    public Matrix Evaluate(double[] q, double logDeterminant, Matrix s, Matrix d)
    {
        var (count, order) = (s.Rows, factor.Order);
        double[] factored = factor.Factor(
            Matrix.Build(
                q.Length,
                s.Columns,
                (k, lane) => entries[k].Row is var i && i == entries[k].Column ? q[k] + s[i, lane] * s[i, lane] / d[i, lane] : q[k]
            )
        );
        device.Write(Matrix.Build(count, s.Columns, (i, lane) => 1 / d[order[i], lane]).Values, precisions);
        device.Write(Matrix.Build(count, s.Columns, (i, lane) => s[order[i], lane] / d[order[i], lane]).Values, loadings);
        for (int k = 0; k < vectors.Rows; k++)
        {
            int block = Math.Min(k, size);
            device.Run(new SpreadOverLanes(vectors.Row(k), loadings, whitened.SliceRows(block * count, count)));
            factor.Whiten(whitened.SliceRows(block * count, count));
            device.Run(new MarginalProducts(vectors, k, precisions, whitened, products.SliceRows(k * (size + 1), block + 1)));
        }

        var (read, result) = (device.Read(products), new Matrix(vectors.Rows - size, s.Columns));
        for (int lane = 0; lane < s.Columns; lane++)
        {
            double[] own = read.Column(lane);
            var information = DenseCholesky.Factor(Matrix.Build(size, size, (j, k) => own[Math.Max(j, k) * (size + 1) + Math.Min(j, k)]));
            double logs =
                d.Column(lane).Sum(Math.Log)
                + factored[lane]
                - logDeterminant
                + 2 * Enumerable.Range(0, size).Sum(j => Math.Log(information.Lower[j, j]));
            for (int k = 0; k < result.Rows; k++)
            {
                var row = own.AsSpan((size + k) * (size + 1), size + 1);
                result[k, lane] = -(logs + row[size] - Vectors.Dot(row[..size], information.Solve(row[..size]))) / 2;
            }
        }

        return result;
    }
}

/// <summary>Each column of the target is one vector times that column of the scales.</summary>
internal readonly struct SpreadOverLanes(DeviceMatrix vector, DeviceMatrix scales, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 1);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column)
        where T : struct, ILane<T> => target.Store(row, column, scales.Load<T>(row, column) * vector.Read<T>(0, row));
}

/// <summary>
/// uᵀD⁻¹v less the product of their whitened forms, where v is one of the vectors. The u are the first vectors, and then v.
/// </summary>
internal readonly struct MarginalProducts(
    DeviceMatrix vectors,
    int own,
    DeviceMatrix precisions,
    DeviceMatrix whitened,
    DeviceMatrix target
) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 2L * precisions.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int count = precisions.Rows, last = target.Rows - 1, other = row == last ? own : row;
        T plain = 0.0, shared = 0.0;
        for (int i = 0; i < count; i++)
        {
            plain = T.MultiplyAdd(precisions.Load<T>(i, column), vectors.Read<T>(own, i) * vectors.Read<T>(other, i), plain);
            shared = T.MultiplyAdd(whitened.Load<T>(last * count + i, column), whitened.Load<T>(row * count + i, column), shared);
        }

        target.Store(row, column, plain - shared);
    }
}
