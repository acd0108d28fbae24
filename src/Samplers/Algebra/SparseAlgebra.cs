using CSparse.Storage;

namespace Tessera.Samplers.Algebra;

/// <summary>Builds sparse matrices from entries and from one another, on the host, during set-up.</summary>
internal static class SparseAlgebra
{
    /// <summary>Entries in the same place are added, and each row's columns end up in order.</summary>
    public static SparseMatrix FromEntries(int rows, int columns, IEnumerable<(int Row, int Column, double Value)> entries)
    {
        // CSparse compresses by column, so it is given the transpose.
        var coordinates = new CoordinateStorage<double>(columns, rows, 16);
        foreach (var (row, column, value) in entries)
        {
            Interruption.Check();
            coordinates.At(column, row, value);
        }

        if (coordinates.NonZerosCount == 0)
        {
            return SparseMatrix.Empty(rows, columns);
        }

        var packed = Interruption.Abandonable(
            (coordinates.NonZerosCount + (long)rows + columns) / 50, () => CSparse.Double.SparseMatrix.OfIndexed(coordinates));
        return new(columns, packed.ColumnPointers, packed.RowIndices[..packed.NonZerosCount], packed.Values[..packed.NonZerosCount]);
    }

    public static SparseMatrix Diagonal(double[] values) =>
        SparseMatrix.Incidence(values.Length, [.. Enumerable.Range(0, values.Length)], values);

    public static IEnumerable<(int Row, int Column, double Value)> Entries(this SparseMatrix matrix)
    {
        for (int row = 0; row < matrix.Rows; row++)
        {
            for (int entry = matrix.RowStarts[row]; entry < matrix.RowStarts[row + 1]; entry++)
            {
                yield return (row, matrix.Columns[entry], matrix.Values[entry]);
            }
        }
    }

    /// <summary>The entries, moved down and across.</summary>
    public static IEnumerable<(int Row, int Column, double Value)> Entries(
        this SparseMatrix matrix,
        int down,
        int across,
        double scale = 1
    ) => matrix.Entries().Select(entry => (entry.Row + down, entry.Column + across, entry.Value * scale));

    [MethodImpl(Hot)]
    public static SparseMatrix Transpose(this SparseMatrix matrix)
    {
        int[] starts = new int[matrix.ColumnCount + 1], rows = new int[matrix.Columns.Length];
        var values = new double[rows.Length];
        foreach (int column in matrix.Columns)
        {
            starts[column]++;
        }

        for (int column = 0; column < matrix.ColumnCount; column++)
        {
            starts[column + 1] += starts[column];
        }

        // Filling each row from its end leaves the starts where they belong.
        for (int row = matrix.Rows - 1; row >= 0; row--)
        {
            Interruption.Check();
            for (int entry = matrix.RowStarts[row + 1] - 1; entry >= matrix.RowStarts[row]; entry--)
            {
                int place = --starts[matrix.Columns[entry]];
                (rows[place], values[place]) = (row, matrix.Values[entry]);
            }
        }

        return new(matrix.Rows, starts, rows, values);
    }

    public static SparseMatrix Times(this SparseMatrix left, SparseMatrix right) => FromEntries(left.Rows, right.ColumnCount,
        from a in left.Entries()
        from b in Enumerable.Range(right.RowStarts[a.Column], right.RowStarts[a.Column + 1] - right.RowStarts[a.Column])
        select (a.Row, right.Columns[b], a.Value * right.Values[b]));

    /// <summary>AᵀA.</summary>
    public static SparseMatrix Gram(this SparseMatrix matrix) => matrix.Transpose().Times(matrix);

    public static SparseMatrix Plus(this SparseMatrix left, SparseMatrix right) =>
        FromEntries(left.Rows, left.ColumnCount, left.Entries().Concat(right.Entries()));

    /// <summary>left ⊗ right: the right factor's index runs fastest.</summary>
    public static SparseMatrix Kronecker(this SparseMatrix left, SparseMatrix right) => FromEntries(
        left.Rows * right.Rows,
        left.ColumnCount * right.ColumnCount,
        left.Entries().SelectMany(a => right.Entries(a.Row * right.Rows, a.Column * right.ColumnCount, a.Value)));

    public static SparseMatrix ScaleRows(this SparseMatrix matrix, double[] factors) =>
        new(matrix.ColumnCount, matrix.RowStarts, matrix.Columns, [.. matrix.Entries().Select(entry => entry.Value * factors[entry.Row])]);

    public static Matrix ToDense(this SparseMatrix matrix)
    {
        var dense = new Matrix(matrix.Rows, matrix.ColumnCount);
        foreach (var (row, column, value) in matrix.Entries())
        {
            dense[row, column] += value;
        }

        return dense;
    }

    /// <summary>The rows of one matrix, and then those of another.</summary>
    public static SparseMatrix Above(this SparseMatrix top, SparseMatrix bottom) => new(
        top.ColumnCount,
        [.. top.RowStarts, .. bottom.RowStarts.Skip(1).Select(start => start + top.Columns.Length)],
        [.. top.Columns, .. bottom.Columns],
        [.. top.Values, .. bottom.Values]);

    /// <summary>The matrix with each column moved to its place among some number of them.</summary>
    public static SparseMatrix WithColumns(this SparseMatrix matrix, int count, int[] places) =>
        new(count, matrix.RowStarts, Array.ConvertAll(matrix.Columns, column => places[column]), matrix.Values);

    /// <summary>[left right].</summary>
    public static SparseMatrix Beside(this SparseMatrix left, SparseMatrix right) =>
        FromEntries(left.Rows, left.ColumnCount + right.ColumnCount, left.Entries().Concat(right.Entries(0, left.ColumnCount)));

    /// <summary>The diagonal; and the same less the magnitudes of the rest of each row.</summary>
    [MethodImpl(Hot)]
    public static (double[] Diagonal, double[] Excess) DiagonalAndExcess(this SparseMatrix matrix)
    {
        double[] diagonal = new double[matrix.Rows], excess = new double[matrix.Rows];
        for (int row = 0; row < matrix.Rows; row++)
        {
            for (int entry = matrix.RowStarts[row]; entry < matrix.RowStarts[row + 1]; entry++)
            {
                diagonal[row] += matrix.Columns[entry] == row ? matrix.Values[entry] : 0;
                excess[row] += matrix.Columns[entry] == row ? matrix.Values[entry] : -Math.Abs(matrix.Values[entry]);
            }
        }

        return (diagonal, excess);
    }

    /// <summary>The entries whose row and column meet a condition.</summary>
    [MethodImpl(Hot)]
    public static SparseMatrix Where(this SparseMatrix matrix, Func<int, int, bool> isKept)
    {
        var kept = new SparseMatrix.Builder(matrix.ColumnCount);
        for (int row = 0; row < matrix.Rows; row++)
        {
            for (int entry = matrix.RowStarts[row]; entry < matrix.RowStarts[row + 1]; entry++)
            {
                kept.Add(matrix.Columns[entry], isKept(row, matrix.Columns[entry]) ? matrix.Values[entry] : 0);
            }

            kept.EndRow();
        }

        return kept.Build();
    }
}
