using Tessera.Samplers.State;

namespace Tessera.Samplers.Mcmc;

/// <summary>
/// The acceptance test of every move, made on the device for a batch of chains. Each matrix is one row, with a column for each.
/// </summary>
internal sealed class Metropolis(ChainContext context)
{
    private readonly DeviceMatrix divergences = context.Memory.Vector(context.Lanes);
    private readonly double[] onHost = new double[context.Lanes];

    /// <summary>A move writes its log acceptance ratios here.</summary>
    public DeviceMatrix LogRatios { get; } = context.Memory.Vector(context.Lanes);

    /// <summary>1 for each chain that passed the last test, and 0 for the others.</summary>
    public DeviceMatrix Accepted { get; } = context.Memory.Vector(context.Lanes);

    /// <summary>Each chain's probability of passing it.</summary>
    public DeviceMatrix Probabilities { get; } = context.Memory.Vector(context.Lanes);

    /// <summary>Tests the <see cref="LogRatios"/>.</summary>
    /// <param name="isTrajectory">Whether they are the energy that trajectories lost, so that they can show a divergence.</param>
    public void Decide(bool isTrajectory = false)
    {
        var counted = divergences.SliceRows(0, isTrajectory ? 1 : 0);
        var random = context.Stream(RandomUse.Acceptance);
        context.Device.Run(new MetropolisTest(LogRatios, random, context.NextTest(), Probabilities, Accepted, counted));
    }

    /// <summary>The divergent trajectories of all the chains since the last call. It waits for the device.</summary>
    public int TakeDivergences()
    {
        context.Device.Read(divergences, onHost);
        context.Device.Run(new Combine(divergences, divergences, scale: 0));
        double count = 0;
        foreach (double ofChain in onHost)
        {
            count += ofChain;
        }

        return (int)count;
    }

    public void Transfer(SamplerState state) => state.Numbers(context.Device, divergences);
}

/// <summary>Accepts each chain's proposal with probability min(1, ratio), and adds to its count of divergences if that has a row.</summary>
internal readonly struct MetropolisTest(
    DeviceMatrix logRatios,
    RandomStream random,
    int test,
    DeviceMatrix probabilities,
    DeviceMatrix accepted,
    DeviceMatrix divergences) : IKernel
{
    /// <summary>A trajectory whose energy rose by more than this has diverged. The threshold is Stan's.</summary>
    public const double DivergentEnergy = 1000;

    public WorkGrid Grid => WorkGrid.Over(logRatios, cost: 300);

    /// <summary>A ratio that is NaN, from a state that could not be computed, is a rejection.</summary>
    [MethodImpl(Hot)]
    public static T Probability<T>(T logRatio) where T : struct, ILane<T> =>
        T.IfLess(-DivergentEnergy, logRatio, Elementary.Exp(Elementary.Min<T>(logRatio, 0.0)), 0.0);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T logRatio = logRatios.Load<T>(0, column);
        T probability = logRatios.Unpadded(column, Probability(logRatio));
        random.Uniforms(test, column, out T uniform, out _);
        probabilities.Store(0, column, probability);
        accepted.Store(0, column, T.IfLess(uniform, probability, 1.0, 0.0));
        if (divergences.Rows > 0)
        {
            // A trajectory that ends where the posterior is zero, as with an ordinal's cuts out of order, has met a wall and no more.
            T hasLostMuch = T.IfLess(-DivergentEnergy, logRatio, 0.0, 1.0);
            T hasDiverged = T.IfLess(logRatio, double.MinValue, 0.0, hasLostMuch);
            divergences.Store(0, column, divergences.Load<T>(0, column) + divergences.Unpadded(column, hasDiverged));
        }
    }
}
