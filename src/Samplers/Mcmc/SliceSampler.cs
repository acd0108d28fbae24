namespace Tessera.Samplers.Mcmc;

/// <summary>Neal's (2003) slice sampler for one number, with stepping out and shrinkage.</summary>
internal static class SliceSampler
{
    private const int MostSteps = 32, MostShrinks = 200;

    public static double Draw(Func<double, double> logDensity, double start, double width, Random random)
    {
        double level = logDensity(start) + Math.Log(random.NextDouble()), low = start - width * random.NextDouble(), high = low + width;
        int down = (int)(MostSteps * random.NextDouble());
        for (int left = down; left > 0 && logDensity(low) > level; left--)
        {
            low -= width;
        }

        for (int left = MostSteps - 1 - down; left > 0 && logDensity(high) > level; left--)
        {
            high += width;
        }

        for (int shrinks = 0; shrinks < MostShrinks; shrinks++)
        {
            double next = low + (high - low) * random.NextDouble();
            if (logDensity(next) > level)
            {
                return next;
            }

            (low, high) = next < start ? (next, high) : (low, next);
        }

        return start;
    }
}
