namespace Tessera.Samplers.Algebra;

/// <summary>
/// An orthonormal basis for some vectors, by Gram–Schmidt done twice: a QR factorisation that, like R's, pivots each
/// dependent vector out and keeps the rest in order.
/// </summary>
internal sealed class Orthonormal
{
    /// <summary>A vector is dependent when no more than this fraction of its length is new.</summary>
    private const double Tolerance = 1e-7;

    private readonly List<double[]> basis = [];

    // Basis vector k is Σⱼ recipes[k][j] times the j-th vector offered, at unit length.
    private readonly List<double[]> recipes = [];
    private int offered;

    public IReadOnlyList<double[]> Basis => basis;

    public static Orthonormal OfColumns(Matrix matrix)
    {
        var span = new Orthonormal();
        for (int j = 0; j < matrix.Columns; j++)
        {
            span.TryAdd(matrix.Column(j), out _);
        }

        return span;
    }

    /// <summary>Adds a vector if it is independent. If not, says which of the earlier vectors make it up.</summary>
    public bool TryAdd(ReadOnlySpan<double> vector, out int[] madeOf)
    {
        double[] rest = [.. vector], recipe = new double[++offered];
        recipe[^1] = 1;
        double length = Vectors.Norm(rest);
        Vectors.Scale(rest, length == 0 ? 0 : 1 / length);
        for (int pass = 0; pass < 2; pass++)
        {
            for (int k = 0; k < basis.Count; k++)
            {
                Interruption.Check();
                double overlap = Vectors.Dot(basis[k], rest);
                Vectors.AddScaled(rest, -overlap, basis[k]);
                Vectors.AddScaled(recipe, -overlap, recipes[k]);
            }
        }

        double remainder = Vectors.Norm(rest);
        if (remainder <= Tolerance)
        {
            madeOf = [.. Enumerable.Range(0, offered - 1).Where(j => Math.Abs(recipe[j]) > 10 * Tolerance)];
            return false;
        }

        Vectors.Scale(rest, 1 / remainder);
        Vectors.Scale(recipe, 1 / remainder);
        basis.Add(rest);
        recipes.Add(recipe);
        madeOf = [];
        return true;
    }
}
