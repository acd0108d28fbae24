using Tessera.Samplers.Voxels;
using static Tessera.Samplers.Voxels.LaneTriangle;

namespace Tessera.Samplers.Groups;

/// <summary>
/// Restricted maximum likelihood in each voxel, for y = Xβ + a subject's effect + a row's effect + an error of known variance. The
/// likelihood can have several peaks, so it follows a list of moves that begins with a scan, and keeps each one that is uphill.
/// </summary>
/// <param name="data">Each row's response, then each row's known variance, and then the unit of the two unknown variances.</param>
/// <param name="design">X, with each subject's rows together.</param>
/// <param name="firstRows">Each subject's first row, and then the number of rows.</param>
/// <param name="moves">See <see cref="Moves"/>.</param>
/// <param name="results">
/// Receives a triangle as <see cref="Toggle"/> leaves it with every covariate in, and then the row's and the subject's variance.
/// </param>
internal readonly struct FitMixedVoxels(
    VoxelArray data, DeviceMatrix design, DeviceIndices firstRows, DeviceMatrix moves, VoxelArray results) : IKernel
{
    private const int LowestLog = -20, Rounds = 22;

    private readonly int size = design.Columns + 1;

    public WorkGrid Grid => new(data.Matrix.Rows / data.Count, VoxelArray.Width, (long)moves.Rows * design.Rows * (40 + 4 * size * size));

    /// <summary>The triangle, the two variances, and scratch for one subject's sums.</summary>
    public static int ResultCount(int covariates) => Count(covariates + 1) + 2 + covariates + 1;

    /// <summary>
    /// A row for each move. The log of the row's variance becomes its first number times the best so far, plus its second; and likewise
    /// the subject's, by the third and fourth. The last move returns to the best.
    /// </summary>
    public static Matrix Moves(bool hasRepeats)
    {
        List<double[]> moves = [[0, -1, 0, hasRepeats ? -1 : -700]];
        for (int scan = 0; scan < (hasRepeats ? 3 : 1); scan++)
        {
            for (int log = LowestLog; log <= 2; log++)
            {
                moves.Add(scan == 1 ? [1, 0, 0, log] : [0, log, 1, 0]);
            }
        }

        for (int round = 0; round < Rounds; round++)
        {
            double step = 0.7 * Math.Pow(0.72, round);
            moves.AddRange([[1, step, 1, 0], [1, -step, 1, 0]]);
            if (hasRepeats)
            {
                moves.AddRange([[1, 0, 1, step], [1, 0, 1, -step]]);
            }
        }

        return Matrix.FromRows([.. moves, [1, 0, 1, 0]]);
    }

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T unit = data.Load<T>(row, 2 * design.Rows, column);
        T least = double.PositiveInfinity, bestOfRow = 0.0, bestOfSubject = 0.0;
        for (int move = 0; move < moves.Rows; move++)
        {
            T logOfRow = bestOfRow * moves.Read<T>(move, 0) + moves.Read<T>(move, 1);
            T logOfSubject = bestOfSubject * moves.Read<T>(move, 2) + moves.Read<T>(move, 3);
            T ofRow = unit * Elementary.Exp(logOfRow), ofSubject = unit * Elementary.Exp(logOfSubject);
            T deviance = Deviance(row, column, ofRow, ofSubject);
            bestOfRow = T.IfLess(deviance, least, logOfRow, bestOfRow);
            bestOfSubject = T.IfLess(deviance, least, logOfSubject, bestOfSubject);
            least = T.IfLess(deviance, least, deviance, least);
            results.Store(row, Count(size), column, ofRow);
            results.Store(row, Count(size) + 1, column, ofSubject);
        }
    }

    /// <summary>
    /// ln |V| + ln |XᵀV⁻¹X| + the weighted squares. A subject's block of V is inverted by Sherman and Morrison's formula.
    /// </summary>
    [MethodImpl(Hot)]
    private T Deviance<T>(int block, int lane, T ofRow, T ofSubject) where T : struct, ILane<T>
    {
        int sums = Count(size) + 2;
        for (int element = 0; element < Count(size); element++)
        {
            results.Store<T>(block, element, lane, 0.0);
        }

        T deviance = 0.0;
        for (int subject = 0; subject + 1 < firstRows.Length; subject++)
        {
            T total = 0.0;
            for (int i = 0; i < size; i++)
            {
                results.Store<T>(block, sums + i, lane, 0.0);
            }

            for (int row = T.Read(firstRows, subject), end = T.Read(firstRows, subject + 1); row < end; row++)
            {
                T weight = 1.0 / (data.Load<T>(block, design.Rows + row, lane) + ofRow);
                total += weight;
                deviance -= Elementary.Log(weight);
                for (int i = 0; i < size; i++)
                {
                    T weighted = weight * Value<T>(block, lane, row, i);
                    results.Add(block, sums + i, lane, weighted);
                    for (int j = 0; j <= i; j++)
                    {
                        results.Add(block, Count(i) + j, lane, weighted * Value<T>(block, lane, row, j));
                    }
                }
            }

            T pooled = total * ofSubject + 1.0;
            deviance += Elementary.Log(pooled);
            for (int i = 0; i < size; i++)
            {
                T shared = results.Load<T>(block, sums + i, lane) * ofSubject / pooled;
                for (int j = 0; j <= i; j++)
                {
                    results.Add(block, Count(i) + j, lane, -shared * results.Load<T>(block, sums + j, lane));
                }
            }
        }

        for (int j = 0; j < design.Columns; j++)
        {
            deviance += Elementary.Log(results.Load<T>(block, Count(j) + j, lane));
            Toggle<T>(results.Matrix, results.At(block, 0, lane), size, j, 1.0);
        }

        return deviance + results.Load<T>(block, Count(size) - 1, lane);
    }

    /// <summary>A covariate, or after the last one the response.</summary>
    [MethodImpl(Inline)]
    private T Value<T>(int block, int lane, int row, int index) where T : struct, ILane<T>
    {
        if (index < design.Columns)
        {
            return design.Read<T>(row, index);
        }

        return data.Load<T>(block, row, lane);
    }
}
