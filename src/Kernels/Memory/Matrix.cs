namespace Tessera.Kernels.Memory;

/// <summary>A dense row-major matrix in the host's memory.</summary>
internal sealed class Matrix(int rows, int columns, double[] values)
{
    public Matrix(int rows, int columns)
        : this(rows, columns, new double[checked(rows * columns)])
    {
    }

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public double[] Values { get; } = values;

    public ref double this[int row, int column]
    {
        [MethodImpl(Inline)]
        get => ref Values[row * Columns + column];
    }

    public static Matrix Build(int rows, int columns, Func<int, int, double> element)
    {
        var matrix = new Matrix(rows, columns);
        for (int i = 0; i < rows; i++)
        {
            Interruption.Check();
            for (int j = 0; j < columns; j++)
            {
                matrix[i, j] = element(i, j);
            }
        }

        return matrix;
    }

    public static Matrix FromRows(params IReadOnlyList<double[]> rows) =>
        Build(rows.Count, rows.Count == 0 ? 0 : rows[0].Length, (i, j) => rows[i][j]);

    [MethodImpl(Inline)]
    public Span<double> Row(int row) => Values.AsSpan(row * Columns, Columns);

    public double[] Column(int column)
    {
        var result = new double[Rows];
        for (int i = 0; i < Rows; i++)
        {
            result[i] = this[i, column];
        }

        return result;
    }

    public Matrix Transpose() => Build(Columns, Rows, (i, j) => this[j, i]);

    public Matrix Copy() => new(Rows, Columns, [.. Values]);
}
