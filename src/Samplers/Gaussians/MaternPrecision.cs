using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Processes;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Gaussians;

/// <summary>A <see cref="MaternPrior"/> within a <see cref="SparseStructure"/>. Its precision is inverted afresh for each θ.</summary>
internal sealed class MaternPrecision
{
    public const int SettingRows = 2;

    private readonly Device device;
    private readonly MaternPrior prior;
    private readonly int firstHyper;
    private readonly SparseCholesky cholesky;
    private readonly SlotTable slots;
    private readonly DeviceMatrix distances;
    private readonly DeviceIndices positions;
    private readonly DeviceSparse assembly;

    /// <param name="memory">Owns the analysis.</param>
    /// <param name="prior">The prior.</param>
    /// <param name="firstHyper">Where its hyperparameters begin in θ.</param>
    /// <param name="outer">The whole model's factor.</param>
    /// <param name="positions">Where each site lies in that.</param>
    public MaternPrecision(Workspace memory, MaternPrior prior, int firstHyper, SparseCholesky outer, int[] positions)
    {
        (device, this.prior, this.firstHyper, this.positions) = (memory.Device, prior, firstHyper, memory.Upload(positions));

        // A full pattern is the same in any order, so the sites keep theirs.
        cholesky = new(memory, SparseMatrix.Full(prior.Size));
        slots = SlotTable.Of(memory, cholesky);
        var pairs = (
            from i in Enumerable.Range(0, prior.Size)
            from j in Enumerable.Range(0, i + 1)
            select (i, j, Slot: cholesky.Layout.Slot(i, j))
        ).ToList();
        var apart = new double[cholesky.Slots];
        pairs.ForEach(pair =>
            apart[pair.Slot] = double.Hypot(
                prior.Sites[0, pair.i] - prior.Sites[0, pair.j],
                prior.Sites[1, pair.i] - prior.Sites[1, pair.j]
            )
        );
        distances = memory.Upload(apart);
        assembly = SparseAlgebra
            .FromEntries(
                outer.Slots,
                cholesky.Slots,
                pairs.Select(pair => (outer.Layout.Slot(positions[pair.i], positions[pair.j]), pair.Slot, 1.0))
            )
            .Upload(memory);
    }

    /// <summary>The rows in a batch of precisions.</summary>
    public int Slots => cholesky.Slots;

    public int Size => prior.Size;

    /// <summary>The precision and the range.</summary>
    public Symbol[] Settings(Symbol[] theta) => [Symbol.Exp(theta[firstHyper]), Symbol.Exp(theta[firstHyper + 1])];

    /// <summary>Computes a precision for each column of <see cref="Settings"/>, and adds half its log determinant to a row.</summary>
    public void Invert(in DeviceMatrix settings, MaternScratch scratch, in DeviceMatrix precision, in DeviceMatrix logDensities)
    {
        var covariance = scratch.Covariance.SliceRows(0, Slots);
        var logPivots = scratch.LogPivots.SliceRows(0, Size);
        device.Run(new MaternColumns(prior.Shape, distances, settings, covariance));
        cholesky.Factor(covariance, logPivots);
        cholesky.SelectedInverse(covariance, precision);
        scratch.Sums.Sum(logPivots, scratch.LogDeterminants);
        device.Run(new Combine(scratch.LogDeterminants, logDensities, scale: -0.5, keep: 1));
    }

    public void AddTo(in DeviceMatrix precision, in DeviceMatrix values) =>
        device.Run(new SparseProduct(assembly, precision, values, keep: 1));

    public void Subtract(in DeviceMatrix precision, in DeviceMatrix field, in DeviceMatrix target) =>
        device.Run(new SubtractFullProduct(slots, precision, positions, field, target));
}

/// <summary>Room to invert any one of some processes' covariances, for a batch.</summary>
internal sealed class MaternScratch(Workspace memory, MaternPrecision[] processes, int lanes)
{
    public DeviceMatrix Covariance { get; } = memory.Matrix(processes.Select(process => process.Slots).DefaultIfEmpty().Max(), lanes);

    public DeviceMatrix LogPivots { get; } = memory.Matrix(processes.Select(process => process.Size).DefaultIfEmpty().Max(), lanes);

    public DeviceMatrix LogDeterminants { get; } = memory.Vector(lanes);

    public ColumnSums Sums { get; } = new(memory, 1, lanes);
}

/// <summary>
/// The covariance at each distance, for each column's precision and range, which are the rows of <paramref name="settings"/>.
/// </summary>
internal readonly struct MaternColumns(Matern shape, DeviceMatrix distances, DeviceMatrix settings, DeviceMatrix target) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(target, cost: 80);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T correlation = shape.Correlation<T>(distances.Read<T>(0, row), settings.Load<T>(1, column));
        target.Store(row, column, target.Unpadded(column, correlation / settings.Load<T>(0, column)));
    }
}

/// <summary>target ← target − Sx on some rows of both, with each column's own full symmetric S.</summary>
internal readonly struct SubtractFullProduct(
    SlotTable slots,
    DeviceMatrix symmetric,
    DeviceIndices rows,
    DeviceMatrix x,
    DeviceMatrix target
) : IKernel
{
    public WorkGrid Grid => new(rows.Length, target.PaddedColumns, 8L * rows.Length);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T sum = 0.0;
        for (int j = 0; j < rows.Length; j++)
        {
            sum = T.MultiplyAdd(symmetric.Load<T>(slots.At<T>(row, j), column), x.Load<T>(T.Read(rows, j), column), sum);
        }

        int own = T.Read(rows, row);
        target.Store(own, column, target.Unpadded(column, target.Load<T>(own, column) - sum));
    }
}
