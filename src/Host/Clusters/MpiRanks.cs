using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using Tessera.Samplers.Shares;

namespace Tessera.Host.Clusters;

/// <summary>
/// Ranks over MPI. Every exchange begins with each rank's length. One that leaves sends its reason in place of its numbers, with the
/// length negated, so that the others stop at once and can say why.
/// </summary>
internal sealed class MpiRanks(CancellationToken cancellation) : Ranks, IDisposable
{
    /// <summary>When a rank dies, mpirun sends the others SIGTERM, and kills them a second later.</summary>
    private static readonly TimeSpan Grace = TimeSpan.FromSeconds(0.5), Spinning = TimeSpan.FromSeconds(0.1);

    private readonly OpenMpi mpi = new();
    private bool hasEnded, isLost, isDisposed;

    public static bool IsLaunched => Setting("OMPI_COMM_WORLD_SIZE") > 1;

    public override int Rank => mpi.Rank;

    public override int Count => mpi.Size;

    public override int LocalRank => Setting("OMPI_COMM_WORLD_LOCAL_RANK");

    public override double[][] Exchange(double[] own)
    {
        ObjectDisposedException.ThrowIf(isDisposed, typeof(Cluster));
        var parts = hasEnded
            ? throw new IOException("A rank has left the job.")
            : Send(MemoryMarshal.AsBytes(own.AsSpan()), isLeaving: false);
        return Array.FindIndex(parts, part => part.IsLeaving) is >= 0 and int rank
            ? throw new IOException($"Rank {rank} left the job: {Encoding.UTF8.GetString(parts[rank].Bytes)}")
            : Array.ConvertAll(parts, part => MemoryMarshal.Cast<byte, double>(part.Bytes).ToArray());
    }

    public void Leave(string reason)
    {
        try
        {
            _ = hasEnded ? null : Send(Encoding.UTF8.GetBytes(reason), isLeaving: true);
        }
        catch (IOException) when (isLost)
        {
            // There is nobody left to tell.
        }
    }

    public void Dispose()
    {
        Leave("It did not make the same calls as the others.");
        if (!isLost && !isDisposed)
        {
            isDisposed = true;
            mpi.Finish();
        }
    }

    private static int Setting(string name) => int.TryParse(Environment.GetEnvironmentVariable(name), out int value) ? value : 0;

    private (ArraySegment<byte> Bytes, bool IsLeaving)[] Send(ReadOnlySpan<byte> own, bool isLeaving)
    {
        byte[] headers = mpi.GatherAll(
            BitConverter.GetBytes(isLeaving ? ~own.Length : own.Length),
            [.. Enumerable.Repeat(sizeof(int), Count)],
            Waiting(maySleep: true)
        );
        int[] signed = MemoryMarshal.Cast<byte, int>(headers).ToArray(),
            lengths = Array.ConvertAll(signed, length => length < 0 ? ~length : length);
        var (all, end) = (mpi.GatherAll(own, lengths, Waiting(maySleep: false)), 0);
        hasEnded = signed.Any(length => length < 0);
        return [.. lengths.Select((length, rank) => (new ArraySegment<byte>(all, (end += length) - length, length), signed[rank] < 0))];
    }

    private Action Waiting(bool maySleep)
    {
        long began = Stopwatch.GetTimestamp(), lastCalm = began;
        return () =>
        {
            lastCalm = cancellation.IsCancellationRequested ? lastCalm : Stopwatch.GetTimestamp();
            if (Stopwatch.GetElapsedTime(lastCalm) > Grace)
            {
                hasEnded = isLost = true;
                throw new IOException("The job was stopped, and a rank did not answer: it may have been lost.");
            }

            Thread.Sleep(maySleep && Stopwatch.GetElapsedTime(began) > Spinning ? 1 : 0);
        };
    }
}
