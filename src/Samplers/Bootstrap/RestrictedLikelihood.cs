using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Cliques;

namespace Tessera.Samplers.Bootstrap;

/// <summary>
/// The restricted log likelihood (Patterson and Thompson 1971) of many vectors r ~ N(Xβ, D + SQ⁻¹S), where D and S are diagonal and Q
/// is on a graph. Each lane has its own D and S. By Woodbury's identity, only Q + S²/D is factored.
/// </summary>
internal sealed class RestrictedLikelihood
{
    private const int Group = SolveLowerStack.Group, MostScratch = 1 << 24;

    private readonly Device device;
    private readonly GraphFactor factor;
    private readonly (int Row, int Column, double)[] entries;
    private readonly DeviceMatrix vectors, precisions, loadings, whitened, products;
    private readonly int size, chunk;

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
        int groups = Math.Min(device.Occupancy, Tile.Count(residuals.Count, Group));
        chunk = Group * Math.Max(1, Math.Min(groups, MostScratch / Group / lanes / x.Rows));
        (whitened, products) = (memory.Matrix((size + chunk) * x.Rows, lanes), memory.Matrix(vectors.Rows * (size + 1), lanes));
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
        Multiply(0, size);
        for (int first = size; first < vectors.Rows; first += chunk)
        {
            Multiply(first, Math.Min(chunk, vectors.Rows - first));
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

    /// <summary>The products of some vectors. The design's whitened columns stay, and each chunk of residuals goes below them.</summary>
    private void Multiply(int first, int number)
    {
        int count = precisions.Rows;
        DeviceMatrix own = vectors.SliceRows(first, number),
            stack = whitened.SliceRows(Math.Min(first, size) * count, Group * Tile.Count(number, Group) * count),
            target = products.SliceRows(first * (size + 1), number * (size + 1));
        device.Run(new SpreadOverLanes(own, loadings, stack));
        factor.Whiten(stack);
        device.Run(new MarginalProducts(own, stack, vectors, whitened, precisions, target));
    }
}

/// <summary>Each vector times each column of the scales, one below another. Spare room in the stack repeats the last vector.</summary>
internal readonly struct SpreadOverLanes(DeviceMatrix vectors, DeviceMatrix scales, DeviceMatrix stack) : IKernel
{
    public WorkGrid Grid => new(stack.Rows / scales.Rows, stack.PaddedColumns, scales.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int i = 0, vector = Math.Min(row, vectors.Rows - 1); i < scales.Rows; i++)
        {
            stack.Store(row * scales.Rows + i, column, scales.Load<T>(i, column) * vectors.Read<T>(vector, i));
        }
    }
}

/// <summary>
/// uᵀD⁻¹v less the product of their whitened forms. Each of the vectors is v in turn, and has a row for each u: the design's columns,
/// and then v.
/// </summary>
internal readonly struct MarginalProducts(
    DeviceMatrix vectors,
    DeviceMatrix whitened,
    DeviceMatrix design,
    DeviceMatrix whitenedDesign,
    DeviceMatrix precisions,
    DeviceMatrix target
) : IKernel
{
    public WorkGrid Grid => new(vectors.Rows, target.PaddedColumns, 3L * precisions.Rows * target.Rows / Math.Max(1, vectors.Rows));

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int size = target.Rows / vectors.Rows - 1;
        for (int j = 0; j < size; j++)
        {
            target.Store(row * (size + 1) + j, column, Product<T>(design, whitenedDesign, j, row, column));
        }

        target.Store(row * (size + 1) + size, column, Product<T>(vectors, whitened, row, row, column));
    }

    [MethodImpl(Hot)]
    private T Product<T>(DeviceMatrix others, DeviceMatrix whitenedOthers, int other, int own, int column) where T : struct, ILane<T>
    {
        DeviceMatrix v = vectors, w = whitened, weights = precisions;
        T plain = 0.0, shared = 0.0;
        for (int i = 0, count = weights.Rows; i < count; i++)
        {
            plain = T.MultiplyAdd(weights.Load<T>(i, column), v.Read<T>(own, i) * others.Read<T>(other, i), plain);
            shared = T.MultiplyAdd(w.Load<T>(own * count + i, column), whitenedOthers.Load<T>(other * count + i, column), shared);
        }

        return plain - shared;
    }
}
