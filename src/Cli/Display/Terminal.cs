using Spectre.Console;

namespace Tessera.Cli.Display;

/// <summary>Where a command's words go. Results go to the output; progress, notes and errors to the error stream.</summary>
internal sealed record Terminal(TextWriter Output, TextWriter Error, bool IsInteractive, CancellationToken Cancellation)
{
    /// <summary>The processes that were started together.</summary>
    public Cluster? Cluster { get; init; }

    public void Notes(IEnumerable<string> notices, IEnumerable<string> warnings)
    {
        foreach (string line in notices.Select(text => $"note: {text}").Concat(warnings.Select(text => $"warning: {text}")))
        {
            Error.WriteLine(line);
        }
    }

    /// <summary>Reads input on another thread, so that the command can stop without waiting for it. It must write nothing.</summary>
    public T Reading<T>(Func<T> read)
    {
        var task = Task.Factory.StartNew(read, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        try
        {
            Task.WaitAny([task], Cancellation);
        }
        catch (OperationCanceledException stopped)
        {
            throw new OperationCanceledException("Nothing was saved.", stopped, Cancellation);
        }

        return task.GetAwaiter().GetResult();
    }

    /// <summary>Runs the work, under a progress bar if someone is watching.</summary>
    public T WithProgress<T>(bool quiet, Func<IProgress<FitProgress>?, T> work) => IsInteractive && !quiet ? UnderBar(work) : work(null);

    private T UnderBar<T>(Func<IProgress<FitProgress>?, T> work) =>
        AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(Error) })
            .Progress()
            .AutoClear(true)
            .Columns(new TaskDescriptionColumn(), new ProgressBarColumn(), new PercentageColumn(), new ElapsedTimeColumn())
            .Start(context => work(new Bar(context.AddTask($"{FitStage.Setup}"))));

    private sealed class Bar(ProgressTask task) : IProgress<FitProgress>
    {
        public void Report(FitProgress value)
        {
            // A task that reaches its maximum stops for good, and there are more stages to come.
            (task.Description, task.IsIndeterminate) = ($"{value.Stage,-8}", value.Total == 0);
            task.Value = 99.9 * value.Done / Math.Max(1, value.Total);
        }
    }
}
