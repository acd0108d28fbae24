using System.Runtime.ExceptionServices;

namespace Tessera.Kernels.Devices;

/// <summary>
/// Threads that share out the chunks of one job at a time. Kernels last microseconds, so unlike the thread pool the
/// team allocates nothing for a job, and spins briefly before it sleeps.
/// </summary>
internal sealed class WorkerTeam : IDisposable
{
    private const int SpinsBeforeSleep = 2000;

    private readonly Thread[] helpers;
    private readonly object gate = new();
    private IJob? job;
    private ExceptionDispatchInfo? failure;
    private int unclaimed;
    private int unfinished;
    private int sleepers;
    private volatile bool disposed;

    public WorkerTeam(int threads)
    {
        helpers = new Thread[threads - 1];
        for (int i = 0; i < helpers.Length; i++)
        {
            helpers[i] = new Thread(Help) { IsBackground = true, Name = "Tessera worker" };
            helpers[i].Start();
        }
    }

    public interface IJob
    {
        void Run(int chunk);
    }

    /// <summary>
    /// Runs every chunk, on this thread and any helper that turns up in time. If one throws, the rest are skipped, and the exception is
    /// thrown here once no helper is using the job's memory.
    /// </summary>
    public void Run(IJob work, int chunks)
    {
        job = work;
        unfinished = chunks;
        Interlocked.Exchange(ref unclaimed, chunks);
        if (Volatile.Read(ref sleepers) > 0)
        {
            WakeHelpers();
        }

        RunChunks();
        var spinner = default(SpinWait);
        while (Volatile.Read(ref unfinished) > 0)
        {
            spinner.SpinOnce(sleep1Threshold: -1);
        }

        if (failure is { } first)
        {
            failure = null;
            first.Throw();
        }
    }

    public void Dispose()
    {
        disposed = true;
        WakeHelpers();
        Array.ForEach(helpers, helper => helper.Join());
    }

    [MethodImpl(Hot)]
    private void RunChunks()
    {
        // The job is read only once a chunk is claimed: it cannot change until that chunk is finished.
        for (int left; (left = Volatile.Read(ref unclaimed)) > 0;)
        {
            if (Interlocked.CompareExchange(ref unclaimed, left - 1, left) == left)
            {
                RunChunk(left - 1);
                Interlocked.Decrement(ref unfinished);
            }
        }
    }

    private void RunChunk(int chunk)
    {
        try
        {
            if (failure is null)
            {
                job!.Run(chunk);
            }
        }
        catch (Exception thrown)
        {
            Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(thrown), null);
        }
    }

    [MethodImpl(Hot)]
    private void Help()
    {
        while (!disposed)
        {
            for (int spins = 0; spins < SpinsBeforeSleep; spins++)
            {
                if (Volatile.Read(ref unclaimed) > 0)
                {
                    RunChunks();
                    spins = 0;
                }

                Thread.SpinWait(1);
            }

            lock (gate)
            {
                Interlocked.Increment(ref sleepers);
                if (Volatile.Read(ref unclaimed) == 0 && !disposed)
                {
                    Monitor.Wait(gate);
                }

                Interlocked.Decrement(ref sleepers);
            }
        }
    }

    private void WakeHelpers()
    {
        lock (gate)
        {
            Monitor.PulseAll(gate);
        }
    }
}
