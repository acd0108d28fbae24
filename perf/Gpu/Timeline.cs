namespace Tessera.Perf;

/// <summary>The clocks of a host and of one card, which runs what the host enqueues. The overheads are assumptions.</summary>
internal sealed class Timeline(CardFigures card)
{
    private const double ToEnqueue = 4e-6, BetweenLaunches = 2e-6, ToWait = 10e-6, ToAllocate = 100e-6, BusRate = 12e9;

    private double device;

    public CardFigures Card => card;

    /// <summary>The host's clock, in seconds.</summary>
    public double Now { get; private set; }

    public double LongestLaunch { get; private set; }

    /// <summary>The card's seconds and launches for each kernel.</summary>
    public Dictionary<string, (double Seconds, long Launches)> Kernels { get; } = [];

    public void Work(double seconds) => Now += seconds;

    public void Launch(string kernel, double seconds)
    {
        Enqueue(seconds);
        LongestLaunch = Math.Max(LongestLaunch, seconds);
        var (total, launches) = Kernels.GetValueOrDefault(kernel);
        Kernels[kernel] = (total + seconds + BetweenLaunches, launches + 1);
    }

    /// <summary>The host copies the bytes into its staging area, at about the speed at which the bus then takes them.</summary>
    public void Write(long bytes)
    {
        Now += bytes / BusRate;
        Enqueue(bytes / BusRate);
    }

    public void Read(long bytes)
    {
        Now = Math.Max(Now, device) + ToWait + bytes / BusRate;
        device = Now;
    }

    public void Allocate() => Now += ToAllocate;

    private void Enqueue(double seconds)
    {
        Now += ToEnqueue;
        device = Math.Max(device, Now) + BetweenLaunches + seconds;
    }
}
