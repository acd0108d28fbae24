using Tessera.Kernels.Devices.Accelerators;

namespace Tessera.Kernels.Catalog;

/// <summary>
/// What decides whether a job is worth a GPU: how much work lies between one launch and the next. The least sizes are where the cost
/// model in perf puts a card clearly ahead of a workstation's processor; docs/gpu.md gives them.
/// </summary>
/// <param name="Measure">What the size counts.</param>
/// <param name="Size">That count.</param>
/// <param name="LeastForCompute">The size from which a <see cref="CardClass.Compute"/> card should win.</param>
/// <param name="LeastForConsumer">The same for a <see cref="CardClass.Consumer"/> card.</param>
/// <param name="Bytes">Roughly the memory that the job takes on a card.</param>
internal sealed record Workload(string Measure, double Size, double LeastForCompute, double LeastForConsumer, double Bytes)
{
    private const double Never = double.PositiveInfinity;

    /// <summary>Work in which each small step waits for the last, as in covariance selection.</summary>
    public static Workload Serial { get; } = new("", 0, Never, Never, 0);

    /// <summary>A job of any size, for asking which card would be taken.</summary>
    public static Workload Largest { get; } = new("", 1, 0, 0, 0);

    public static Workload OfBasis(double rows, double rank, int chains) =>
        new("rows × rank × chains", rows * rank * chains, 8e6, 3e7, rows * (40 * rank + 32 * chains + 8000));

    /// <summary>A sparse factor's levels follow one another, so a card gains little but from many chains.</summary>
    public static Workload OfMap(double areas, int chains) => new("areas × chains", areas * chains, 2e6, 2e6, areas * (chains + 8) * 2000);

    /// <summary>The Kronecker route solves with no such factor while it draws.</summary>
    public static Workload OfKronecker(double areas, int chains) =>
        OfMap(areas, chains) with { LeastForCompute = 2e5, LeastForConsumer = 2e5 };

    public static Workload OfImages(double voxels, double subjects, int chains) =>
        new("voxels × chains", voxels * chains, 6e4, 1e5, voxels * (12 * subjects + 500 * chains + 1000));

    public static Workload OfFmri(double voxels, int chains) =>
        new("voxels × chains", voxels * chains, 6e4, 1e5, voxels * (400 * chains + 8000));

    public static Workload OfSolves(double unknowns) => new("unknowns", unknowns, 4e5, 4e5, 400 * unknowns);

    /// <summary>Why a card should not take the job, as a clause; null if it should.</summary>
    public string? ReasonAgainst(Card card)
    {
        if (card.Class < CardClass.Consumer)
        {
            return $"{card.Name} shares the processor's memory, and would be no faster";
        }

        double least = card.Class == CardClass.Compute ? LeastForCompute : LeastForConsumer;
        if (least == Never)
        {
            return $"this job's steps are too small and many to gain from {card.Name}";
        }

        if (Size < least)
        {
            return FormattableString.Invariant($"{Measure} is {Size:N0}, and {card.Name} should gain only from {least:N0}");
        }

        return Bytes > card.Bytes ? $"the job may not fit in the memory of {card.Name}" : null;
    }
}
