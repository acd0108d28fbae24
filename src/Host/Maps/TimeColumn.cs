using System.Globalization;
using System.Text.RegularExpressions;
using Tessera.Host.Tables;
using Tessera.Models.Data;
using Tessera.Models.Times;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Maps;

/// <summary>Finds the column, if there is one, that tells an area's rows apart by time. Maps are not pooled over it.</summary>
internal static partial class TimeColumn
{
    private const double EarliestYear = 1800, LatestYear = 2200;

    /// <summary>The least share of the pairs of an area and a time that have a row, if maps by time are to show anything.</summary>
    private const double LeastCoverage = 0.5;

    private static readonly HashSet<string> TimeWords = new(StringComparer.OrdinalIgnoreCase)
    {
        "t", "time", "date", "period", "wave", "year", "yr", "season", "quarter", "month", "week", "day",
        "jahr", "jaar", "annee", "année", "ano", "año", "anno",
    };

    /// <summary>The columns to keep with a run for its maps' sake, although the model may not use them.</summary>
    public static IEnumerable<string> ToKeep(string? id, Table data)
    {
        if (id is null || !data.Has(id) || data.Text(id).Distinct().Count() == data.RowCount)
        {
            return [];
        }

        return data.ColumnNames.CountBy(name => name).Where(name => name.Value == 1).Select(name => name.Key).Where(TimeWords.Contains);
    }

    /// <param name="models">They share the table.</param>
    /// <param name="data">The run's columns.</param>
    /// <param name="areaOfRow">Each row's area, or −1.</param>
    public static Column? Find(IReadOnlyList<RegressionModel> models, Table data, int[] areaOfRow)
    {
        var terms = models.SelectMany(model => model.Terms).ToList();
        if (terms.OfType<SpaceTimeTerm>().FirstOrDefault() is { } spaceTime)
        {
            return data.Find(spaceTime.Columns[1]);
        }

        // A random walk is over time, unless it is over age groups.
        var ofTerms = terms.Where(term => term is RandomWalkTerm or Ar1Term or SeasonalTerm)
            .Select(term => data.Find(term.Columns[0]))
            .Where(column => !IsOfAge(column));
        var named = data.Columns.Where(column => NameWords.Of(column.Name).Any(TimeWords.Contains));
        var years = data.Columns.Where(column => Array.TrueForAll(column.Numbers, IsAYear));
        HashSet<string> measured = [.. models.SelectMany(MeasuredColumns)];
        var candidates = named.Concat(years).Where(column => !measured.Contains(column.Name) && !IsOfAge(column));

        // Of a year and a month, the year has fewer maps, and shows the trend.
        return ofTerms.Concat(candidates.OrderByDescending(column => IsAYear(column.Numbers[0])))
            .FirstOrDefault(column => MakesAPanel(column, areaOfRow));
    }

    /// <summary>Labels of times, earliest first: by number, or by date, or by year and then any other number, as in "Q4 2018".</summary>
    public static List<string> InOrder(List<string> labels, TimeScale? scale = null)
    {
        if (scale is not null)
        {
            return [.. labels.OrderBy(scale.PositionOf)];
        }

        if (labels.TrueForAll(label => double.IsFinite(Column.ParseNumber(label))))
        {
            return [.. labels.OrderBy(Column.ParseNumber)];
        }

        foreach (var parse in new Func<string, DateTime?>[] { ParseDate, ParseDayFirst })
        {
            if (labels.TrueForAll(label => parse(label) is not null))
            {
                return [.. labels.OrderBy(parse)];
            }
        }

        if (TimeScale.Candidates(labels).FirstOrDefault() is { } found)
        {
            return InOrder(labels, found);
        }

        return [.. labels.OrderBy(label => NumbersIn(label).FirstOrDefault(IsAYear)).ThenBy(
            label => NumbersIn(label).FirstOrDefault(IsNoYear))];

        static bool IsNoYear(double value) => !IsAYear(value);
    }

    private static DateTime? ParseDate(string label) => DateTime.TryParse(label, CultureInfo.InvariantCulture, out var date) ? date : null;

    private static DateTime? ParseDayFirst(string label) =>
        DateTime.TryParseExact(label, ["d/M/yyyy", "d.M.yyyy", "d-M-yyyy"], CultureInfo.InvariantCulture, DateTimeStyles.None, out var date)
            ? date
            : null;

    private static IEnumerable<double> NumbersIn(string label) => Digits().Matches(label).Select(match => Column.ParseNumber(match.Value));

    private static IEnumerable<string> MeasuredColumns(RegressionModel model) =>
        model.Offsets.Append(model.Response).Append(model.TrialCount).SelectMany(variable => variable?.ColumnsUsed ?? []);

    private static bool IsOfAge(Column column) => NameWords.Of(column.Name).Any(AgeWord().IsMatch);

    private static bool IsAYear(double value) => value is >= EarliestYear and <= LatestYear && double.IsInteger(value);

    /// <summary>Whether areas are seen at several of a few shared times, as they are not with each patient's own date.</summary>
    private static bool MakesAPanel(Column column, int[] areaOfRow)
    {
        var cells = areaOfRow.Zip(column.Text).Where(row => row.First >= 0).ToHashSet();
        int areas = cells.Select(cell => cell.First).Distinct().Count();
        int times = cells.Select(cell => cell.Second).Distinct().Count();
        return cells.Count > areas && 2 * times <= cells.Count && cells.Count >= LeastCoverage * areas * times;
    }

    [GeneratedRegex("^(age|birth|born|cohort)", RegexOptions.IgnoreCase)]
    private static partial Regex AgeWord();

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();
}
