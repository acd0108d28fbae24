using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Processes;

namespace Tessera.Samplers.Gaussians;

/// <summary>One of a prior's parts, among all a model's coefficients.</summary>
/// <param name="Part">Its weight.</param>
/// <param name="FirstHyper">Where that weight's hyperparameters begin in θ.</param>
/// <param name="Whole">Its structure.</param>
/// <param name="Factored">That, less any links between domains.</param>
internal sealed record PlacedPart(PriorPart Part, int FirstHyper, SparseMatrix Whole, SparseMatrix Factored);

/// <summary>
/// The pattern of K = ZᵀWZ + Q(θ) for a model of a table, and the memory that its factor would take. It needs no device, and the costly
/// steps are put off until they are asked for. Coefficients are numbered block after block, the hidden ones included.
/// </summary>
internal sealed class SparseAnalysis
{
    private readonly int[] starts;
    private readonly Lazy<double> pairCount;
    private List<PlacedPart>? parts;
    private SparseMatrix? sparseDesign;
    private (SparseMatrix Pattern, EliminationTree Tree)? ordering;

    /// <param name="model">Its blocks are diagonal, sums or processes.</param>
    /// <param name="isCut">Whether to factor K without the links between a map's domains. See <see cref="MapDomains"/>.</param>
    /// <param name="withSums">See <see cref="StackedRows"/>.</param>
    public SparseAnalysis(LatentModel model, bool isCut, bool withSums = true)
    {
        Model = model;
        IsCut = isCut;
        Rows = new(model, withSums);
        starts = [0, .. model.Blocks.Select((_, k) => model.Blocks.Take(k + 1).Sum(block => block.Prior.Size))];
        Sums = [.. model.Blocks.Select(SumOf)];
        Scaled = model.Copies.Count == 0 ? null : new(Rows.Design, model.Copies);
        pairCount = new(Design.PairCount);
        IsDense = DenseDesign.Suits(model, Design, Size, pairCount);
    }

    public LatentModel Model { get; }

    public bool IsCut { get; }

    public StackedRows Rows { get; }

    /// <summary>Null unless a predictor multiplies a term by a hyperparameter.</summary>
    public ScaledRows? Scaled { get; }

    /// <summary>The design that does not depend on θ.</summary>
    public Design Design => Scaled?.Design ?? Rows.Design;

    /// <summary>Each block's precision. A Gaussian process's is apart from these, and has no parts here.</summary>
    public SumPrecision[] Sums { get; }

    /// <summary>Whether the design is held as a dense matrix, and the factor is full.</summary>
    public bool IsDense { get; }

    public int Size => starts[^1];

    public int ConstraintCount => Model.Blocks.Sum(block => block.Prior.Constraints.Rows);

    public IReadOnlyList<PlacedPart> Parts => parts ??= PlaceParts();

    /// <summary>The blocks that are Gaussian processes.</summary>
    public IEnumerable<(int Block, MaternPrior Process)> Processes =>
        from block in Model.Blocks.Index()
        let precision = block.Item.Prior.Precision as ProcessPrecision
        where precision is not null
        select (block.Index, precision.Process);

    /// <summary>The number of the coefficient in each column of a draw.</summary>
    public int[] Visible => field ??= FindVisible();

    /// <summary>Z, with a column for each coefficient.</summary>
    public SparseMatrix SparseDesign => sparseDesign ??= OnCoefficients(Design.ToSparse().WithColumns(Size, Visible));

    public (SparseMatrix Pattern, EliminationTree Tree) Ordering => ordering ??= Order();

    public int Start(int block) => starts[block];

    /// <summary>The numbers that some chains need beside their factors: vectors, constraints, and the pairs in each row.</summary>
    public double LeastFootprint(int lanes)
    {
        double width = Width(lanes);
        double design = IsDense ? 1.2 * Design.Rows * Size + (width + 4) * Size * Size / 2 : 7 * pairCount.Value;
        double processes = Processes.Sum(one => (2 * width + 6) * one.Process.Size * one.Process.Size);
        double vectors = (2.0 * ConstraintCount + (IsCut ? 16 : 12)) * Size + 8.0 * Rows.Count;
        return design + processes + width * vectors;
    }

    /// <summary>The same with two batches of factors. It takes the ordering.</summary>
    public double Footprint(int lanes) =>
        LeastFootprint(lanes) + (2.2 * Width(lanes) + 4) * Ordering.Tree.Counts.Sum(count => (double)count);

    /// <summary>Lets go of what only the building of a <see cref="SparseStructure"/> needs.</summary>
    public void Release()
    {
        parts = null;
        sparseDesign = null;
        ordering = null;
    }

    private static double Width(int lanes) => DeviceMatrix.Pad(lanes) | DeviceMatrix.Alignment;

    private static SumPrecision SumOf(LatentBlock block) => block.Prior.Precision.Match(
        diagonal => diagonal.AsSum(),
        sum => sum,
        process => new([], _ => 0),
        coupled => throw new ArgumentException($"{block.Name} must be written as a sum before it is factored."),
        stencil => throw new ArgumentException($"{block.Name} lies on voxels, and cannot be factored."));

    private int[] FindVisible()
    {
        var visible = new int[Model.ColumnCount];
        foreach (var (k, block) in Model.Blocks.Index())
        {
            foreach (var (own, column) in block.Columns.Index())
            {
                visible[column] = starts[k] + own;
            }
        }

        foreach (var copy in Model.Copies)
        {
            Array.Copy(visible, copy.SourceColumn, visible, copy.FirstColumn, copy.Size);
        }

        return visible;
    }

    /// <summary>A row may reach a coefficient both directly and through a copy. Such entries are added.</summary>
    private SparseMatrix OnCoefficients(SparseMatrix design) =>
        Scaled is null ? design : SparseAlgebra.FromEntries(design.Rows, Size, design.Entries());

    private List<PlacedPart> PlaceParts()
    {
        var onMap = Model.Blocks.Select(block => block.Prior).Where(prior => IsCut && prior.Map is not null).ToList();
        int[] domains = onMap.Count == 0 ? [] : MapDomains.Of(onMap[0].Map!(), onMap.Sum(prior => (long)prior.Size));

        List<PlacedPart> parts = [];
        foreach (var (k, block) in Model.Blocks.Index())
        {
            bool isCut = IsCut && block.Prior.Map is not null;
            foreach (var part in Sums[k].Parts)
            {
                var whole = Place(part.Structure, k);
                var factored = isCut ? whole.Where((i, j) => DomainOf(i - starts[k]) == DomainOf(j - starts[k])) : whole;
                parts.Add(new(part, Model.FirstHyperOf(k), whole, factored));
            }
        }

        return parts;

        int DomainOf(int coefficient) => domains[coefficient % domains.Length];
    }

    private SparseMatrix Place(SparseMatrix structure, int block) =>
        SparseAlgebra.FromEntries(Size, Size, structure.Entries(starts[block], starts[block]));

    private (SparseMatrix, EliminationTree) Order()
    {
        var pattern = IsDense ? SparseMatrix.Full(Size) : SparsePattern();
        return (pattern, EliminationTree.Of(pattern));
    }

    /// <summary>Where ZᵀZ or any structure has an entry, whatever may cancel.</summary>
    [MethodImpl(Hot)]
    private SparseMatrix SparsePattern()
    {
        SparseMatrix[] structures =
        [
            .. Parts.Select(part => part.Factored),
            .. Processes.Select(one => Place(SparseMatrix.Full(one.Process.Size), one.Block)),
        ];
        var design = SparseDesign;
        var rowsByCoefficient = design.Transpose();
        var builder = new SparseMatrix.Builder(Size);
        var seenBy = new int[Size];
        for (int j = 0; j < Size; j++)
        {
            Add(j, [j]);
            foreach (int row in rowsByCoefficient.ColumnsOf(j))
            {
                Add(j, design.ColumnsOf(row));
            }

            foreach (var structure in structures)
            {
                Add(j, structure.ColumnsOf(j));
            }

            builder.EndRow();
        }

        return builder.Build().Transpose();

        void Add(int j, ReadOnlySpan<int> columns)
        {
            foreach (int column in columns)
            {
                builder.Add(column, seenBy[column] == j + 1 ? 0 : 1);
                seenBy[column] = j + 1;
            }
        }
    }
}
