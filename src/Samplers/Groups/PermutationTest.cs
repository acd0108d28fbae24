using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Groups;

/// <summary>
/// Two-sided p-values that are corrected for testing every voxel, from the largest t over the mask under each of many shuffles (Nichols
/// and Holmes 2002). What is shuffled is the part of the tested covariate that the others leave, which is Smith's method in Winkler et
/// al. (2014). Then t rises with a partial correlation, and all the shuffles are one matrix product.
/// </summary>
internal sealed class PermutationTest
{
    private const int VoxelsTogether = 1024, Bands = 32;

    /// <summary>A shuffle that repeats the data ties with them, whatever the rounding.</summary>
    private const double Tie = 1e-9;

    private readonly Device device;
    private readonly VoxelFits fits;
    private readonly Orthonormal span;
    private readonly Hypothesis[] hypotheses;
    private readonly DeviceMatrix scores, scales;

    private PermutationTest(Workspace memory, VoxelFits fits, IReadOnlyList<double[]> sums, int count, ulong seed)
    {
        device = memory.Device;
        this.fits = fits;
        var design = fits.Design;
        span = Orthonormal.OfColumns(design);
        var gram = DenseCholesky.Factor(device.Product(design.Transpose(), design));
        scores = memory.Matrix(VoxelsTogether, count);
        scales = memory.Vector(VoxelsTogether);
        hypotheses = [.. sums.Select(sum =>
        {
            double[] tested = design.Apply(gram.Solve(sum));
            Vectors.Scale(tested, 1 / Vectors.Norm(tested));
            var shuffles = Shuffles(tested, count, new HostRandom(RandomUse.Permutation.Stream(seed)));
            return new Hypothesis(tested, memory.Upload(shuffles.Transpose()), memory.Matrix(Bands, count), new double[Voxels]);
        })];
    }

    private int Voxels => fits.Estimates.Columns;

    /// <summary>For each weighted sum of the coefficients, each voxel's p-value for its being zero.</summary>
    /// <remarks>The images are read once for each <c>mostHeld</c> of their values.</remarks>
    public static double[][] Run(
        Device device, VoxelFits fits, IReadOnlyList<double[]> sums, int count, ulong seed, int mostHeld, CancellationToken cancellation)
    {
        using var memory = new Workspace(device);
        var test = new PermutationTest(memory, fits, sums, count, seed);
        int pieces = Tile.Count(test.Voxels, VoxelsTogether);
        int passes = Tile.Count(pieces, Math.Max(1, mostHeld / fits.Design.Rows / VoxelsTogether));
        DeviceMatrix[] held =
            [.. Enumerable.Range(0, Tile.Count(pieces, passes)).Select(_ => memory.Matrix(fits.Design.Rows, VoxelsTogether))];
        for (int first = 0; first < pieces; first += held.Length)
        {
            test.Scan(held[..Math.Min(held.Length, pieces - first)], first * VoxelsTogether, cancellation);
        }

        return Array.ConvertAll(test.hypotheses, test.PValues);
    }

    /// <summary>
    /// Rows of equal spread, free of the other covariates; the first is the data's own. Exchangeable rows are permuted if a constant
    /// is among the others. Otherwise each subject's sign is flipped, which needs symmetric errors and not equal variances.
    /// </summary>
    private Matrix Shuffles(double[] tested, int count, Random random)
    {
        double[] constant = [.. tested.Select(_ => 1.0)];
        RemoveOthers(constant, tested);
        bool permutes = fits.Subjects is null && Vectors.Norm(constant) < 1e-6;
        int[] subjects = fits.Subjects ?? [.. Enumerable.Range(0, tested.Length)];
        List<double[]> shuffles = [tested];
        while (shuffles.Count < count)
        {
            double[] shuffled = [.. tested];
            if (permutes)
            {
                random.Shuffle(shuffled);
            }
            else
            {
                int[] signs = Array.ConvertAll(subjects, _ => random.NextDouble() < 0.5 ? -1 : 1);
                shuffled = [.. tested.Select((value, row) => signs[subjects[row]] * value)];
            }

            RemoveOthers(shuffled, tested);
            if (Vectors.Norm(shuffled) > 1e-6)
            {
                Vectors.Scale(shuffled, Spread(tested) / Spread(shuffled));
                shuffles.Add(shuffled);
            }
        }

        return Matrix.FromRows(shuffles);
    }

    /// <summary>The sd of a score, in the unit of the rows' variances.</summary>
    private double Spread(double[] weights) =>
        Math.Sqrt(weights.Select((weight, row) => weight * weight * (fits.RowVariances?[row] ?? 1)).Sum());

    private void RemoveOthers(double[] vector, double[] tested)
    {
        double own = Vectors.Dot(vector, tested);
        foreach (double[] unit in span.Basis)
        {
            Vectors.AddScaled(vector, -Vectors.Dot(vector, unit), unit);
        }

        Vectors.AddScaled(vector, own, tested);
    }

    private void Scan(DeviceMatrix[] held, int first, CancellationToken cancellation)
    {
        var part = new double[VoxelsTogether];
        foreach (var (row, image) in fits.Responses().Index())
        {
            for (int piece = 0; piece < held.Length; piece++)
            {
                int start = first + piece * VoxelsTogether;
                image.AsSpan(start, Math.Min(VoxelsTogether, Voxels - start)).CopyTo(part);
                device.Write(part, held[piece].Row(row));
            }
        }

        var some = new Matrix(fits.Design.Rows, VoxelsTogether);
        foreach (var (piece, images) in held.Index())
        {
            cancellation.ThrowIfCancellationRequested();
            device.Read(images, some.Values);
            Score(images, some, first + piece * VoxelsTogether);
        }
    }

    /// <summary>
    /// A squared partial correlation is a score's square, over the squares that the other covariates leave. Columns past the last voxel
    /// have a scale of zero.
    /// </summary>
    private void Score(in DeviceMatrix images, Matrix some, int first)
    {
        int width = Math.Min(VoxelsTogether, Voxels - first);
        double[] squares = ResidualSquares(some);
        foreach (var hypothesis in hypotheses)
        {
            double[] own = Project(some, hypothesis.Tested), inverses = new double[VoxelsTogether];
            for (int voxel = 0; voxel < width; voxel++)
            {
                double left = squares[voxel] + own[voxel] * own[voxel];
                inverses[voxel] = left > 0 ? 1 / left : 0;
                hypothesis.Observed[first + voxel] = own[voxel] * own[voxel] * inverses[voxel];
            }

            device.Write(inverses, scales);
            device.Multiply(Operand.Transposed(images), hypothesis.Shuffles, scores);
            device.Run(new KeepLargestSquares(scores, scales, hypothesis.Largest));
        }
    }

    private double[] ResidualSquares(Matrix some)
    {
        double[][] projections = [.. span.Basis.Select(unit => Project(some, unit))];
        var squares = new double[some.Columns];
        for (int row = 0; row < some.Rows; row++)
        {
            double[] residuals = [.. some.Row(row)];
            for (int j = 0; j < projections.Length; j++)
            {
                Vectors.AddScaled(residuals, -span.Basis[j][row], projections[j]);
            }

            for (int voxel = 0; voxel < squares.Length; voxel++)
            {
                squares[voxel] += residuals[voxel] * residuals[voxel];
            }
        }

        return squares;
    }

    private static double[] Project(Matrix some, double[] direction)
    {
        var projection = new double[some.Columns];
        for (int row = 0; row < some.Rows; row++)
        {
            Vectors.AddScaled(projection, direction[row], some.Row(row));
        }

        return projection;
    }

    private double[] PValues(Hypothesis hypothesis)
    {
        var bands = device.Read(hypothesis.Largest);
        double[] largest = [.. Enumerable.Range(0, bands.Columns).Select(shuffle => bands.Column(shuffle).Max() + Tie).Order()];
        return Array.ConvertAll(hypothesis.Observed, observed =>
        {
            int place = Array.BinarySearch(largest, observed);
            return Math.Max(1.0, largest.Length - (place < 0 ? ~place : place)) / largest.Length;
        });
    }

    /// <param name="Tested">The part of the tested covariate that the others leave, at unit length.</param>
    /// <param name="Shuffles">A column for each.</param>
    /// <param name="Largest">Each shuffle's largest statistic so far, in some bands of voxels.</param>
    /// <param name="Observed">Each voxel's own statistic.</param>
    private sealed record Hypothesis(double[] Tested, DeviceMatrix Shuffles, DeviceMatrix Largest, double[] Observed);
}

/// <summary>Raises each band's row to the largest of its rows of scale · score².</summary>
internal readonly struct KeepLargestSquares(DeviceMatrix scores, DeviceMatrix scales, DeviceMatrix largest) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(largest, cost: 4L * scores.Rows / largest.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T most = largest.Load<T>(row, column);
        int height = Tile.Count(scores.Rows, largest.Rows);
        for (int voxel = row * height, end = Math.Min(scores.Rows, voxel + height); voxel < end; voxel++)
        {
            T score = scores.Load<T>(voxel, column);
            most = Elementary.Max(most, score * score * scales.Read<T>(0, voxel));
        }

        largest.Store(row, column, most);
    }
}
