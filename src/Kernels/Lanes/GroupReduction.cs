using ILGPU;

namespace Tessera.Kernels.Lanes;

/// <summary>Joins a number from each member of a GPU's group, in two stages and a fixed order.</summary>
internal static class GroupReduction
{
    private const int Threads = ThreadLane.LargestGroup;

    private const int MostGatherers = 16;

    public interface IOperation
    {
        static abstract double Join(double a, double b);
    }

    /// <summary>A few members each join a share of the values, and then every member joins their results.</summary>
    [MethodImpl(Inline)]
    public static double Of<TOperation>(double value) where TOperation : struct, IOperation
    {
        var values = SharedMemory.Allocate<double>(Threads + Threads / 8);
        int lanes = Group.DimX;
        int own = Group.IdxY * lanes + Group.IdxX;
        int gatherers = Math.Min(Math.Max(Group.DimY >> 3, 1), MostGatherers);
        values[own] = value;
        Group.Barrier();

        if (Group.IdxY < gatherers)
        {
            for (int other = own + gatherers * lanes; other < Group.DimY * lanes; other += gatherers * lanes)
            {
                value = TOperation.Join(value, values[other]);
            }

            values[Threads + own] = value;
        }

        Group.Barrier();
        double whole = values[Threads + Group.IdxX];
        for (int gatherer = 1; gatherer < gatherers; gatherer++)
        {
            whole = TOperation.Join(whole, values[Threads + gatherer * lanes + Group.IdxX]);
        }

        return whole;
    }

    public readonly struct Sum : IOperation
    {
        [MethodImpl(Inline)]
        public static double Join(double a, double b) => a + b;
    }

    public readonly struct Largest : IOperation
    {
        [MethodImpl(Inline)]
        public static double Join(double a, double b) => ThreadLane.First(Elementary.Max<ThreadLane>(a, b));
    }
}
