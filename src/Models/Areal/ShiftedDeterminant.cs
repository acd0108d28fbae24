using Tessera.Models.Context;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Symbols;

namespace Tessera.Models.Areal;

/// <summary>
/// ln |S + eᵗD| as a function of t, for a positive semi-definite S and a positive diagonal D. It is a sum of softplus
/// curves, so Chebyshev interpolation through exact factorisations is good to about 1e-6, and far out it is linear.
/// </summary>
internal sealed class ShiftedDeterminant
{
    public const string Words = "its log determinant is interpolated, to about 1e-6";

    private const int Nodes = 161;
    private const double Reach = 18;

    private readonly Chebyshev curve;
    private readonly Tail below, above;

    public ShiftedDeterminant(TermContext context, SparseMatrix structure, double[] diagonal, int nullity)
    {
        var values = context.Remember("determinants", () => [Matrix.FromRows(Tabulate(context.Setting, structure, diagonal))])[0];
        curve = new(values.Values, -Reach, Reach);
        below = FitTail(side: -1, slope: nullity);
        above = FitTail(side: 1, slope: structure.Rows);
    }

    /// <summary>The limit of ln |S + eᵗD| − nullity · t as t falls: with D = I, the log of S's positive eigenvalues' product.</summary>
    public double AtZero => At(-1000).Value + 1000.0 * below.Slope;

    public Symbol At(Symbol t)
    {
        var within = curve.Clamp(t);
        var beyond = t - within;
        var slope = Symbol.IfLess(t, 0, below.Slope, above.Slope);
        var excess = Symbol.IfLess(t, 0, below.Excess, above.Excess);
        return curve.At(within) + slope * beyond + excess * (Symbol.Exp(-Symbol.Abs(beyond)) - 1);
    }

    private static double Point(int k) => Chebyshev.Point(k, Nodes, -Reach, Reach);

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

    /// <summary>Fits the excess to the table's last unit on one side.</summary>
    private Tail FitTail(int side, double slope)
    {
        double change = (curve.At(side * (Reach - 1)) - curve.At(side * Reach)).Value;
        return new(slope, (change + side * slope) / (Math.E - 1));
    }

    /// <summary>Beyond the table the function is a line, plus an excess that falls as exp(−|t|).</summary>
    private sealed record Tail(double Slope, double Excess);
}
