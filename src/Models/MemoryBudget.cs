namespace Tessera.Models;

/// <summary>Refuses a job that cannot fit, before it starts.</summary>
internal static class MemoryBudget
{
    private const double Gigabyte = 1 << 30;

    /// <summary>How many numbers fit.</summary>
    public static double Room => (double)GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / sizeof(double);

    /// <param name="doubles">How many numbers the job holds at its peak.</param>
    /// <param name="job">What needs them, to begin a sentence.</param>
    /// <param name="remedy">What to do instead, as a sentence.</param>
    public static void Require(double doubles, string job, string remedy)
    {
        double needed = sizeof(double) * doubles / Gigabyte;
        double available = sizeof(double) * Room / Gigabyte;
        if (needed > available)
        {
            throw new TesseraInputException(
                $"{job} needs about {Wording.Rounded(needed)} GB of memory, and there is {Wording.Rounded(available)} GB. {remedy}");
        }
    }
}
