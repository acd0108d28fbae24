using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Eigen;

/// <summary>
/// The largest eigenpairs of an operator, by Chebyshev-filtered subspace iteration (Zhou et al. 2006). A block method
/// finds repeated eigenvalues, which lattices have. It holds two blocks of vectors and never the matrix.
/// </summary>
internal sealed class SubspaceEigensolver : IDisposable
{
    /// <summary>The filter runs on this many columns at a time, which keeps its working set small.</summary>
    public const int PanelWidth = Tile.Columns;

    /// <summary>Residual norms, over the spectral radius. An eigenvalue's error is of the order of its square.</summary>
    public const double Tolerance = 1e-9;

    /// <summary>How much more one filter may amplify the first vector than the last, before they lose their rank.</summary>
    private const double MostAmplification = 1e6;

    private const int HighestDegree = 200;
    private const int MostRounds = 500;

    private readonly Device device;
    private readonly ISymmetricOperator matrix;
    private readonly Workspace memory;
    private readonly DeviceMatrix panel;
    private readonly DeviceMatrix otherPanel;
    private DeviceMatrix block;
    private DeviceMatrix spare;

    /// <summary>Prepares to find up to <paramref name="count"/> eigenpairs.</summary>
    public SubspaceEigensolver(Device device, ISymmetricOperator matrix, int count)
    {
        (this.device, this.matrix) = (device, matrix);
        memory = new(device);
        int width = BlockWidth(matrix.Size, count);
        block = memory.Matrix(matrix.Size, width);
        spare = memory.Matrix(matrix.Size, width);
        panel = memory.Matrix(matrix.Size, PanelWidth);
        otherPanel = memory.Matrix(matrix.Size, PanelWidth);

        // A fixed start: the eigenvectors belong to the model, and must not change with a run's seed.
        device.Run(new FillNormal(block, new RandomStream(seed: 0, update: 0, iteration: 0)));
    }

    /// <summary>Eigenvalues, largest first. Those beyond the number asked for are rough.</summary>
    public double[] Values { get; private set; } = [];

    /// <summary>The eigenvectors, in columns, in the order of <see cref="Values"/>.</summary>
    public DeviceMatrix Eigenvectors => block;

    /// <summary>Extra vectors widen the gap below the last one wanted, which sets the speed of convergence.</summary>
    public static int BlockWidth(int size, int count) =>
        Math.Min(size, Tile.Count(count + Math.Max(12, count / 4), PanelWidth) * PanelWidth);

    /// <summary>Iterates until the first <paramref name="count"/> pairs, or all those above the floor, converge.</summary>
    public void Solve(int count, double floor, CancellationToken cancellation, double tolerance = Tolerance)
    {
        double radius = matrix.SpectralRadius;
        for (int round = 0; round < MostRounds; round++)
        {
            RayleighRitz();
            double[] residuals = Residuals();

            // A Ritz value lies within its residual of an eigenvalue, and only rises from round to round.
            int settled = 0;
            while (settled < count && residuals[settled] <= tolerance * radius)
            {
                settled++;
            }

            bool restAreBelowFloor = settled < count && residuals[settled] <= 1e-5 * radius
                && Values[settled] + residuals[settled] < floor;
            if (settled == count || restAreBelowFloor)
            {
                return;
            }

            // Damping must end short of the wanted values, even when a repeated one fills the rest of the block.
            double cutoff = Math.Min(Values[^1], Values[count - 1] - (round < 30 ? 0 : 1e-3 * radius));
            Filter(-1.01 * radius, cutoff, Math.Min(radius, Values[0] + 2 * residuals[0]), cancellation);
        }

        throw new ArithmeticException($"The eigensolver did not converge in {MostRounds} rounds.");
    }

    public void Dispose() => memory.Dispose();

    /// <summary>Applies the Chebyshev polynomial that is small on [low, high] and grows fastest above it.</summary>
    private void Filter(double low, double high, double largest, CancellationToken cancellation)
    {
        double centre = (high + low) / 2, halfWidth = (high - low) / 2;
        double growth = Math.Acosh(Math.Max(1, (largest - centre) / halfWidth));
        int degree = (int)Math.Clamp(Math.Log(MostAmplification) / growth, 1, HighestDegree);
        for (int start = 0; start < block.Columns; start += PanelWidth)
        {
            var columns = Panel(block, start);
            DeviceMatrix older = panel.SliceColumns(0, columns.Columns), newer = otherPanel.SliceColumns(0, columns.Columns);
            device.Run(new Combine(columns, older));
            matrix.Apply(older, newer, 1 / halfWidth, -centre);
            for (int order = 2; order <= degree; order++)
            {
                cancellation.ThrowIfCancellationRequested();
                matrix.Apply(newer, older, 2 / halfWidth, -centre, keep: -1);
                (older, newer) = (newer, older);
            }

            device.Run(new Combine(newer, columns));
        }
    }

    /// <summary>Orthonormalises by Cholesky QR done twice, the second time within the projected eigenproblem.</summary>
    private void RayleighRitz()
    {
        Transform(Whitener());
        var whitener = Whitener();
        ApplyToBlock();
        var ritz = SymmetricEigen.Of(device.Congruence(whitener, device.Gram(block, spare)));
        Transform(device.Product(ritz.VectorRows, whitener));
        Values = ritz.Values;
    }

    private Matrix Whitener() => DenseCholesky.Factor(device.Gram(block, block)).InverseFactor();

    private void Transform(Matrix combinationRows)
    {
        using var scratch = new Workspace(device);
        device.Multiply(block, scratch.Upload(combinationRows.Transpose()), spare);
        (block, spare) = (spare, block);
    }

    private double[] Residuals()
    {
        const int Slices = 64;
        using var scratch = new Workspace(device);
        DeviceMatrix partial = scratch.Matrix(Slices, block.Columns), squares = scratch.Vector(block.Columns);
        ApplyToBlock();
        device.Run(new ColumnResiduals(spare, block, scratch.Upload(Values), partial));
        device.Run(new SumSlices(partial, squares));
        return Array.ConvertAll(device.Read(squares).Values, Math.Sqrt);
    }

    private void ApplyToBlock()
    {
        for (int start = 0; start < block.Columns; start += PanelWidth)
        {
            matrix.Apply(Panel(block, start), Panel(spare, start));
        }
    }

    private static DeviceMatrix Panel(DeviceMatrix vectors, int start) =>
        vectors.SliceColumns(start, Math.Min(PanelWidth, vectors.Columns - start));
}
