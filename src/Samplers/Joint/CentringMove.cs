using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;
using Tessera.Samplers.Mcmc;

namespace Tessera.Samplers.Joint;

/// <summary>
/// Trades the coefficients against the fields, along <see cref="JointLayout.CentringDirections"/>, by a Newton proposal. Where the fields
/// can undo the change exactly it is a Gibbs step: hierarchical centring (Gelfand, Sahu and Carlin 1995).
/// </summary>
internal sealed class CentringMove
{
    /// <summary>The curvature's diagonal is raised by this share, so that rounding leaves every pivot positive.</summary>
    private const double Ridge = 1e-12;

    private readonly ChainContext context;
    private readonly JointChains chains;
    private readonly Device device;
    private readonly SparseCholesky cholesky;
    private readonly ColumnSums sums;
    private readonly DeviceSparse assembly;
    private readonly DeviceMatrix directions, units, dataCurvature, curvature, factor, logPivots, whitened, steps, total;
    private readonly RandomProgram normals;

    public CentringMove(ChainContext context, JointChains chains, JointLayout layout)
    {
        this.context = context;
        this.chains = chains;
        device = context.Device;
        var memory = context.Memory;
        int size = layout.CoefficientCount;
        var (onHost, ofData) = layout.CentringDirections();
        directions = memory.Upload(onHost);
        units = Repeated(SparseMatrix.Identity(size).ToDense());
        dataCurvature = Repeated(ofData);
        curvature = memory.Matrix(size * size, chains.Count);
        whitened = memory.Matrix(size, chains.Count);
        steps = memory.Matrix(size, chains.Count);
        total = memory.Vector(chains.Count);
        sums = new(memory, 1, chains.Count);
        normals = new(context, inputs: 0, (_, noise) => Enumerable.Range(0, size).Select(_ => noise.Normal()));

        // A full matrix has the same pattern in any order, so the factor's is taken for the directions' own.
        cholesky = new(memory, SparseMatrix.Full(size));
        factor = memory.Matrix(cholesky.Slots, chains.Count);
        logPivots = memory.Matrix(size, chains.Count);
        var lower =
            from i in Enumerable.Range(0, size)
            from j in Enumerable.Range(0, i + 1)
            select (cholesky.Layout.Slot(i, j), i * size + j, i == j ? 1 + Ridge : 1);
        assembly = SparseAlgebra.FromEntries(cholesky.Slots, size * size, lower).Upload(memory);

        DeviceMatrix Repeated(Matrix square) => memory.Upload(Matrix.Build(size * size, chains.Count, (entry, _) => square.Values[entry]));
    }

    private int Size => steps.Rows;

    /// <summary>
    /// With the curvature LLᵀ and the slope g, the step is L⁻ᵀ(L⁻¹g + z) for a standard normal z. The way back, from where the slope is
    /// g′, takes the normal −(L⁻¹g + z + L⁻¹g′).
    /// </summary>
    public void Step()
    {
        var logRatios = context.Test.LogRatios;
        FactorCurvature();
        chains.Differentiate(chains.State);
        chains.AddLogDensities(chains.State, sign: -1, logRatios, keep: 0);
        WhitenSlope(whitened);
        var z = normals.Run();
        AddHalfSquares(z, sign: 1, logRatios);
        device.Run(new Combine(z, whitened, keep: 1));

        device.Run(new Combine(whitened, steps));
        cholesky.SolveUpper(factor, steps);
        device.Run(new Combine(chains.State, chains.Trial));
        device.Multiply(directions, steps, chains.Trial, keep: 1);

        chains.Differentiate(chains.Trial);
        chains.AddLogDensities(chains.Trial, sign: 1, logRatios, keep: 1);
        WhitenSlope(steps);
        device.Run(new Combine(steps, whitened, keep: 1));
        AddHalfSquares(whitened, sign: -1, logRatios);
        context.Test.Decide();
        chains.Keep(context.Test.Accepted);
    }

    /// <summary>Each chain's, along the directions: the data's, plus its own prior's.</summary>
    private void FactorCurvature()
    {
        device.Run(new Combine(dataCurvature, curvature));
        for (int direction = 0; direction < Size; direction++)
        {
            device.Multiply(directions, units.SliceRows(direction * Size, Size), chains.Trial);
            var rows = curvature.SliceRows(direction * Size, Size);
            device.Multiply(Operand.Transposed(directions), chains.ApplyPrior(chains.Trial), rows, keep: 1);
        }

        device.Run(new SparseProduct(assembly, curvature, factor));
        cholesky.Factor(factor, logPivots);
    }

    private void WhitenSlope(in DeviceMatrix target)
    {
        device.Multiply(Operand.Transposed(directions), chains.Gradient, target);
        cholesky.SolveLower(factor, target);
    }

    private void AddHalfSquares(in DeviceMatrix columns, double sign, in DeviceMatrix target)
    {
        sums.Dots(columns, columns, total);
        device.Run(new Combine(total, target, sign / 2, keep: 1));
    }
}
