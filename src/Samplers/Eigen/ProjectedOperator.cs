using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Eigen;

/// <summary>
/// PAP, for a sparse symmetric A with no negative entry, and P = I − UUᵀ. It is applied as A − UBᵀ − BUᵀ, with
/// B = AU − ½U(UᵀAU): one sparse product and a correction of low rank.
/// </summary>
internal sealed class ProjectedOperator : ISymmetricOperator
{
    private readonly Device device;
    private readonly DeviceSparse matrix;
    private readonly DeviceMatrix left;
    private readonly DeviceMatrix right;
    private readonly Products.GramProduct overlaps;

    /// <param name="memory">Owns the operator's memory.</param>
    /// <param name="symmetric">A.</param>
    /// <param name="removed">The orthonormal columns of U.</param>
    public ProjectedOperator(Workspace memory, SparseMatrix symmetric, IReadOnlyList<double[]> removed)
    {
        device = memory.Device;
        Size = symmetric.Rows;
        SpectralRadius = PerronBound(symmetric);
        matrix = symmetric.Upload(memory);

        List<double[]> images = [];
        foreach (double[] u in removed)
        {
            double[] image = symmetric.Apply(u), half = [.. image];
            foreach (double[] other in removed)
            {
                Vectors.AddScaled(half, -Vectors.Dot(other, image) / 2, other);
            }

            images.Add(half);
        }

        left = memory.Upload(Columns([.. removed, .. images]));
        right = memory.Upload(Columns([.. images, .. removed]));
        overlaps = new(memory, Size, right.Columns, SubspaceEigensolver.PanelWidth);
    }

    public int Size { get; }

    public double SpectralRadius { get; }

    public void Apply(in DeviceMatrix source, in DeviceMatrix target, double scale = 1, double shift = 0, double keep = 0)
    {
        device.Run(new SparseProduct(matrix, source, target, scale, shift, keep));
        if (left.Columns > 0)
        {
            device.Multiply(left, overlaps.Of(right, source), target, -scale, keep: 1);
        }
    }

    /// <summary>ρ(A) ≤ maxᵢ (Ax)ᵢ / xᵢ for any positive x (Collatz–Wielandt); power steps tighten the bound.</summary>
    [MethodImpl(Hot)]
    private static double PerronBound(SparseMatrix matrix)
    {
        var x = new double[matrix.Rows];
        Array.Fill(x, 1);
        double bound = 0;
        for (int step = 0; step < 12; step++)
        {
            double[] image = matrix.Apply(x);
            bound = 0;
            for (int i = 0; i < x.Length; i++)
            {
                bound = Math.Max(bound, image[i] / x[i]);
                x[i] += image[i];
            }
        }

        return bound;
    }

    private Matrix Columns(double[][] columns) => Matrix.Build(Size, columns.Length, (i, j) => columns[j][i]);
}
