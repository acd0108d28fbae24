namespace Tessera.Samplers.Algebra;

/// <summary>A matrix in compressed sparse rows, in the host's memory.</summary>
internal sealed class SparseMatrix(int columnCount, int[] rowStarts, int[] columns, double[] values)
{
    public int Rows => RowStarts.Length - 1;

    public int ColumnCount { get; } = columnCount;

    public int[] RowStarts { get; } = rowStarts;

    public int[] Columns { get; } = columns;

    public double[] Values { get; } = values;

    /// <summary>One entry in each row: the given weight, or 1, in the given column.</summary>
    public static SparseMatrix Incidence(int columnCount, int[] columns, double[]? weights = null) => new(
        columnCount,
        [.. Enumerable.Range(0, columns.Length + 1)],
        columns,
        weights ?? [.. Enumerable.Repeat(1.0, columns.Length)]);

    public static SparseMatrix Empty(int rows, int columns) => new(columns, new int[rows + 1], [], []);

    /// <summary>A square of ones.</summary>
    public static SparseMatrix Full(int size) => FromDense(Matrix.Build(size, size, (_, _) => 1));

    public static SparseMatrix Identity(int size) => Incidence(size, [.. Enumerable.Range(0, size)]);

    public static SparseMatrix FromDense(Matrix dense)
    {
        var builder = new Builder(dense.Columns);
        for (int i = 0; i < dense.Rows; i++)
        {
            for (int j = 0; j < dense.Columns; j++)
            {
                builder.Add(j, dense[i, j]);
            }

            builder.EndRow();
        }

        return builder.Build();
    }

    public static SparseMatrix FromColumns(int rows, IReadOnlyList<double[]> columns)
    {
        var builder = new Builder(columns.Count, capacity: columns.Sum(column => rows - column.AsSpan().Count(0.0)));
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns.Count; j++)
            {
                builder.Add(j, columns[j][i]);
            }

            builder.EndRow();
        }

        return builder.Build();
    }

    public ReadOnlySpan<int> ColumnsOf(int row) => Columns.AsSpan(RowStarts[row]..RowStarts[row + 1]);

    public SparseMatrix SelectRows(IEnumerable<int> rows)
    {
        var builder = new Builder(ColumnCount);
        foreach (int row in rows)
        {
            for (int entry = RowStarts[row]; entry < RowStarts[row + 1]; entry++)
            {
                builder.Add(Columns[entry], Values[entry]);
            }

            builder.EndRow();
        }

        return builder.Build();
    }

    [MethodImpl(Hot)]
    public double[] Apply(ReadOnlySpan<double> x)
    {
        var result = new double[Rows];
        for (int row = 0; row < result.Length; row++)
        {
            for (int entry = RowStarts[row]; entry < RowStarts[row + 1]; entry++)
            {
                result[row] += Values[entry] * x[Columns[entry]];
            }
        }

        return result;
    }

    [MethodImpl(Hot)]
    public double[] ApplyTransposed(ReadOnlySpan<double> y)
    {
        var result = new double[ColumnCount];
        for (int row = 0; row < Rows; row++)
        {
            for (int entry = RowStarts[row]; entry < RowStarts[row + 1]; entry++)
            {
                result[Columns[entry]] += Values[entry] * y[row];
            }
        }

        return result;
    }

    public DeviceSparse Upload(Workspace memory) =>
        new(memory.Upload(RowStarts), memory.Upload(Columns), memory.Upload(Values));

    /// <summary>Builds a matrix row by row, leaving out zeros.</summary>
    public sealed class Builder(int columnCount, int capacity = 0)
    {
        private readonly List<int> rowStarts = [0];
        private readonly List<int> columns = new(capacity);
        private readonly List<double> values = new(capacity);

        public void Add(int column, double value)
        {
            if (value != 0)
            {
                columns.Add(column);
                values.Add(value);
            }
        }

        public void EndRow()
        {
            Interruption.Check();
            rowStarts.Add(columns.Count);
        }

        public SparseMatrix Build() => new(columnCount, [.. rowStarts], [.. columns], [.. values]);
    }
}
