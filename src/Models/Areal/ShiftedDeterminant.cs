namespace Tessera.Models;

/// <summary>
/// ln |S + eᵗD| as a function of t, for a positive semi-definite S and a positive diagonal D. It is a sum of softplus
/// curves, so Chebyshev interpolation through exact factorisations is good to about 1e-6, and far out it is linear.
/// </summary>
internal sealed class ShiftedDeterminant
{
    public const string Words = "its log determinant is interpolated, to about 1e-6";

    private const int Nodes = 161;
    private const double Reach = 18;

    private readonly double[] points = [.. Enumerable.Range(0, Nodes).Select(Point)];
    private readonly double[] values;
    private readonly int size, nullity;

    public ShiftedDeterminant(TermContext context, SparseMatrix structure, double[] diagonal, int nullity)
    {
        (size, this.nullity) = (structure.Rows, nullity);
        values = context.Remember("determinants", () => [Matrix.FromRows(Tabulate(context.Setting, structure, diagonal))])[0].Values;
    }

    /// <summary>The limit of ln |S + eᵗD| − nullity · t as t falls: with D = I, the log of S's positive eigenvalues' product.</summary>
    public double AtZero => At(-1000) + 1000.0 * nullity;

    public double At(double t)
    {
        if (Math.Abs(t) <= Reach)
        {
            return Interpolate(t);
        }

        // Beyond the table: a line, plus a multiple of exp(−|t|) fitted to the table's last unit.
        double sign = Math.Sign(t), slope = t < 0 ? nullity : size, edge = Interpolate(sign * Reach);
        double excess = (Interpolate(sign * (Reach - 1)) - edge + sign * slope) / (Math.E - 1);
        return edge + slope * (t - sign * Reach) + excess * (Math.Exp(Reach - Math.Abs(t)) - 1);
    }

    private static double Point(int k) => Reach * Math.Cos(Math.PI * k / (Nodes - 1));

    private static double[] Tabulate(CompileSetting setting, SparseMatrix structure, double[] diagonal)
    {
        const int Lanes = DeviceMatrix.Alignment;
        using var memory = new Workspace(setting.Device);
        var shift = SparseAlgebra.Diagonal(diagonal);
        var cholesky = new SparseCholesky(
            memory,
            structure.Plus(shift),
            entries => MemoryBudget.Require(12 * entries, "Factoring this term's prior", "Use a smaller term, such as moran().")
        );
        var (assembly, sums) = (cholesky.Assembly(structure, shift).Upload(memory), new ColumnSums(memory, 1, Lanes));
        DeviceMatrix weights = memory.Matrix(2, Lanes),
            factor = memory.Matrix(cholesky.Slots, Lanes),
            pivots = memory.Matrix(cholesky.Size, Lanes);
        var determinants = memory.Matrix(Tile.Count(Nodes, Lanes), Lanes);
        for (int batch = 0; batch < determinants.Rows; batch++)
        {
            setting.Cancellation.ThrowIfCancellationRequested();
            setting.Device.Write(Matrix.Build(2, Lanes, (part, lane) => Math.Exp(part * Point(batch * Lanes + lane))).Values, weights);
            setting.Device.Run(new SparseProduct(assembly, weights, factor));
            cholesky.Factor(factor, pivots);
            sums.Sum(pivots, determinants.Row(batch));
        }

        return setting.Device.Read(determinants).Values[..Nodes];
    }

    /// <summary>The barycentric formula (Berrut and Trefethen 2004).</summary>
    [MethodImpl(Hot)]
    private double Interpolate(double t)
    {
        double numerator = 0, denominator = 0;
        for (int k = 0; k < Nodes; k++)
        {
            if (t == points[k])
            {
                return values[k];
            }

            double weight = (k % 2 == 0 ? 1 : -1) * (k is 0 or Nodes - 1 ? 0.5 : 1) / (t - points[k]);
            (numerator, denominator) = (numerator + weight * values[k], denominator + weight);
        }

        return numerator / denominator;
    }
}
