using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Models.Fmri;

/// <summary>A condition that never took place.</summary>
/// <param name="Imitated">The real condition whose number of events, durations and heights it has.</param>
/// <param name="Regressor">Its events, at random onsets, convolved with the response.</param>
internal sealed record ShamDesign(int Imitated, double[] Regressor);

/// <summary>Makes sham conditions. Whatever a fit finds for one of them is false.</summary>
internal static class ShamDesigns
{
    public const int UsualCount = 20, CountIfIndependent = 3;

    /// <summary>They imitate the real conditions in turn. One that the design already holds is passed over.</summary>
    public static List<ShamDesign> Of(IReadOnlyList<FmriRun> runs, FmriModel model, FmriDesign design, ulong seed)
    {
        var tasks = runs.Select(run => TaskRegressors.Conditions(run, model, new())).ToList();
        var basis = Matrix.FromRows(Orthonormal.OfColumns(design.Columns).Basis);

        // Each design has shams of its own, so that the checks of two analyses do not share their luck.
        int key = tasks.SelectMany(task => task.Values).SelectMany(events => events)
            .Aggregate(0, (hash, one) => 31 * hash + (int)one.Onset);
        var random = new HostRandom(RandomUse.Sham.Stream(seed, key & int.MaxValue));
        List<ShamDesign> shams = [];
        int count = model.Shams ?? UsualCount;
        for (int attempt = 0; attempt < 3 * count && shams.Count < count; attempt++)
        {
            int imitated = attempt % design.ConditionCount;
            double[] regressor =
                [.. runs.Zip(tasks).SelectMany(run => Scatter(run.First, run.Second.GetValueOrDefault(design.Conditions[imitated])))];
            if (Vectors.Norm(basis.Apply(regressor)) < (1 - 1e-6) * Vectors.Norm(regressor))
            {
                shams.Add(new(imitated, regressor));
            }
        }

        return shams;

        double[] Scatter(FmriRun run, List<TaskEvent>? events) => TaskRegressors.Convolve(
            run, model, events?.ConvertAll(one => one with { Onset = random.NextDouble() * (run.Duration - one.Duration) }) ?? []);
    }
}
