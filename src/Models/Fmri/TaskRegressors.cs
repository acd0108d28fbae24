using MathNet.Numerics;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Fmri;

/// <summary>
/// A run's events, convolved with the response. The convolution is exact: a block is a difference of gamma distribution functions.
/// </summary>
internal static class TaskRegressors
{
    /// <summary>Seconds after which a response is below rounding.</summary>
    private const double Lasts = 80;

    /// <summary>The step of a central difference, in seconds of delay or in the peak's dispersion.</summary>
    private const double Nudge = 0.01;

    /// <summary>Each condition's regressor, and each of its parametric modulators'.</summary>
    public static Dictionary<string, double[]> Of(FmriRun run, FmriModel model, Notes notes) =>
        Conditions(run, model, notes).ToDictionary(condition => condition.Key, condition => Convolve(run, model, condition.Value));

    /// <summary>
    /// Each condition's events. A modulator makes another condition of those that have a value of it, with heights that are centred.
    /// </summary>
    public static Dictionary<string, List<TaskEvent>> Conditions(FmriRun run, FmriModel model, Notes notes)
    {
        var conditions = TaskEvents.Of(run, model, notes).GroupBy(one => one.Condition).ToDictionary(all => all.Key, all => all.ToList());
        var plain = conditions.ToList();
        foreach (string column in model.Modulators.Distinct())
        {
            var values = run.Events.Numbers(column);
            int before = conditions.Count;
            foreach (var (name, events) in plain)
            {
                var known = events.FindAll(one => double.IsFinite(values[one.Row]));
                if (known.DistinctBy(one => values[one.Row]).Count() < 2)
                {
                    continue;
                }

                double mean = known.Average(one => values[one.Row]);
                if (!conditions.TryAdd($"{name}_x_{column}", known.ConvertAll(one => one with { Height = values[one.Row] - mean })))
                {
                    throw new TesseraInputException($"{run.Events.Source.Name} has a condition called {name}_x_{column}. Rename it.");
                }
            }

            if (conditions.Count == before)
            {
                notes.Warn($"{run.Events.Source.Name}: {Wording.Quote(column)} varies within no condition, and so modulates none.");
            }
        }

        if (conditions.Count > FmriDesign.MostConditions)
        {
            throw new TesseraInputException(
                $"{run.Events.Source.Name} names more than {FmriDesign.MostConditions} conditions. "
                    + $"Group the trials, or name another column with {OptionNames.ConditionColumn}.");
        }

        return conditions;
    }

    /// <summary>Events that overlap add up.</summary>
    public static double[] Convolve(FmriRun run, FmriModel model, List<TaskEvent> events, double delay = 0, double dispersion = 1)
    {
        var regressor = new double[run.Bold.VolumeCount];
        foreach (var one in events)
        {
            for (int volume = 0; volume < regressor.Length; volume++)
            {
                double time = volume * run.RepetitionTime - one.Onset - delay;
                regressor[volume] += one.Height * Response(model.Response, time, one.Duration, dispersion);
            }
        }

        return regressor;
    }

    /// <summary>
    /// A regressor's derivatives in the response's delay and dispersion (Friston et al. 1998), as the model asks. Each is made
    /// uncorrelated with the regressor, which so keeps its own effect.
    /// </summary>
    public static IEnumerable<(string Kind, double[] Values)> Derivatives(FmriRun run, FmriModel model, List<TaskEvent> events)
    {
        if (model.Derivatives != ResponseDerivatives.None)
        {
            yield return ("derivative", Difference(delay: Nudge, dispersion: 0));
        }

        if (model.Derivatives == ResponseDerivatives.TimeAndDispersion)
        {
            yield return ("dispersion", Difference(delay: 0, dispersion: Nudge));
        }

        double[] Difference(double delay, double dispersion)
        {
            double[] slope = Convolve(run, model, events, -delay, 1 - dispersion), own = Convolve(run, model, events);
            Vectors.AddScaled(slope, -1, Convolve(run, model, events, delay, 1 + dispersion));
            Vectors.Scale(slope, 1 / (2 * Nudge));
            double mean = own.Average();
            own = Array.ConvertAll(own, value => value - mean);
            Vectors.AddScaled(slope, Vectors.Norm(own) > 0 ? -Vectors.Dot(slope, own) / Vectors.Dot(own, own) : 0, own);
            return slope;
        }
    }

    /// <summary>
    /// The response some time after an onset. An impulse has the area of a block of one second. The dispersion is the scale of the
    /// peak's gamma density, whose mean stays at 6 s.
    /// </summary>
    public static double Response(HemodynamicResponse kind, double time, double duration, double dispersion = 1)
    {
        if (time <= 0 || time > Lasts + duration)
        {
            return 0;
        }

        double peak = Part(6 / dispersion, dispersion);
        return kind == HemodynamicResponse.Gamma ? peak : (6 * peak - Part(16, 1)) / 5;

        double Part(double shape, double scale) => duration > 0
            ? Below(shape, time / scale) - Below(shape, (time - duration) / scale)
            : Math.Exp((shape - 1) * Math.Log(time / scale) - time / scale - SpecialFunctions.GammaLn(shape)) / scale;

        static double Below(double shape, double x) => x <= 0 ? 0 : x > Lasts ? 1 : SpecialFunctions.GammaLowerRegularized(shape, x);
    }
}
