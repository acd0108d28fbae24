namespace Tessera.Tests;

/// <summary>Hears progress on the fitting thread itself.</summary>
internal sealed class Watcher(Action<FitProgress> react) : IProgress<FitProgress>
{
    public List<FitProgress> Seen { get; } = [];

    public void Report(FitProgress value)
    {
        Seen.Add(value);
        react(value);
    }
}
