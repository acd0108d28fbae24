using static Tessera.Samplers.Voxels.LaneTriangle;

namespace Tessera.Samplers.Voxels;

/// <summary>
/// The steps that the classical fit and the sampler share. They work in one worker's scratch memory, at a position
/// called <c>at</c>, which holds: the coefficients (α, β, −1); the lags' (ρ, −1); a triangle over the lags; the system,
/// a triangle over (Z, X, y); and the selection, a triangle over (X, y).
/// </summary>
internal readonly struct VoxelAlgebra(
    RegressionShape shape,
    DeviceMatrix ofDesign,
    VoxelArray ofVoxels,
    DeviceMatrix estimands,
    VoxelArray scratch
)
{
    public readonly RegressionShape Shape = shape;
    public readonly DeviceMatrix Estimands = estimands;
    public readonly VoxelArray Workers = scratch;
    public readonly DeviceMatrix Scratch = scratch.Matrix;

    private readonly int size = shape.Coefficients, pairs = shape.Pairs;

    public int WorkerCount => Scratch.Rows / Workers.Count;

    /// <summary>Rough operations for one voxel's update.</summary>
    public long Cost => (long)size * size * (2 * pairs + size / 3) + 200L * size + 1000;

    public static int ScratchRows(RegressionShape shape) =>
        shape.Coefficients + shape.Order + 2 + shape.Pairs + Count(shape.Coefficients + 1) + Count(shape.Conditions + 1);

    /// <summary>Where a worker's share of some blocks begins.</summary>
    [MethodImpl(Inline)]
    public int FirstOfShare(int worker, int blocks) => Math.Min(blocks, worker * Tile.Count(blocks, WorkerCount));

    [MethodImpl(Inline)]
    public int Effect(int at, int condition) => at + (Shape.Nuisance + condition) * Step;

    [MethodImpl(Inline)]
    public int Lag(int at, int index) => at + (size + 1 + index) * Step;

    [MethodImpl(Inline)]
    public int Selection(int at) => System(at) + Count(size + 1) * Step;

    /// <summary>Filters the products by the ρ in scratch, and integrates out α.</summary>
    [MethodImpl(Inline)]
    public void Whiten<T>(int at, int block, int lane) where T : struct, ILane<T>
    {
        Filter<T>(at, block, lane);
        Eliminate<T>(Scratch, System(at), size + 1, Shape.Nuisance);
    }

    [MethodImpl(Hot)]
    public void Filter<T>(int at, int block, int lane) where T : struct, ILane<T>
    {
        int weights = LagTriangle(at), target = System(at);
        T.Store(Scratch, Lag(at, Shape.Order), -1.0);
        for (int i = 0; i <= Shape.Order; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                T.Store(Scratch, At(weights, i, j), T.Load(Scratch, Lag(at, i)) * T.Load(Scratch, Lag(at, j)) * (i == j ? 1.0 : 2.0));
            }
        }

        for (int element = 0; element < ofDesign.Rows; element++, target += Step)
        {
            T sum = 0.0;
            for (int pair = 0, source = ofDesign.At(element, 0); pair < pairs; pair++)
            {
                sum = T.MultiplyAdd(T.Load(Scratch, weights + pair * Step), T.Read(ofDesign, source + pair), sum);
            }

            T.Store(Scratch, target, sum);
        }

        for (int k = 0; k <= size; k++, target += Step)
        {
            T.Store(Scratch, target, Scratch.Dot<T>(weights, ofVoxels.Matrix, ofVoxels.At(block, k * pairs, lane), pairs));
        }
    }

    /// <summary>Starts the selection as <paramref name="weight"/> times what is left of the system, with no condition in.</summary>
    [MethodImpl(Hot)]
    public void BeginSelection<T>(int at, T weight) where T : struct, ILane<T>
    {
        for (int i = 0; i <= Shape.Conditions; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                T.Store(Scratch, At(Selection(at), i, j), T.Load(Scratch, At(System(at), Shape.Nuisance + i, Shape.Nuisance + j)) * weight);
            }
        }
    }

    /// <summary>1 where a condition is in the selection.</summary>
    [MethodImpl(Inline)]
    public T IsIn<T>(int at, int j) where T : struct, ILane<T> => T.IfLess(T.Load(Scratch, At(Selection(at), j, j)), 0.0, 1.0, 0.0);

    /// <summary>An estimand's mean and variance under the selection.</summary>
    [MethodImpl(Hot)]
    public T Estimate<T>(int at, int estimand, out T variance) where T : struct, ILane<T>
    {
        T mean = 0.0, sum = 0.0;
        for (int i = 0; i < Shape.Conditions; i++)
        {
            if (Estimands.Read<T>(estimand, i) != 0)
            {
                T weight = IsIn<T>(at, i) * Estimands.Read<T>(estimand, i);
                mean += weight * T.Load(Scratch, At(Selection(at), Shape.Conditions, i));
                for (int j = 0; j < Shape.Conditions; j++)
                {
                    sum -= weight * IsIn<T>(at, j) * Estimands.Read<T>(estimand, j) * T.Load(Scratch, At(Selection(at), i, j));
                }
            }
        }

        variance = Elementary.Max<T>(sum, 0.0);
        return mean;
    }

    /// <summary>The filtered residuals' sum of squares, at the β in scratch and the best α. Rounding sets its floor.</summary>
    [MethodImpl(Hot)]
    public T ResidualSquares<T>(int at, int block, int lane) where T : struct, ILane<T>
    {
        T.Store(Scratch, Effect(at, Shape.Conditions), -1.0);
        T sum = 0.0;
        for (int i = 0; i <= Shape.Conditions; i++)
        {
            int row = At(System(at), Shape.Nuisance + i, Shape.Nuisance);
            T coefficient = T.Load(Scratch, Effect(at, i));
            sum += coefficient * (Scratch.Dot<T>(row, Scratch, Effect(at, 0), i) * 2.0 + coefficient * T.Load(Scratch, row + i * Step));
        }

        return Elementary.Max(sum, ofVoxels.Load<T>(block, ofVoxels.Count - 1, lane) * 1e-13);
    }

    /// <summary>
    /// Draws α given β, and then ρ given both, from the noise in their places; see <see cref="BackSubstitute"/>.
    /// <paramref name="ridge"/> is σ² times ρ's prior precision.
    /// </summary>
    [MethodImpl(Hot)]
    public void UpdateLags<T>(int at, int block, int lane, T ridge) where T : struct, ILane<T>
    {
        BackSubstitute<T>(Scratch, System(at), size + 1, Shape.Nuisance, at);

        // The residuals' lagged products are quadratic forms in the coefficients, whose products replace the system.
        for (int i = 0, target = System(at); i <= size; i++)
        {
            T coefficient = T.Load(Scratch, at + i * Step), twice = coefficient * 2.0;
            for (int j = 0; j <= i; j++, target += Step)
            {
                T.Store(Scratch, target, T.Load(Scratch, at + j * Step) * (j == i ? coefficient : twice));
            }
        }

        SolveLags(at, block, lane, ridge);
    }

    /// <summary>
    /// An EM step of restricted maximum likelihood for ρ: the coefficients' products are averaged over their uncertainty.
    /// Plain residuals have lost their slow part to the regressors, and would make ρ, and so the standard errors, too low.
    /// </summary>
    [MethodImpl(Hot)]
    public void EstimateLags<T>(int at, int block, int lane, T variance) where T : struct, ILane<T>
    {
        Filter<T>(at, block, lane);
        for (int j = 0; j < size; j++)
        {
            Toggle<T>(Scratch, System(at), size + 1, j, 1.0);
        }

        for (int i = 0, last = At(System(at), size, 0), target = System(at); i <= size; i++)
        {
            for (int j = 0; j <= i; j++, target += Step)
            {
                T mean = T.Load(Scratch, last + j * Step);
                T product =
                    i < size ? T.Load(Scratch, last + i * Step) * mean - T.Load(Scratch, target) * variance
                    : j < size ? -mean
                    : 1.0;
                T.Store(Scratch, target, product * (j == i ? 1.0 : 2.0));
            }
        }

        for (int i = 0; i < Shape.Order; i++)
        {
            T.Store(Scratch, Lag(at, i), 0.0);
        }

        SolveLags(at, block, lane, ridge: variance);
    }

    /// <summary>ρ, from the noise in its place and the coefficients' products in the system's.</summary>
    [MethodImpl(Hot)]
    private void SolveLags<T>(int at, int block, int lane, T ridge) where T : struct, ILane<T>
    {
        int outer = System(at), lags = LagTriangle(at);
        for (int pair = 0; pair < pairs; pair++)
        {
            T shared = 0.0, own = 0.0;
            for (int element = 0, source = ofDesign.At(0, pair); element < ofDesign.Rows; element++, source += ofDesign.Stride)
            {
                shared = T.MultiplyAdd(T.Load(Scratch, outer + element * Step), T.Read(ofDesign, source), shared);
            }

            for (int k = 0; k <= size; k++)
            {
                own = T.MultiplyAdd(
                    T.Load(Scratch, outer + (ofDesign.Rows + k) * Step),
                    ofVoxels.Load<T>(block, k * pairs + pair, lane),
                    own
                );
            }

            T.Store(Scratch, lags + pair * Step, shared + own);
        }

        for (int i = 0; i < Shape.Order; i++)
        {
            T.Store(Scratch, At(lags, i, i), Elementary.Max<T>(T.Load(Scratch, At(lags, i, i)), 0.0) + ridge);
        }

        T.Store(Scratch, Lag(at, Shape.Order), -1.0);
        Eliminate<T>(Scratch, lags, Shape.Order + 1, Shape.Order);
        BackSubstitute<T>(Scratch, lags, Shape.Order + 1, Shape.Order, Lag(at, 0));
    }

    [MethodImpl(Inline)]
    private int LagTriangle(int at) => Lag(at, Shape.Order + 1);

    [MethodImpl(Inline)]
    private int System(int at) => LagTriangle(at) + pairs * Step;
}
