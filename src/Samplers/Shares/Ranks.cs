namespace Tessera.Samplers.Shares;

/// <summary>
/// The processes that share a run. All follow the same steps. Work is cut into parts in a way that does not depend on how many they
/// are, and so neither does the result. This class is one process alone.
/// </summary>
internal class Ranks
{
    public static Ranks Alone { get; } = new();

    public virtual int Rank => 0;

    public virtual int Count => 1;

    /// <summary>This process's place among those on its machine, by which it takes a GPU.</summary>
    public virtual int LocalRank => 0;

    /// <summary>Gives every rank what each of them gave.</summary>
    public virtual double[][] Exchange(double[] own) => [own];

    public bool Owns(int part) => part % Count == Rank;

    public bool Any(bool own) => Count == 1 ? own : Array.Exists(Exchange([own ? 1 : 0]), flag => flag[0] == 1);

    /// <summary>Gives every rank each part's numbers, as its owner computed them.</summary>
    public double[][] Share(int parts, Func<int, double[]> compute)
    {
        double[][] shared = [.. Enumerable.Range(0, parts).Select(part => Owns(part) ? compute(part) : [])];
        for (int first = 0; first < parts && Count > 1; first += Count)
        {
            Exchange(first + Rank < parts ? shared[first + Rank] : [])
                .AsSpan(0, Math.Min(Count, parts - first))
                .CopyTo(shared.AsSpan(first));
        }

        return shared;
    }
}
