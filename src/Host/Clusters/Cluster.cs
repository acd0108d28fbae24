using Tessera.Host.Clusters;
using Tessera.Samplers.Shares;

namespace Tessera;

/// <summary>
/// The processes that Open MPI's <c>mpirun</c> started. Each makes the same calls, with this in <see cref="FitOptions.Cluster"/>, and
/// they share the work. Only rank 0 writes the run's folder.
/// </summary>
public sealed class Cluster : IDisposable
{
    private static bool hasJoined;

    private Cluster(Ranks ranks) => Ranks = ranks;

    /// <summary>This process's number, from zero.</summary>
    public int Rank => Ranks.Rank;

    /// <summary>The number of processes.</summary>
    public int Size => Ranks.Count;

    internal Ranks Ranks { get; }

    /// <summary>Joins the others; call it once. A process that <c>mpirun</c> did not start is a cluster of one, and needs no MPI.</summary>
    /// <param name="cancellation">
    /// Ends a wait for a rank that does not answer. Cancel it on SIGTERM, which is how <c>mpirun</c> reports a lost one.
    /// </param>
    /// <exception cref="TesseraInputException">Open MPI's library cannot be loaded.</exception>
    /// <exception cref="InvalidOperationException">This process has joined already. MPI would end it for trying again.</exception>
    public static Cluster Join(CancellationToken cancellation = default)
    {
        if (!MpiRanks.IsLaunched)
        {
            return new(Ranks.Alone);
        }

        if (Interlocked.Exchange(ref hasJoined, true))
        {
            throw new InvalidOperationException("A process joins its cluster once. Keep the first Cluster, and use it for every fit.");
        }

        return new(new MpiRanks(cancellation));
    }

    /// <summary>
    /// Tells the others that this process has failed. Their fits end with an <see cref="IOException"/> that gives the reason.
    /// </summary>
    public void Leave(string reason)
    {
        ArgumentNullException.ThrowIfNull(reason);
        (Ranks as MpiRanks)?.Leave(reason);
    }

    /// <summary>Waits for the others, and shuts MPI down.</summary>
    public void Dispose() => (Ranks as MpiRanks)?.Dispose();
}
