namespace Tessera.Samplers;

/// <summary>Tunes a step size to a target acceptance rate by dual averaging (Hoffman and Gelman 2014, §3.2).</summary>
internal sealed class StepSizeAdaptation(double initial, double largest, double target)
{
    private const double Shrinkage = 0.1, Delay = 10, Forgetting = 0.75;

    private readonly double logInitial = Math.Log(initial);
    private double current = initial;
    private double shortfall;
    private double logAverage = Math.Log(initial);
    private int count;

    /// <summary>The step to try next, while adapting.</summary>
    public double Current => current;

    /// <summary>The step to keep, once adaptation is over.</summary>
    public double Final => Math.Exp(logAverage);

    public void Observe(double acceptance)
    {
        count++;
        shortfall += (target - acceptance - shortfall) / (count + Delay);
        current = Math.Min(largest, Math.Exp(logInitial - Math.Sqrt(count) / Shrinkage * shortfall));
        logAverage += (Math.Log(Current) - logAverage) * Math.Pow(count, -Forgetting);
    }

    public void Transfer(SamplerState state)
    {
        state.Number(ref current);
        state.Number(ref shortfall);
        state.Number(ref logAverage);
        state.Number(ref count);
    }
}
