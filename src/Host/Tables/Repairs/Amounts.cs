using Tessera.Models.Data;

namespace Tessera.Host.Tables.Repairs;

/// <summary>The columns of a table that could be added up, and the arithmetic that shows some rows to be sums of others.</summary>
internal sealed class Amounts
{
    private const int MostColumns = 24, FewestValues = 4;

    /// <summary>Sums that agree are evidence if their product is this large. Small counts agree by chance.</summary>
    private const double LeastProduct = 1000, LeastSum = 5;

    /// <summary>How nearly a sum of rounded decimals must agree. One of whole numbers must agree exactly.</summary>
    private const double OfDecimals = 1e-4;

    private readonly int rowCount;
    private readonly List<Amount> columns;

    public Amounts(Table table)
    {
        rowCount = table.RowCount;
        columns = [.. table.Columns.Select(Amount.Of).OfType<Amount>().Take(MostColumns)];
    }

    /// <summary>Whether, in any column, some rows add up to once, twice or three times what all the others do.</summary>
    public bool AddUpToOthers(int[] rows, double tolerance)
    {
        const int MostTimes = 3, LeastTotal = 20;
        int others = rowCount - rows.Length;
        if (rows.Length == 0 || 3 * rows.Length > 2 * others + 1)
        {
            return false;
        }

        return columns.Exists(column =>
        {
            double own = column.SumOver(rows);
            double rest = column.Sum - own;
            double times = Math.Clamp(Math.Round(own / rest), 1, MostTimes);
            return own >= LeastTotal && (column.Agree(own, times * rest) || Math.Abs(own - times * rest) <= tolerance * own);
        });
    }

    public bool AreSumOfOthersTwice(int[] rows)
    {
        var sums = columns.Where(column => column.Agree(column.SumOver(rows), column.Sum / 2)).Select(column => column.Sum / 2);
        return rows.Length > 0 && 4 * rows.Length <= rowCount && AreEvidence(sums);
    }

    /// <summary>The few rows that are likeliest to be totals: they hold a column's largest value, and that is far above its mean.</summary>
    public IEnumerable<int> LargestRows() => columns
        .Where(column => column[column.LargestRow] * rowCount >= Math.Min(2.5, rowCount / 2.0) * column.Sum)
        .CountBy(column => column.LargestRow)
        .OrderByDescending(row => row.Value)
        .Select(row => row.Key)
        .Take(3);

    /// <summary>Rows that are each the sum of the run of rows beside them, if such runs make up most of the table.</summary>
    /// <param name="isAfter">Whether a subtotal follows its run.</param>
    public int[] SubtotalsOfRuns(bool isAfter) =>
        columns.Select(leading => SubtotalsOfRuns(leading, isAfter)).FirstOrDefault(rows => rows.Length > 0) ?? [];

    /// <summary>Whether some rows are, on average, well above the others in a column.</summary>
    public bool AreLarge(int[] rows, Column column)
    {
        if (rows.Length == 0 || rows.Length == rowCount || Find(column) is not { } amount)
        {
            return false;
        }

        double own = amount.SumOver(rows);
        return own / rows.Length > 1.8 * (amount.Sum - own) / (rowCount - rows.Length);
    }

    /// <summary>A row that dwarfs the others, and is their sum in this column alone, or nearly so in two.</summary>
    public int[] LikelyTotalIn(Column column)
    {
        const int FewestRows = 8, LeastTotal = 50;
        if (rowCount < FewestRows || Find(column) is not { LargestRow: var row } amount || amount[row] < LeastTotal)
        {
            return [];
        }

        bool isSum = amount[row] == amount.Sum / 2 || (amount.IsNearlyHalf(row) && IsNearlySumOfOthers(row));
        return isSum && amount.Values.Count(value => 3 * value > amount[row]) == 1 ? [row] : [];
    }

    /// <summary>Offices round their figures, and suppress some, so that a total may be a little off in every column.</summary>
    public bool IsNearlySumOfOthers(int row) =>
        AreEvidence(columns.Where(column => column.IsNearlyHalf(row)).Select(column => column[row]));

    public bool IsMeanOfOthers(int row) =>
        columns.Count(column => column[row] > 0 && Math.Abs(column[row] * rowCount / column.Sum - 1) < 2e-3)
            >= Math.Clamp(columns.Count, 1, 2);

    private static bool AreEvidence(IEnumerable<double> agreeingSums)
    {
        List<double> sums = [.. agreeingSums.Where(sum => sum >= LeastSum).Distinct()];
        return sums.Count > 1 && sums.Aggregate((product, sum) => product * sum) >= LeastProduct;
    }

    private Amount? Find(Column column) => columns.Find(amount => amount.Values == column.Numbers);

    private int[] SubtotalsOfRuns(Amount leading, bool isAfter)
    {
        const int Patience = 300;
        int step = isAfter ? -1 : 1;
        List<int> subtotals = [];
        int runs = 0;
        int covered = 0;
        int passed = 0;
        for (int row = isAfter ? rowCount - 1 : 0; row >= 0 && row < rowCount && passed <= Patience + covered; row += step)
        {
            int length = RunOf(leading, row, step);
            if (length == 0)
            {
                passed++;
                continue;
            }

            // A region of one area repeats it, but so does a row that was pasted twice. Only longer runs count as evidence.
            subtotals.Add(row);
            runs += length > 1 ? 1 : 0;
            covered += length > 1 ? length + 1 : 0;
            row += step * length;
        }

        return runs > 1 && 2 * covered > rowCount ? [.. subtotals.Order()] : [];
    }

    /// <summary>How many of the next rows add up to this one; 0 if none do.</summary>
    [MethodImpl(Hot)]
    private int RunOf(Amount leading, int row, int step)
    {
        double total = leading[row];
        double sum = 0;
        int length = 0;
        for (int next = row + step; next >= 0 && next < rowCount && sum < total && !leading.Agree(total, sum); next += step)
        {
            sum += leading[next];
            length++;
        }

        if (total < LeastSum || !leading.Agree(total, sum))
        {
            return 0;
        }

        int[] run = [.. Enumerable.Range(1, length).Select(k => row + k * step)];
        var agreeing = columns.Where(column => column.Agree(column[row], column.SumOver(run)));
        return AreEvidence(agreeing.Select(column => column[row])) ? length : 0;
    }

    /// <summary>
    /// A column with no negative number, and too many different ones to be part of a design. A missing number counts as 0.
    /// </summary>
    private sealed record Amount(double[] Values, double Sum, int LargestRow, bool IsWhole)
    {
        public double this[int row] => double.IsNaN(Values[row]) ? 0 : Values[row];

        [MethodImpl(Hot)]
        public static Amount? Of(Column column)
        {
            double[] values = (column.Measurements?.Column ?? column).Numbers;
            double sum = 0;
            int largest = -1;
            bool isWhole = true;
            for (int row = 0; row < values.Length; row++)
            {
                if (values[row] < 0 || double.IsInfinity(values[row]))
                {
                    return null;
                }

                if (!double.IsNaN(values[row]))
                {
                    sum += values[row];
                    largest = largest < 0 || values[row] > values[largest] ? row : largest;
                    isWhole &= double.IsInteger(values[row]);
                }
            }

            bool varies = largest >= 0 && values.Distinct().Skip(FewestValues - 1).Any();
            return varies ? new(values, sum, largest, isWhole) : null;
        }

        public double SumOver(int[] rows) => rows.Sum(row => this[row]);

        public bool IsNearlyHalf(int row) => Math.Abs(2 * this[row] - Sum) <= 0.01 * this[row];

        public bool Agree(double total, double sum) => IsWhole ? total == sum : Math.Abs(total - sum) <= OfDecimals * total;
    }
}
