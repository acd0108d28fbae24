using System.Text.RegularExpressions;
using Tessera.Models.Data;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Voxels;

namespace Tessera.Models.Fmri;

/// <summary>The design of a subject's runs, end to end. They share the conditions; each has its own nuisance regressors.</summary>
/// <param name="Names">The nuisance regressors, and then the conditions.</param>
/// <param name="Columns">A row for each volume, and a column for each name.</param>
/// <param name="ConditionCount">How many of the names are conditions.</param>
/// <param name="Runs">The number of volumes in each run.</param>
internal sealed record FmriDesign(string[] Names, Matrix Columns, int ConditionCount, int[] Runs)
{
    public const int MostConditions = 64;
    private const int MostColumns = 500, LeastFreedom = 10;

    public string[] Conditions => Names[^ConditionCount..];

    /// <param name="runs">The runs.</param>
    /// <param name="model">The model.</param>
    /// <param name="notes">Told what is assumed.</param>
    /// <param name="faults">For each run, volumes and steps that each get a regressor of their own.</param>
    public static FmriDesign Of(IReadOnlyList<FmriRun> runs, FmriModel model, Notes notes, IReadOnlyList<RunFaults>? faults = null)
    {
        int[] lengths = [.. runs.Select(run => run.Bold.VolumeCount)];
        var tasks = runs.Select(run => TaskRegressors.Conditions(run, model, notes)).ToList();
        List<(string Name, double[] Values)> conditions = [], nuisance = [], indicators = [];
        foreach (var (index, run) in runs.Index())
        {
            nuisance.AddRange(NuisanceRegressors.Of(run, model, notes).Select(column => OfOneRun(index, column.Name, column.Values)));
            foreach (int volume in faults?[index].Volumes ?? [])
            {
                var indicator = new double[lengths[index]];
                indicator[volume] = 1;
                indicators.Add(OfOneRun(index, $"volume_{volume + 1}", indicator));
            }

            foreach (int step in faults?[index].Steps ?? [])
            {
                indicators.Add(
                    OfOneRun(index, $"step_{step + 1}", [.. Enumerable.Range(0, lengths[index]).Select(t => t < step ? 0.0 : 1)]));
            }
        }

        foreach (string name in tasks.SelectMany(task => task.Keys).Distinct().Order(StringComparer.Ordinal))
        {
            var events = tasks.ConvertAll(task => task.GetValueOrDefault(name) ?? []);
            conditions.Add((name, Join(run => TaskRegressors.Convolve(runs[run], model, events[run]))));
            var derivatives = runs.SelectMany((run, index) => TaskRegressors.Derivatives(run, model, events[index]));
            nuisance.AddRange(derivatives.GroupBy(one => one.Kind, one => one.Values)
                .Select(kind => ($"{name}_{kind.Key}", kind.SelectMany(values => values).ToArray())));
        }

        // The confounds may hold some of those already.
        int withoutFaults = nuisance.Count + conditions.Count;
        if (indicators.Count > 0)
        {
            var span = new Orthonormal();
            nuisance.ForEach(column => span.TryAdd(column.Values, out _));
            nuisance.AddRange(indicators.FindAll(indicator => span.TryAdd(indicator.Values, out _)));
        }

        int count = nuisance.Count + conditions.Count;
        if (conditions.Count == 0)
        {
            throw new TesseraInputException($"{runs[0].Events.Source.Name} has no events. Give it a row for each.");
        }

        int most = Math.Min(MostColumns, lengths.Sum() - model.ArOrder - LeastFreedom);
        if (withoutFaults <= most && count > most)
        {
            notes.Warn(
                $"The design has no room for the {count - withoutFaults} regressors that outlying volumes and steps would take, "
                    + "so those were fitted as they are. Use fewer confounds or less drift, to have them modelled out.");
            return Of(runs, model, notes);
        }

        if (count > most)
        {
            throw new TesseraInputException(
                $"The design has {Wording.Count(withoutFaults, "regressor")} for {Wording.Count(lengths.Sum(), "volume")}. "
                    + $"It can have at most {MostColumns}, and needs {LeastFreedom + model.ArOrder} more volumes than regressors. "
                    + "Use fewer confounds or less drift, and check that the image is a whole run.");
        }

        var kept = Independent(nuisance, conditions, notes);
        return new(
            [.. kept.Select(column => column.Name)],
            Matrix.Build(lengths.Sum(), kept.Count, (t, j) => kept[j].Values[t]),
            conditions.Count,
            lengths
        );

        double[] Join(Func<int, double[]?> part) => [.. lengths.SelectMany((length, run) => part(run) ?? new double[length])];

        (string Name, double[] Values) OfOneRun(int index, string name, double[] values) =>
            (runs.Count == 1 ? name : $"run{index + 1}_{name}", Join(other => other == index ? values : null));
    }

    /// <summary>The same regressors, and some more, all as nuisance. Its products hold those of any design within its span.</summary>
    public FmriDesign Spanning(IReadOnlyList<double[]> more) =>
        new([.. Names, .. more.Select(_ => "")], Matrix.FromRows([.. AllColumns(), .. more]).Transpose(), ConditionCount: 0, Runs);

    /// <summary>The same regressors as nuisance, with one new condition.</summary>
    public FmriDesign With(string name, double[] regressor) =>
        new([.. Names, name], Matrix.FromRows([.. AllColumns(), regressor]).Transpose(), ConditionCount: 1, Runs);

    /// <summary>
    /// An equivalent design whose one condition has the contrast for its effect. What is orthogonal to the weights becomes nuisance.
    /// </summary>
    public FmriDesign Around(string name, double[] weights)
    {
        var basis = new Orthonormal();
        basis.TryAdd(weights, out _);
        for (int j = 0; j < ConditionCount; j++)
        {
            basis.TryAdd([.. weights.Select((_, k) => j == k ? 1.0 : 0)], out _);
        }

        double[][] columns = AllColumns();
        var conditions = Matrix.FromRows(columns[^ConditionCount..]).Transpose();
        double[] own = conditions.Apply(weights);
        Vectors.Scale(own, 1 / Vectors.Dot(weights, weights));
        double[][] rest = [.. columns[..^ConditionCount], .. basis.Basis.Skip(1).Select(other => conditions.Apply(other))];
        return new([.. Names[..^1], name], Matrix.FromRows([.. rest, own]).Transpose(), ConditionCount: 1, Runs);
    }

    public RegressionShape Shape(int order) => new(Columns.Rows, Names.Length - ConditionCount, ConditionCount, order);

    /// <summary>
    /// The products of an equivalent design that is well conditioned: the nuisance columns are made orthonormal, and
    /// taken out of the conditions'. That changes only α, whose prior is flat.
    /// </summary>
    public LaggedProducts Products(int order)
    {
        var nuisance = new Orthonormal();
        double[][] columns = AllColumns();
        Array.ForEach(columns[..^ConditionCount], column => nuisance.TryAdd(column, out _));
        foreach (double[] condition in columns[^ConditionCount..])
        {
            foreach (double[] unit in nuisance.Basis)
            {
                Vectors.AddScaled(condition, -Vectors.Dot(unit, condition), unit);
            }
        }

        return new(Matrix.FromRows([.. nuisance.Basis, .. columns[^ConditionCount..]]).Transpose(), Runs, order);
    }

    /// <summary>A row of weights for each condition, and then for each contrast.</summary>
    public Matrix Estimands(IReadOnlyList<Contrast> contrasts)
    {
        string[] conditions = Conditions;
        foreach (var contrast in contrasts)
        {
            RequireOneReading(contrast, conditions);
            var (name, weights) = contrast;
            string? problem =
                weights.Keys.Except(conditions).FirstOrDefault() is { } unknown
                    ? $"there is no condition {Wording.Quote(unknown)}. {Wording.Suggest(unknown, conditions)}"
                        + (
                            conditions.Any(one => ColumnVariable.Spell(one) != one)
                                ? " A name with a hyphen or a space goes in backticks, as in '`no-go` - go'."
                                : ""
                        )
                : weights.Values.All(weight => weight == 0) || !weights.Values.All(double.IsFinite)
                    ? "its weights are all zero, or not finite. Correct them."
                : string.IsNullOrWhiteSpace(name) || conditions.Contains(name) || contrasts.Count(other => other.Name == name) > 1
                    ? "it needs a name of its own. Give one, as in name = a - b."
                : null;
            if (problem is not null)
            {
                throw new TesseraInputException($"In the contrast {Wording.Quote(name)}, {problem}");
            }
        }

        return Matrix.Build(ConditionCount + contrasts.Count, ConditionCount, (i, j) =>
            i < ConditionCount ? (i == j ? 1 : 0) : contrasts[i - ConditionCount].Weights.GetValueOrDefault(conditions[j]));
    }

    /// <summary>With conditions stop, go and stop-go, the text stop-go could be a name or a difference.</summary>
    private static void RequireOneReading(Contrast contrast, string[] conditions)
    {
        string bare = Regex.Replace(contrast.Text?.Split('=')[^1] ?? "", "`[^`]*`", " ");
        foreach (string name in conditions.Where(name => name.IndexOfAny(['-', '+']) > 0))
        {
            if (Regex.IsMatch(bare, $@"(?<![\w.]){Regex.Escape(name)}(?![\w.])"))
            {
                throw new TesseraInputException(
                    $"In the contrast {Wording.Quote(contrast.Text!)}, {name} is a condition's name, but would be read as arithmetic. "
                        + $"For the condition, put it in backticks, as in '`{name}`'; for the arithmetic, put spaces around the sign.");
            }
        }
    }

    private double[][] AllColumns() => [.. Names.Select((_, j) => Columns.Column(j))];

    /// <summary>A nuisance regressor that repeats others is dropped; a condition that does is refused.</summary>
    private static List<(string Name, double[] Values)> Independent(
        List<(string Name, double[] Values)> nuisance,
        List<(string Name, double[] Values)> conditions,
        Notes notes
    )
    {
        var span = new Orthonormal();
        List<(string Name, double[] Values)> all = [.. nuisance, .. conditions],
            kept = [.. nuisance.Where(column => span.TryAdd(column.Values, out _))];
        if (kept.Count < nuisance.Count)
        {
            notes.Notice(
                $"Left out, as constant or made up of other regressors: {Wording.FirstFew(nuisance.Except(kept).Select(column => column.Name))}."
            );
        }

        foreach (var (name, values) in conditions)
        {
            if (!span.TryAdd(values, out int[] madeOf))
            {
                throw new TesseraInputException(
                    madeOf.Length == 0
                        ? $"The condition {Wording.Quote(name)} has no event during the scan. Check that the times are in seconds, or remove its rows."
                        : $"The condition {Wording.Quote(name)} cannot be told from {Wording.FirstFew(madeOf.Select(j => all[j].Name))}. Remove one of them; rest is not a condition."
                );
            }
        }

        return [.. kept, .. conditions];
    }
}
