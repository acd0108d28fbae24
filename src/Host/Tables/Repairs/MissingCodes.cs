using Tessera.Models.Data;

namespace Tessera.Host.Tables.Repairs;

/// <summary>Repairs of words and numbers that stand for missing values.</summary>
internal static class MissingCodes
{
    /// <summary>The US Census Bureau's codes for an estimate that could not be made, and the fill values of rasters and NetCDF.</summary>
    private static readonly double[] Certain =
        [-999_999_999, -888_888_888, -666_666_666, -555_555_555, -333_333_333, -222_222_222, int.MinValue, float.MinValue, 9.96921e36];

    /// <summary>Numbers that often stand for a missing value, but can be real.</summary>
    private static readonly HashSet<double> Usual =
    [
        -9, -99.9, -99.99, -999.9, -999.99, -9999.9, -9999.99, 99.9, 99.99, 999.9, 999.99, 9999.9, short.MinValue, -32767, 32767, 1e20,
        .. Enumerable.Range(2, 9).SelectMany(digits => new[] { Repeated(9, digits), -Repeated(9, digits) }),
        .. Enumerable.Range(3, 5).SelectMany(digits => new[] { Repeated(9, digits) - 1, 1 - Repeated(9, digits), 2 - Repeated(9, digits) }),
        .. Enumerable.Range(3, 5).SelectMany(digits => new[] { -Repeated(8, digits), -Repeated(7, digits) }),
    ];

    /// <summary>The codes that apply to a column. One that is written <c>name=code</c> is for that column alone.</summary>
    public static List<string> GivenFor(Column column, Table table, IReadOnlyList<string> codes)
    {
        List<string> own = [];
        foreach (string code in codes)
        {
            if (code.Split('=', 2) is not [var name, var value] || !table.Has(name))
            {
                own.Add(code);
            }
            else if (name == column.Name)
            {
                own.Add(value);
            }
        }

        return own;
    }

    public static Table RemoveGivenWords(Table table, Reading reading) => table.Map(column =>
    {
        var words = GivenFor(column, table, reading.Options.Missing);
        return words.Count == 0 ? column : Remove(table, column, row => column.Cell(row) is { } cell && words.Contains(cell), "as asked");
    });

    /// <summary>The code −999 also stands for −999.0 and −999,0.</summary>
    public static Table RemoveGivenNumbers(Table table, Reading reading) => MapNumbers(table, column =>
    {
        var numbers = NumbersAmong(GivenFor(column, table, reading.Options.Missing));
        return numbers.Count == 0 ? column : Remove(table, column, row => numbers.Contains(column.Numbers[row]), "as asked");
    });

    public static Table FindOthers(Table table, Reading reading) => MapNumbers(table, column =>
    {
        var (least, greatest) = RangeOf(column.Numbers);
        if (!IsCode(least) && !IsCode(greatest))
        {
            return column;
        }

        var real = NumbersAmong(GivenFor(column, table, reading.Options.NotMissing));
        return Doubted(table, Remove(table, column, IsSurelyMissing, "since it is a usual code for that"), real);

        bool IsSurelyMissing(int row) => IsCertain(column.Numbers[row]) && !real.Contains(column.Numbers[row]);
    });

    private static Table MapNumbers(Table table, Func<Column, Column> change) => table.Map(column =>
        column.Measurements is { } read ? column with { Measurements = read with { Column = change(read.Column) } } : change(column));

    private static HashSet<double> NumbersAmong(List<string> codes) => [.. codes.Select(Column.ParseNumber).Where(double.IsFinite)];

    private static Column Remove(Table table, Column column, Func<int, bool> isCode, string reason)
    {
        if (table.RowsWhere(isCode) is not [var first, ..] rows)
        {
            return column;
        }

        return column.Without(rows.ToHashSet()).Remarking(
            $"{table.Locate(rows)}: {Wording.Quote(column.Cell(first)!)} in column {Wording.Quote(column.Name)} "
            + $"was read as missing, {reason}.");
    }

    /// <summary>
    /// A number such as −999 is a code only if it lies far from all the others. It is refused if it is negative, and a warning otherwise,
    /// since a skewed column may really end in 999.
    /// </summary>
    private static Column Doubted(Table table, Column column, HashSet<double> real)
    {
        const int FewestOthers = 4, RangesAway = 3;
        HashSet<double> codes = [.. column.Numbers.Where(number => Usual.Contains(number) && !real.Contains(number))];
        var others = column.Numbers.Where(number => double.IsFinite(number) && !codes.Contains(number));
        var (low, high) = RangeOf(others);
        if (others.Take(FewestOthers).Count() < FewestOthers || low == high)
        {
            return column;
        }

        double reach = RangesAway * (high - low);
        double[] far = [.. codes.Where(code => code < low - reach || code > high + reach || IsOnlyNegative(code)).Order()];
        if (far.Length == 0)
        {
            return column;
        }

        string listed = string.Join(',', far.Select(Wording.Exact));
        string doubt = $"{table.Locate(table.RowsWhere(row => far.Contains(column.Numbers[row])))}: {listed} in column "
            + $"{Wording.Quote(column.Name)} looks like a code for a missing value, since the others run from {Wording.Rounded(low, 6)} to "
            + $"{Wording.Rounded(high, 6)}. "
            + $"Give {listed} to {OptionNames.Missing} if it is one, or to {OptionNames.NotMissing} if it is not.";
        return far[0] <= -99 ? column with { Ambiguity = column.Ambiguity ?? doubt } : column.Remarking(doubt, isWarning: true);

        bool IsOnlyNegative(double code) => code < 0 && low >= 0 && (code <= -99 || column.Numbers.Count(number => number == code) > 1);
    }

    [MethodImpl(Hot)]
    private static (double Least, double Greatest) RangeOf(IEnumerable<double> numbers)
    {
        double least = double.PositiveInfinity;
        double greatest = double.NegativeInfinity;
        foreach (double number in numbers)
        {
            least = double.MinNumber(least, number);
            greatest = double.MaxNumber(greatest, number);
        }

        return (least, greatest);
    }

    /// <summary>A float's code may have been rounded in writing.</summary>
    private static bool IsCertain(double number) => Math.Abs(number) > 1e8
        && Certain.Any(code => number == code || (Math.Abs(code) > 1e30 && Math.Abs(number / code - 1) < 1e-3));

    private static bool IsCode(double number) => Usual.Contains(number) || IsCertain(number);

    private static double Repeated(int digit, int times) => digit * (Math.Pow(10, times) - 1) / 9;
}
