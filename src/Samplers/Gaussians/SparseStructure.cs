using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Processes;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Gaussians;

/// <summary>
/// All of a latent model that does not change with its hyperparameters, on the device and in the order of the Cholesky
/// factor of K = ZᵀWZ + Q(θ).
/// </summary>
internal sealed class SparseStructure : IDisposable
{
    private readonly Workspace memory;
    private readonly SumPrecision[] sums;
    private readonly (PriorPart Part, int FirstHyper)[] parts;

    public SparseStructure(Device device, SparseAnalysis analysis)
    {
        Device = device;
        memory = new(device);
        Model = analysis.Model;
        Rows = analysis.Rows;
        ConstraintCount = analysis.ConstraintCount;
        sums = analysis.Sums;
        parts = [.. analysis.Parts.Select(placed => (placed.Part, placed.FirstHyper))];

        Cholesky = new(memory, analysis.Ordering.Pattern, analysis.Ordering.Tree);
        Visible = Array.ConvertAll(analysis.Visible, coefficient => Position[coefficient]);
        Design = analysis.IsDense
            ? new DenseDesign(memory, analysis.Design, Visible, Cholesky)
            : new SparseDesign(memory, analysis.SparseDesign.WithColumns(Size, Position), Cholesky);
        DesignRows = analysis.Design.Rows;
        Scaled = analysis.Scaled;
        Scaling = Scaled is null ? null : (Scaled.Gather().Upload(memory), Scaled.Spread().Upload(memory));
        Likelihood = new(memory, Rows);
        Processes = [.. analysis.Processes.Select(one => UploadProcess(analysis, one.Block, one.Process))];
        Assembly = UploadAssembly([.. analysis.Parts.Select(placed => placed.Factored)]);
        Prior = UploadInterleaved(analysis.Parts.Select(placed => placed.Whole));
        Cuts = analysis.IsCut ? UploadInterleaved(analysis.Parts.Select(CutLinks)) : null;
        Constraints = UploadConstraints(analysis);
        analysis.Release();
    }

    public Device Device { get; }

    public LatentModel Model { get; }

    public StackedRows Rows { get; }

    public SparseCholesky Cholesky { get; }

    /// <summary>The number of coefficients, the hidden ones included.</summary>
    public int Size => Cholesky.Size;

    public int PartCount => parts.Length;

    public int ConstraintCount { get; }

    /// <summary>Where each column of a draw lies in the factor's order.</summary>
    public int[] Visible { get; }

    public StackedLikelihood Likelihood { get; }

    /// <summary>Use it through a <see cref="BatchDesign"/>, which applies any <see cref="Scaling"/>.</summary>
    public IFactorDesign Design { get; }

    public int DesignRows { get; }

    /// <inheritdoc cref="SparseAnalysis.Scaled"/>
    public ScaledRows? Scaled { get; }

    /// <summary>Its matrices.</summary>
    public (DeviceSparse Gather, DeviceSparse Spread)? Scaling { get; }

    /// <summary>The blocks whose precision is not a sum of parts.</summary>
    public MaternPrecision[] Processes { get; }

    /// <summary>From each row's weight, then each part's, to the values that are factored.</summary>
    public DeviceSparse Assembly { get; }

    /// <summary>The parts' structures, interleaved: column j · PartCount + m is column j of part m.</summary>
    public DeviceSparse Prior { get; }

    /// <summary>Those of their entries that the factor leaves out, laid out alike; null if it is K's own.</summary>
    public DeviceSparse? Cuts { get; }

    /// <summary>One column: the constraints' rows, end to end.</summary>
    public DeviceSparse Constraints { get; }

    private int[] Position => Cholesky.Layout.Position;

    /// <summary>The weight of each of the prior's parts.</summary>
    public IEnumerable<Symbol> Weights(Symbol[] theta, bool withAnchors) =>
        parts.Select(one => one.Part.IsAnchor && !withAnchors ? 0 : one.Part.Weight(theta.AsSpan(one.FirstHyper)));

    /// <summary>ln p(θ) + ½ ln |Q(θ)|, but for the <see cref="Processes"/>.</summary>
    public Symbol HyperTerms(Symbol[] theta)
    {
        var total = Model.LogHyperprior(theta);
        foreach (var (k, sum) in sums.Index())
        {
            total += sum.LogDeterminant(theta.AsSpan(Model.FirstHyperOf(k))) / 2;
        }

        return total;
    }

    public void Dispose() => memory.Dispose();

    private static SparseMatrix CutLinks(PlacedPart placed) => placed.Whole.Where((i, j) => !placed.Factored.ColumnsOf(i).Contains(j));

    private MaternPrecision UploadProcess(SparseAnalysis analysis, int block, MaternPrior process) =>
        new(memory, process, Model.FirstHyperOf(block), Cholesky, Position[analysis.Start(block)..analysis.Start(block + 1)]);

    private DeviceSparse UploadAssembly(SparseMatrix[] structures)
    {
        var rowProducts = Design.TakeRowProducts();
        var assembly = Interruption.Abandonable(
            Cholesky.Slots / 50,
            () => rowProducts.Above(Cholesky.Assembly(structures).Transpose()).Transpose());
        return assembly.Upload(memory);
    }

    private DeviceSparse UploadInterleaved(IEnumerable<SparseMatrix> structures)
    {
        var entries =
            from part in structures.Index()
            from entry in part.Item.Entries()
            select (Position[entry.Row], Position[entry.Column] * PartCount + part.Index, entry.Value);
        return SparseAlgebra.FromEntries(Size, Size * PartCount, entries).Upload(memory);
    }

    private DeviceSparse UploadConstraints(SparseAnalysis analysis)
    {
        List<(int, int, double)> entries = [];
        int firstRow = 0;
        foreach (var (k, block) in Model.Blocks.Index())
        {
            var own = block.Prior.Constraints.Entries(firstRow, analysis.Start(k));
            entries.AddRange(own.Select(entry => (entry.Row * Size + Position[entry.Column], 0, entry.Value)));
            firstRow += block.Prior.Constraints.Rows;
        }

        return SparseAlgebra.FromEntries(ConstraintCount * Size, 1, entries).Upload(memory);
    }
}
