using Tessera.Samplers.Algebra;
using Tessera.Samplers.Cholesky;

namespace Tessera.Samplers.Fields;

/// <summary>
/// The dense matrices of a <see cref="CoefficientBlock"/>, in its prior's free coordinates: that prior's precision, and M, which adds
/// the data's curvature. Each chain weights them by its own θ, and has its own factor M = LLᵀ.
/// </summary>
internal sealed class CoefficientMetric
{
    /// <summary>Each of M's parts has its diagonal raised by this share, so that rounding leaves every pivot positive.</summary>
    private const double Ridge = 1e-12;

    private readonly Device device;
    private readonly IReadOnlyList<Matrix> priorParts;
    private readonly SparseCholesky cholesky;
    private readonly DeviceMatrix[] ofPrior, ofMetric;
    private readonly DeviceMatrix assembly, factor, logPivots, scratch;
    private readonly ColumnSums sums;

    public CoefficientMetric(Workspace memory, DensePrior prior, int lanes)
    {
        int size = prior.ToFree.Rows;
        device = memory.Device;
        priorParts = prior.Parts;

        // A full matrix has the same pattern in any order, so the factor's is taken for the coordinates' own.
        cholesky = new(memory, SparseMatrix.Full(size));
        ofPrior = [.. priorParts.Select(memory.Upload)];
        ofMetric = [.. Enumerable.Range(0, ofPrior.Length + 1).Select(_ => memory.Matrix(size, size))];
        assembly = memory.Matrix(cholesky.Slots, ofMetric.Length);
        factor = memory.Matrix(cholesky.Slots, lanes);
        logPivots = memory.Matrix(size, lanes);
        scratch = memory.Matrix(size, lanes);
        sums = new(memory, 1, lanes);
    }

    /// <param name="curvature">The data's, over the <see cref="FieldState.DataWeight"/>.</param>
    public void SetCurvature(Matrix curvature)
    {
        var slots = new Matrix(assembly.Rows, assembly.Columns);
        foreach (var (index, part) in priorParts.Append(curvature).Index())
        {
            var raised = Matrix.Build(part.Rows, part.Rows, (i, j) => (i == j ? 1 + Ridge : 1) * part[Math.Max(i, j), Math.Min(i, j)]);
            device.Write(raised.Values, ofMetric[index]);
            for (int i = 0; i < part.Rows; i++)
            {
                for (int j = 0; j <= i; j++)
                {
                    slots[cholesky.Layout.Slot(i, j), index] = raised[i, j];
                }
            }
        }

        device.Write(slots.Values, assembly);
    }

    public void Factor(FieldState state)
    {
        device.Multiply(assembly, state.MetricWeights, factor);
        cholesky.Factor(factor, logPivots);
    }

    /// <summary>Writes ln |M|.</summary>
    public void WriteLogDeterminant(in DeviceMatrix target) => sums.Sum(logPivots, target);

    /// <summary>v ← L⁻¹v.</summary>
    public void SolveLower(in DeviceMatrix v) => cholesky.SolveLower(factor, v);

    /// <summary>v ← L⁻ᵀv.</summary>
    public void SolveUpper(in DeviceMatrix v) => cholesky.SolveUpper(factor, v);

    /// <summary>target ← scale · the prior's precision · u + keep · target.</summary>
    public void ApplyPrior(FieldState state, in DeviceMatrix u, in DeviceMatrix target, double scale, double keep) =>
        Apply(ofPrior, state, u, target, scale, keep);

    /// <summary>target ← Mu.</summary>
    public void Apply(FieldState state, in DeviceMatrix u, in DeviceMatrix target) => Apply(ofMetric, state, u, target, scale: 1, keep: 0);

    private void Apply(DeviceMatrix[] parts, FieldState state, in DeviceMatrix u, in DeviceMatrix target, double scale, double keep)
    {
        for (int index = 0; index < parts.Length; index++)
        {
            device.Multiply(parts[index], u, scratch);
            device.Run(new Hadamard(scratch, state.MetricWeights.Row(index), target, scale, index == 0 ? keep : 1));
        }
    }
}
