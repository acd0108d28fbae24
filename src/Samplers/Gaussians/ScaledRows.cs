using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Gaussians;

/// <summary>
/// Lets a fixed design serve predictors η = Σ λₐuₐ, whose multipliers depend on θ. The design gets a row for each piece uₐ of an η, and one
/// for each sum of two pieces, since η² = Σ λₐ(λₐ − the sum of the other λ) uₐ² + Σ λₐλᵦ (uₐ + uᵦ)². Piece 0 is all that has no multiplier.
/// </summary>
internal sealed class ScaledRows
{
    private readonly IReadOnlyList<ScaledCopy> copies;

    /// <summary>For each row of the design: the predictor's row that it serves, and what it is multiplied by.</summary>
    private readonly List<(int Row, int Factor)> pieces = [];

    /// <summary>Each kind of row: one piece or the sum of two, among the pieces that its predictor's row has.</summary>
    private readonly List<(int Piece, int? Other, int[] Among)> kinds = [];

    private readonly int rowCount;

    /// <param name="whole">The design with every multiplier at 1.</param>
    /// <param name="copies">Its blocks that have one.</param>
    public ScaledRows(Design whole, IReadOnlyList<ScaledCopy> copies)
    {
        this.copies = copies;
        rowCount = whole.Rows;
        int[] pieceOfBlock = [.. whole.Blocks.Select((_, k) => 1 + copies.ToList().FindIndex(copy => copy.FirstColumn == whole.Start(k)))];
        Dictionary<string, int> numbers = [];
        for (int row = 0; row < whole.Rows; row++)
        {
            var used = pieceOfBlock.Where((_, k) => whole.Blocks[k].Incidence.ColumnsOf(row).Length > 0);
            int[] among = [.. used.Prepend(0).Distinct()];
            foreach (var (place, piece) in among.Index())
            {
                Add(row, piece, other: null, among);
                foreach (int other in among[..place])
                {
                    Add(row, piece, other, among);
                }
            }
        }

        Design = new([.. whole.Blocks.Select((block, k) => block.Map(incidence => RowsOfPiece(incidence, pieceOfBlock[k])))]);

        void Add(int row, int piece, int? other, int[] among)
        {
            string key = $"{piece} {other} {string.Join(',', among)}";
            if (numbers.TryAdd(key, kinds.Count))
            {
                kinds.Add((piece, other, among));
            }

            pieces.Add((row, numbers[key]));
        }
    }

    /// <summary>The pieces and their sums.</summary>
    public Design Design { get; }

    public int FactorCount => kinds.Count;

    /// <summary>What each kind of row is multiplied by in η; and then, in η².</summary>
    public IEnumerable<Symbol> Factors(Symbol[] theta)
    {
        Symbol[] scales = [1, .. copies.Select(copy => copy.Unit * theta[copy.Hyper])];
        return [.. kinds.Select(kind => kind.Other is null ? scales[kind.Piece] : 0), .. kinds.Select(InSquare)];

        Symbol InSquare((int Piece, int? Other, int[] Among) kind)
        {
            var scale = scales[kind.Piece];
            if (kind.Other is { } other)
            {
                return scale * scales[other];
            }

            return scale * kind.Among.Aggregate(2 * scale, (rest, piece) => rest - scales[piece]);
        }
    }

    /// <summary>For <see cref="SubtractPriorProduct"/>: from the design's rows to the predictors', weighted by factors.</summary>
    public SparseMatrix Gather() => SparseAlgebra.FromEntries(
        rowCount, pieces.Count * FactorCount, pieces.Select((piece, k) => (piece.Row, k * FactorCount + piece.Factor, -1.0)));

    /// <summary>Its transpose.</summary>
    public SparseMatrix Spread() => SparseAlgebra.FromEntries(
        pieces.Count, rowCount * FactorCount, pieces.Select((piece, k) => (k, piece.Row * FactorCount + piece.Factor, -1.0)));

    private SparseMatrix RowsOfPiece(SparseMatrix incidence, int wanted)
    {
        bool[] holds = [.. pieces.Select(piece => kinds[piece.Factor].Piece == wanted || kinds[piece.Factor].Other == wanted)];
        return incidence.SelectRows(pieces.Select(piece => piece.Row)).Where((row, _) => holds[row]);
    }
}
