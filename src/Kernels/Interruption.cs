namespace Tessera.Kernels;

/// <summary>
/// Ends long work on this thread wherever it stands. Every kernel launch checks for it, and so do the host's long loops, so that
/// no stage needs a token of its own. What was being computed is left in no usable state.
/// </summary>
internal static class Interruption
{
    /// <summary>Work on fewer items than this ends soon enough by itself.</summary>
    private const int LongWork = 100_000;

    [ThreadStatic]
    private static CancellationToken current;

    public static CancellationToken Token => current;

    /// <summary>Heeds a token on this thread until the scope is disposed.</summary>
    public static Scope By(CancellationToken token)
    {
        var scope = new Scope(current);
        current = token;
        return scope;
    }

    /// <exception cref="OperationCanceledException">The work is to end.</exception>
    public static void Check() => current.ThrowIfCancellationRequested();

    /// <summary>
    /// Runs code that makes no checks, such as a library's. If that is long it gets a thread, which is left to finish unheeded when
    /// the work is interrupted. So it must use no device, and change nothing that is shared.
    /// </summary>
    public static T Abandonable<T>(long items, Func<T> work)
    {
        Check();
        if (items < LongWork || !current.CanBeCanceled)
        {
            return work();
        }

        var task = Task.Factory.StartNew(work, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        Task.WaitAny([task], current);
        return task.GetAwaiter().GetResult();
    }

    public readonly struct Scope(CancellationToken outer) : IDisposable
    {
        public void Dispose() => current = outer;
    }
}
