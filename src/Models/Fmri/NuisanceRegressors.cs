using System.IO.Enumeration;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Fmri;

/// <summary>A run's level, drift and confounds.</summary>
internal static class NuisanceRegressors
{
    private const double DefaultHighPass = 128;

    /// <summary>fMRIPrep's names, and those of its early releases.</summary>
    private static readonly string[][] Motion =
    [
        ["trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"],
        ["X", "Y", "Z", "RotX", "RotY", "RotZ"],
    ];
    private static readonly string[] Marks = ["framewise_displacement", "global_signal", "FramewiseDisplacement", "GlobalSignal"];

    public static IEnumerable<(string Name, double[] Values)> Of(FmriRun run, FmriModel model, Notes notes) =>
        Drift(run, model).Concat(Confounds(run, model, notes));

    public static string DescribeDrift(FmriModel model) =>
        model.Drift == DriftBasis.Cosine ? $"cosines with periods above {Wording.Exact(model.HighPass ?? DefaultHighPass)} s"
        : model.DriftDegree is { } degree ? $"polynomials up to degree {degree}"
        : "polynomials up to degree 1, and one more for each 150 s";

    /// <summary>The discrete cosine basis, or Chebyshev's polynomials. Number 0 is the level.</summary>
    private static IEnumerable<(string Name, double[] Values)> Drift(FmriRun run, FmriModel model)
    {
        int times = run.Bold.VolumeCount;
        bool isCosine = model.Drift == DriftBasis.Cosine;
        double count = isCosine
            ? Math.Ceiling(2 * run.Duration / (model.HighPass ?? DefaultHighPass))
            : 1 + (model.DriftDegree ?? 1 + Math.Floor(run.Duration / 150));
        return Enumerable
            .Range(0, (int)Math.Min(count, times))
            .Select(k =>
                (
                    k == 0 ? "level" : $"drift_{k}",
                    Enumerable
                        .Range(0, times)
                        .Select(t => Math.Cos(k * (isCosine ? Math.PI * (t + 0.5) / times : Math.Acos((2.0 * t + 1) / times - 1))))
                        .ToArray()
                )
            );
    }

    private static IEnumerable<(string Name, double[] Values)> Confounds(FmriRun run, FmriModel model, Notes notes)
    {
        if (run.Confounds is not { } table)
        {
            return model.Confounds is [_, ..]
                ? throw new TesseraInputException(
                    "Columns of confounds are named, and a run has no confounds. "
                        + Phrase.Either("Add --confounds FILE.", "Set FmriRun.Confounds."))
                : [];
        }

        if (table.RowCount != run.Bold.VolumeCount)
        {
            throw new TesseraInputException($"{table.Source.Name} has {Wording.Count(table.RowCount, "row")}, and {run.Bold.Name} has "
                + $"{Wording.Count(run.Bold.VolumeCount, "volume")}. Give one row for each volume.");
        }

        return Choose(table, model.Confounds, notes).Select(name => (name, Filled(table, name, notes)));
    }

    private static IEnumerable<string> Choose(Table table, IReadOnlyList<string>? patterns, Notes notes)
    {
        var unsteady = table.ColumnNames
            .Where(name => name.Replace("_", "").StartsWith("NonSteadyStateOutlier", StringComparison.OrdinalIgnoreCase))
            .ToList();
        if (patterns is not null)
        {
            // A pattern such as motion_outlier* may rightly match nothing in one run; a plain name may not.
            var chosen = patterns.SelectMany(pattern => pattern.Contains('*') ? Matching(pattern) : [table.Find(pattern).Name]).ToList();
            if (unsteady.Except(chosen).Any())
            {
                notes.Notice($"{table.Source.Name} marks volumes that are not at steady state. Those columns were used too.");
            }

            return chosen.Union(unsteady);
        }

        if (Array.Find(Motion, names => names.All(table.Has)) is not { } motion || !Marks.Any(table.Has))
        {
            return table.ColumnNames;
        }

        notes.Notice(
            $"{table.Source.Name} is fMRIPrep's, so only its six columns of motion, and any non_steady_state_outlier*, were used. "
                + $"Choose others with {OptionNames.ConfoundColumns}."
        );
        return [.. motion, .. unsteady];

        List<string> Matching(string pattern)
        {
            List<string> names =
            [
                .. table.ColumnNames.Where(name => FileSystemName.MatchesSimpleExpression(pattern, name, ignoreCase: false)),
            ];
            if (names.Count == 0)
            {
                notes.Warn($"No column of {table.Source.Name} matches {Wording.Quote(pattern)}.");
            }

            return names;
        }
    }

    /// <summary>A difference between volumes has no first value.</summary>
    private static double[] Filled(Table table, string name, Notes notes)
    {
        double[] values = [.. table.Numbers(name)];
        table.Refuse(
            row => !double.IsFinite(values[row]) && (row > 0 || values.Length == 1),
            _ => $"{Wording.Quote(name)} has no value. Fill it in, or leave the column out with {OptionNames.ConfoundColumns}."
        );
        if (!double.IsFinite(values[0]))
        {
            notes.Notice($"{table.Source.Name}: a value that is missing in the first row was set to its column's mean.");
            values[0] = values.Skip(1).Average();
        }

        return values;
    }
}
