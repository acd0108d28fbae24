using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Krylov;

/// <summary>
/// One V-cycle of aggregation multigrid, with a Jacobi step before and after. Its iterations hardly grow with the scale or
/// with the size, which the others' do where data are sparse. A coarse Q is halved: stepwise-constant functions
/// overstate a smooth one's roughness by that much (Braess 1995).
/// </summary>
internal sealed class Multigrid : IPreconditioner
{
    private readonly FieldSystem system, coarse;
    private readonly Jacobi jacobi;
    private readonly IPreconditioner next;
    private readonly DeviceSparse restriction, prolongation;
    private readonly DeviceMatrix guess, coarseResidual, correction;

    private Multigrid(FieldSystem system, SparseMatrix members, SparseMatrix coarseMatrix)
    {
        var (structure, memory) = (system.Structure, system.Space.Memory);
        this.system = system;
        jacobi = new(system);
        guess = system.Space.Vector();
        coarse = new(new GraphOperator(memory, coarseMatrix, system.Space.Copies));
        (restriction, prolongation) = (
            structure.ColumnsBySlot(members).Upload(memory),
            structure.RowsBySlot(members.Transpose()).Upload(memory)
        );
        (coarseResidual, correction, next) = (coarse.Space.Vector(), coarse.Space.Vector(), For(coarse));
    }

    /// <summary>Aggregates are pairs of pairs, and on a graph as dense as a 3-D lattice, pairs of those.</summary>
    public static IPreconditioner For(FieldSystem system)
    {
        var matrix = system.Structure.Matrix;
        int[] labels = [.. Enumerable.Range(0, matrix.Rows)];
        for (int rounds = matrix.Values.Length > 6L * matrix.Rows ? 3 : 2; rounds > 0; rounds--)
        {
            var (pairs, count) = Pair(matrix);
            (labels, matrix) = (Array.ConvertAll(labels, label => pairs[label]), Merge(matrix, pairs, count));
        }

        return matrix.Rows > 0.9 * labels.Length
            ? new Jacobi(system)
            : new Multigrid(system, SparseMatrix.Incidence(matrix.Rows, labels).Transpose(), matrix);
    }

    public void Prepare()
    {
        coarse.Space.Multiply(restriction, system.Weights, coarse.Weights);
        coarse.Set(system.Scales, factor: 0.5);
        next.Prepare();
    }

    public void Apply(in DeviceMatrix r, in DeviceMatrix z)
    {
        jacobi.Divide(r, guess, ProductArguments.Damping);
        system.Apply(ProductMode.Residual, guess, r, z);
        coarse.Space.Multiply(restriction, z, coarseResidual);
        next.Apply(coarseResidual, correction);
        system.Space.Multiply(prolongation, correction, guess, keep: 1);
        system.Apply(ProductMode.Smooth, guess, r, z);
    }

    /// <summary>Joins each node to its most strongly linked free neighbour; with none free, to a neighbour's pair.</summary>
    [MethodImpl(Hot)]
    private static (int[] Labels, int Count) Pair(SparseMatrix matrix)
    {
        var labels = new int[matrix.Rows];
        Array.Fill(labels, -1);
        int count = 0;
        for (int node = 0; node < matrix.Rows; node++)
        {
            var (partner, best) = (node, (IsFree: false, Strength: 0.0));
            for (int entry = matrix.RowStarts[node]; labels[node] < 0 && entry < matrix.RowStarts[node + 1]; entry++)
            {
                var candidate = (IsFree: labels[matrix.Columns[entry]] < 0, Strength: -matrix.Values[entry]);
                (partner, best) =
                    matrix.Columns[entry] != node && candidate.Strength > 0 && candidate.CompareTo(best) > 0
                        ? (matrix.Columns[entry], candidate)
                        : (partner, best);
            }

            labels[node] = labels[partner] = labels[partner] < 0 ? count++ : labels[partner];
        }

        return (labels, count);
    }

    /// <summary>PᵀQP.</summary>
    [MethodImpl(Hot)]
    private static SparseMatrix Merge(SparseMatrix matrix, int[] labels, int count)
    {
        var (members, merged, sums, touched) = (
            SparseMatrix.Incidence(count, labels).Transpose(),
            new SparseMatrix.Builder(count),
            new double[count],
            new List<int>()
        );
        for (int group = 0; group < count; group++)
        {
            foreach (int node in members.ColumnsOf(group))
            {
                for (int entry = matrix.RowStarts[node]; entry < matrix.RowStarts[node + 1]; entry++)
                {
                    touched.Add(labels[matrix.Columns[entry]]);
                    sums[touched[^1]] += matrix.Values[entry];
                }
            }

            foreach (int other in touched)
            {
                merged.Add(other, sums[other]);
                sums[other] = 0;
            }

            touched.Clear();
            merged.EndRow();
        }

        return merged.Build();
    }
}
