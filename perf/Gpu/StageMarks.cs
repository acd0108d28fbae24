using System.Diagnostics;

namespace Tessera.Perf;

/// <summary>A fit's seconds after warm-up and before its summaries, and in all.</summary>
internal sealed record Stages(double Sampling, double All, int Draws)
{
    public double PerDraw => Sampling / Draws;
}

/// <summary>Reads some clocks when sampling begins, when it ends, and at the finish.</summary>
internal sealed class StageMarks(Func<double[]> read) : IProgress<FitProgress>
{
    private double[]? began, ended;
    private int draws;

    public static StageMarks OfWallClock()
    {
        var clock = Stopwatch.StartNew();
        return new(() => [clock.Elapsed.TotalSeconds]);
    }

    public void Report(FitProgress value)
    {
        if (value.Stage == FitStage.Sampling)
        {
            began ??= read();
            draws = value.Total;
        }
        else if (began is not null)
        {
            ended ??= read();
        }
    }

    public Stages[] Finish() => [.. read().Select((all, clock) => new Stages(ended![clock] - began![clock], all, draws))];
}
