using Tessera.Samplers.Algebra;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Latent;

/// <summary>
/// One term's share of the linear predictor: incidence · basis · coefficients. The incidence matrix takes each row
/// to its levels (areas, knots, covariates); with no basis, the coefficients are the levels' own effects.
/// </summary>
internal sealed record DesignBlock(SparseMatrix Incidence, Matrix? Basis = null)
{
    public int Size => Basis?.Columns ?? Incidence.ColumnCount;

    public double[] Apply(ReadOnlySpan<double> coefficients) => Incidence.Apply(Basis?.Apply(coefficients) ?? coefficients);

    public DesignBlock Map(Func<SparseMatrix, SparseMatrix> change) => this with { Incidence = change(Incidence) };
}

/// <summary>The map Z from the latent coefficients, block after block, to the linear predictor.</summary>
internal sealed class Design(IReadOnlyList<DesignBlock> blocks)
{
    public IReadOnlyList<DesignBlock> Blocks { get; } = blocks;

    /// <summary>The designs of the response's other predictors, whose coefficients follow these. See <see cref="RowForm"/>.</summary>
    public IReadOnlyList<Design> Further { get; init; } = [];

    public int Rows => Blocks[0].Incidence.Rows;

    public int Size { get; } = blocks.Sum(block => block.Size);

    /// <summary>Where a block's coefficients begin.</summary>
    public int Start(int block) => Blocks.Take(block).Sum(earlier => earlier.Size);

    /// <summary>Zx, on the host.</summary>
    public double[] Apply(ReadOnlySpan<double> coefficients)
    {
        var linear = new double[Rows];
        for (int k = 0; k < Blocks.Count; k++)
        {
            Vectors.AddScaled(linear, 1, Blocks[k].Apply(coefficients.Slice(Start(k), Blocks[k].Size)));
        }

        return linear;
    }

    public Design SelectRows(int[] rows) => new([.. Blocks.Select(block => block.Map(incidence => incidence.SelectRows(rows)))])
    {
        Further = [.. Further.Select(design => design.SelectRows(rows))],
    };

    /// <summary>The part of the predictor that comes from some of the blocks; the others' rows are emptied.</summary>
    public Design Only(Func<int, bool> isKept) =>
        new([.. Blocks.Select((block, k) => isKept(k) ? block : new(SparseMatrix.Empty(Rows, block.Size)))]);

    /// <summary>The number of pairs of coefficients that share a row, summed over the rows.</summary>
    public double PairCount() => Enumerable.Range(0, Rows)
        .Select(row => Blocks.Sum(block => block.Basis?.Columns ?? block.Incidence.ColumnsOf(row).Length))
        .Sum(count => count * (count + 1.0) / 2);

    public SparseMatrix ToSparse() => SparseAlgebra.FromEntries(Rows, Size, Blocks.SelectMany((block, k) =>
        (block.Basis is null ? block.Incidence : block.Incidence.Times(SparseMatrix.FromDense(block.Basis))).Entries(0, Start(k))));

    /// <summary>Z as a dense matrix on the device.</summary>
    public DeviceMatrix ToDense(Workspace memory) => ToDense(memory, [.. Enumerable.Range(0, Size)], Size);

    /// <summary>The same, with its columns at the given places among <paramref name="width"/>.</summary>
    [MethodImpl(Hot)]
    public DeviceMatrix ToDense(Workspace memory, int[] places, int width)
    {
        var dense = memory.Matrix(Rows, width);
        for (int k = 0; k < Blocks.Count; k++)
        {
            // The block's basis, placed among all the columns, so that one sparse product adds the block in.
            var (block, start) = (Blocks[k], Start(k));
            var placed = new Matrix(block.Incidence.ColumnCount, width);
            for (int level = 0; level < placed.Rows; level++)
            {
                if (block.Basis is { } basis)
                {
                    for (int j = 0; j < basis.Columns; j++)
                    {
                        placed[level, places[start + j]] = basis[level, j];
                    }
                }
                else
                {
                    placed[level, places[start + level]] = 1;
                }
            }

            using var scratch = new Workspace(memory.Device);
            memory.Device.Run(new SparseProduct(block.Incidence.Upload(scratch), scratch.Upload(placed), dense, keep: 1));
        }

        return dense;
    }
}
