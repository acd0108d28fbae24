using static Tessera.Samplers.Voxels.LaneTriangle;

namespace Tessera.Samplers.Voxels;

/// <summary>Every chain's state. A <i>series</i> is one condition in one chain: number chain · conditions + condition.</summary>
/// <param name="Effects">β for each series, which is zero just where γ is.</param>
/// <param name="Noise">Each chain's ρ and then σ².</param>
/// <param name="PriorOdds">For each series, the log odds of γ = 1 given the other voxels.</param>
/// <param name="Tails">
/// For each series, the place of a latent variable whose sign is γ: the share of its side's probability that lies beyond it.
/// </param>
/// <param name="Slabs">τ²: a row for each parcel, and a column for each series.</param>
internal readonly record struct VoxelChains(
    VoxelArray Effects,
    VoxelArray Noise,
    VoxelArray PriorOdds,
    VoxelArray Tails,
    DeviceMatrix Slabs
);

/// <summary>Sums over sweeps of conditional expectations, which vary less than the draws themselves.</summary>
/// <param name="Chances">For each chain: each condition's P(γ = 1), then each contrast's P(&gt; 0) and P(&lt; 0).</param>
/// <param name="Moments">Over all chains: each estimand's mean and mean square.</param>
internal readonly record struct VoxelSums(VoxelArray Chances, VoxelArray Moments);

/// <summary>Each ρ is N(0, 1 / <paramref name="LagPrecision"/>), and σ² inverse gamma. Zeros give the prior 1 / σ².</summary>
internal readonly record struct NoisePrior(double LagPrecision, double Shape, double Scale);

/// <summary>
/// One Gibbs sweep of some blocks, in every chain: each γ with α and all of β integrated out, so that correlated
/// conditions mix; β; σ², with α still out; α; and ρ. The sums gain <paramref name="weight"/> times this sweep.
/// γ's latent variable is drawn afresh with probability <paramref name="refresh"/>, and otherwise overrelaxed: moved from
/// quantile u of its conditional distribution to 1 − u.
/// </summary>
internal readonly struct SweepVoxels(
    VoxelAlgebra algebra,
    DeviceIndices blocks,
    DeviceIndices parcelOf,
    VoxelChains chains,
    VoxelSums sums,
    NoisePrior prior,
    double refresh,
    double weight,
    RandomStream random
) : IKernel
{
    private readonly int chainCount = chains.Noise.Count / (algebra.Shape.Order + 1), conditions = algebra.Shape.Conditions;

    public WorkGrid Grid => new(algebra.WorkerCount, VoxelArray.Width, chainCount * algebra.Cost * blocks.Length / algebra.WorkerCount);

    /// <summary>The random numbers of a chain are indexed by γ, β, σ², α and ρ, in that order.</summary>
    private int DrawsPerChain => 2 * conditions + 1 + algebra.Shape.Nuisance + algebra.Shape.Order;

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int at = algebra.Workers.At(row, 0, column), order = algebra.Shape.Order;
        for (int next = algebra.FirstOfShare(row, blocks.Length); next < algebra.FirstOfShare(row + 1, blocks.Length); next++)
        {
            for (int chain = 0, block = T.Read(blocks, next); chain < chainCount; chain++)
            {
                for (int i = 0; i < order; i++)
                {
                    T.Store(algebra.Scratch, algebra.Lag(at, i), chains.Noise.Load<T>(block, chain * (order + 1) + i, column));
                }

                algebra.Whiten<T>(at, block, column);
                algebra.BeginSelection(at, 1.0 / chains.Noise.Load<T>(block, chain * (order + 1) + order, column));
                Select<T>(at, block, column, chain);
                if (weight != 0)
                {
                    Record<T>(at, block, column, chain);
                }

                DrawEffects<T>(at, block, column, chain);
                DrawNoise<T>(at, block, column, chain);
            }
        }
    }

    [MethodImpl(Inline)]
    private int NoisePlace(int at, int k) => k < algebra.Shape.Nuisance ? at + k * Step : algebra.Lag(at, k - algebra.Shape.Nuisance);

    [MethodImpl(Inline)]
    private int FirstChance(int chain) => chain * (2 * algebra.Estimands.Rows - conditions);

    [MethodImpl(Hot)]
    private void Select<T>(int at, int block, int lane, int chain) where T : struct, ILane<T>
    {
        int selection = algebra.Selection(at), parcel = T.Read(parcelOf, block);
        for (int j = 0; j < conditions; j++)
        {
            int series = chain * conditions + j;
            T.Store(
                algebra.Scratch,
                At(selection, j, j),
                T.Load(algebra.Scratch, At(selection, j, j)) + 1 / chains.Slabs.Read<T>(parcel, series)
            );
            ToggleWhere(selection, j, T.IfLess(0.0, T.Abs(chains.Effects.Load<T>(block, series, lane)), 1.0, 0.0));
        }

        for (int j = 0; j < conditions; j++)
        {
            // Given the other γ, β's precision is d and its mean c / d, and the Bayes factor is exp(c² / 2d) / √(τ²d).
            // The pivot is d while the condition is out, and −1 / d while it is in.
            int series = chain * conditions + j;
            T pivot = T.Load(algebra.Scratch, At(selection, j, j)),
                inverse = 1.0 / T.Abs(pivot),
                last = T.Load(algebra.Scratch, At(selection, conditions, j));
            T against =
                Elementary.Exp(last * last * inverse * -0.5 - chains.PriorOdds.Load<T>(block, series, lane))
                * T.Sqrt(T.IfLess(pivot, 0.0, inverse, pivot) * chains.Slabs.Read<T>(parcel, series));
            T chance = 1.0 / (against + 1.0), complement = 1.0 / (1.0 / against + 1.0);
            T own = T.IfLess(pivot, 0.0, chance, complement), other = T.IfLess(pivot, 0.0, complement, chance);

            // The new value has this much probability between it and the far end of the other side.
            random.Uniforms(chain * DrawsPerChain + j, block * VoxelArray.Width + lane, out T uniform, out T choice);
            T mass = T.IfLess(choice, refresh, uniform, chains.Tails.Load<T>(block, series, lane) * own);
            chains.Tails.Store(block, series, lane, Elementary.Max<T>(T.IfLess(mass, other, mass / other, (1.0 - mass) / own), 1e-16));
            ToggleWhere(selection, j, T.IfLess(mass, other, 1.0, 0.0));
            sums.Chances.Add(block, FirstChance(chain) + j, lane, chance * weight);
        }
    }

    [MethodImpl(Inline)]
    private void ToggleWhere<T>(int selection, int j, T flag) where T : struct, ILane<T>
    {
        if (T.AnyLess(0.0, flag))
        {
            Toggle(algebra.Scratch, selection, conditions + 1, j, flag);
        }
    }

    [MethodImpl(Hot)]
    private void Record<T>(int at, int block, int lane, int chain) where T : struct, ILane<T>
    {
        for (int estimand = 0; estimand < algebra.Estimands.Rows; estimand++)
        {
            T mean = algebra.Estimate(at, estimand, out T variance);
            sums.Moments.Add(block, 2 * estimand, lane, mean * weight);
            sums.Moments.Add(block, 2 * estimand + 1, lane, (mean * mean + variance) * weight);
            if (estimand >= conditions)
            {
                T above = Normal.Cdf(mean / T.Sqrt(variance));
                sums.Chances.Add(block, FirstChance(chain) + 2 * estimand - conditions, lane, T.IfLess(0.0, variance, above * weight, 0.0));
                sums.Chances.Add(
                    block,
                    FirstChance(chain) + 2 * estimand - conditions + 1,
                    lane,
                    T.IfLess(0.0, variance, (1.0 - above) * weight, 0.0)
                );
            }
        }
    }

    /// <summary>Draws each β that is in, and conditions the later ones on it.</summary>
    [MethodImpl(Hot)]
    private void DrawEffects<T>(int at, int block, int lane, int chain) where T : struct, ILane<T>
    {
        int selection = algebra.Selection(at);
        for (int j = 0; j < conditions; j++)
        {
            T pivot = T.Load(algebra.Scratch, At(selection, j, j)), effect = 0.0;
            if (T.AnyLess(pivot, 0.0))
            {
                T deviation =
                    T.Sqrt(T.Abs(pivot)) * random.Normal<T>(chain * DrawsPerChain + conditions + j, block * VoxelArray.Width + lane);
                effect = T.IfLess(pivot, 0.0, T.Load(algebra.Scratch, At(selection, conditions, j)) + deviation, 0.0);
                for (int k = j + 1; k < conditions; k++)
                {
                    T slope = T.IfLess(pivot, 0.0, T.Load(algebra.Scratch, At(selection, k, j)) / pivot, 0.0);
                    T.Store(
                        algebra.Scratch,
                        At(selection, conditions, k),
                        T.Load(algebra.Scratch, At(selection, conditions, k)) + slope * deviation
                    );
                    for (int l = j + 1; l <= k; l++)
                    {
                        T.Store(
                            algebra.Scratch,
                            At(selection, k, l),
                            T.Load(algebra.Scratch, At(selection, k, l)) - slope * T.Load(algebra.Scratch, At(selection, l, j))
                        );
                    }
                }
            }

            T.Store(algebra.Scratch, algebra.Effect(at, j), effect);
            chains.Effects.Store(block, chain * conditions + j, lane, effect);
        }
    }

    [MethodImpl(Hot)]
    private void DrawNoise<T>(int at, int block, int lane, int chain) where T : struct, ILane<T>
    {
        int nuisance = algebra.Shape.Nuisance,
            order = algebra.Shape.Order,
            first = chain * DrawsPerChain + 2 * conditions,
            slot = block * VoxelArray.Width + lane;
        T variance =
            (algebra.ResidualSquares<T>(at, block, lane) * 0.5 + prior.Scale)
            / random.Gamma<T>(prior.Shape + 0.5 * (algebra.Shape.Times - nuisance), first, slot);
        if (order > 0)
        {
            // A spare draw lands on the lags' −1, which is set again before it is read.
            T sd = T.Sqrt(variance);
            for (int k = 0; k < nuisance + order; k += 2)
            {
                random.Normals(first + 1 + k, slot, out T one, out T other);
                T.Store(algebra.Scratch, NoisePlace(at, k), sd * one);
                T.Store(algebra.Scratch, NoisePlace(at, k + 1), sd * other);
            }

            algebra.UpdateLags(at, block, lane, ridge: variance * prior.LagPrecision);
        }

        for (int i = 0; i <= order; i++)
        {
            chains.Noise.Store(block, chain * (order + 1) + i, lane, i < order ? T.Load(algebra.Scratch, algebra.Lag(at, i)) : variance);
        }
    }
}
