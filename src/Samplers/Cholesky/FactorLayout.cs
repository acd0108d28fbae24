using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Cholesky;

/// <summary>
/// Where the entries of a sparse Cholesky factor lie. Consecutive columns with one pattern form a panel, stored as a
/// dense row-major block whose first rows are its own columns. An update is the part of an earlier panel that falls
/// in the columns of a later one.
/// </summary>
internal sealed class FactorLayout
{
    /// <summary>A batch of this many columns, by as many rows, stays in the first-level cache.</summary>
    public const int WidestPanel = 24;

    /// <param name="pattern">The matrix's entries.</param>
    /// <param name="tree">Its order of elimination.</param>
    /// <param name="separatesHubs">Whether the last columns begin a panel of their own, if they are linked to much of the rest.</param>
    public FactorLayout(SparseMatrix pattern, EliminationTree tree, bool separatesHubs)
    {
        int n = pattern.Rows;
        Position = EliminationTree.Inverse(tree.Order);
        PanelOf = new int[n];
        List<int> firstColumns = [];
        int firstHub = separatesHubs ? FirstHub(pattern, tree.Order) : n;
        for (int j = 0; j < n; j++)
        {
            bool continuesPattern = j > 0 && tree.Parent[j - 1] == j && tree.Counts[j - 1] == tree.Counts[j] + 1;
            if (!continuesPattern || j == firstHub || j - firstColumns[^1] == WidestPanel)
            {
                firstColumns.Add(j);
            }

            PanelOf[j] = firstColumns.Count - 1;
        }

        FirstColumn = [.. firstColumns, n];
        Parent = [.. FirstColumn[1..].Select(end => tree.Parent[end - 1] < 0 ? -1 : PanelOf[tree.Parent[end - 1]])];
        (RowStart, ValueStart) = (new int[Panels + 1], new int[Panels + 1]);
        for (int panel = 0; panel < Panels; panel++)
        {
            RowStart[panel + 1] = RowStart[panel] + tree.Counts[FirstColumn[panel]];
            ValueStart[panel + 1] = checked(ValueStart[panel] + Height(panel) * Width(panel));
        }

        Rows = new int[RowStart[^1]];
        FindRows(pattern, tree.Order);
    }

    public int Panels => FirstColumn.Length - 1;

    /// <summary>The factor's index for each of the matrix's.</summary>
    public int[] Position { get; }

    public int[] PanelOf { get; }

    /// <summary>Each panel's parent, or −1.</summary>
    public int[] Parent { get; }

    // Where each panel starts among the columns, in Rows, and among the values; each has one more element, the end.
    public int[] FirstColumn { get; }

    public int[] RowStart { get; }

    public int[] ValueStart { get; }

    /// <summary>The rows of each panel in turn, ascending.</summary>
    public int[] Rows { get; }

    public int Width(int panel) => FirstColumn[panel + 1] - FirstColumn[panel];

    public int Height(int panel) => RowStart[panel + 1] - RowStart[panel];

    public Span<int> RowsOf(int panel) => Rows.AsSpan(RowStart[panel], Height(panel));

    /// <summary>The place among the values of entry (i, j) or (j, i), in the factor's indices.</summary>
    [MethodImpl(Hot)]
    public int Slot(int i, int j)
    {
        int column = Math.Min(i, j), panel = PanelOf[column], row = RowsOf(panel).BinarySearch(Math.Max(i, j));
        return row >= 0 ? ValueStart[panel] + row * Width(panel) + column - FirstColumn[panel]
            : throw new ArgumentException("The entry is outside the pattern that was analysed.");
    }

    /// <summary>Where the final run of rows begins that each have entries in a tenth of the columns.</summary>
    private static int FirstHub(SparseMatrix pattern, int[] order)
    {
        int first = order.Length;
        while (first > 0 && pattern.RowStarts[order[first - 1] + 1] - pattern.RowStarts[order[first - 1]] > order.Length / 10)
        {
            first--;
        }

        return first;
    }

    /// <summary>A panel has the rows of its own entries, and those that its children have below their own columns.</summary>
    [MethodImpl(Hot)]
    private void FindRows(SparseMatrix pattern, int[] order)
    {
        int[] seenBy = new int[order.Length], firstChild = new int[Panels], sibling = new int[Panels];
        Array.Fill(seenBy, -1);
        Array.Fill(firstChild, -1);
        for (int panel = 0; panel < Panels; panel++)
        {
            Interruption.Check();
            int filled = RowStart[panel];
            for (int j = FirstColumn[panel]; j < FirstColumn[panel + 1]; j++)
            {
                Add(j);
                for (int entry = pattern.RowStarts[order[j]]; entry < pattern.RowStarts[order[j] + 1]; entry++)
                {
                    Add(Position[pattern.Columns[entry]]);
                }
            }

            for (int child = firstChild[panel]; child >= 0; child = sibling[child])
            {
                foreach (int row in RowsOf(child))
                {
                    Add(row);
                }
            }

            RowsOf(panel).Sort();
            if (Parent[panel] is >= 0 and int parent)
            {
                (sibling[panel], firstChild[parent]) = (firstChild[parent], panel);
            }

            void Add(int row)
            {
                if (row >= FirstColumn[panel] && seenBy[row] != panel)
                {
                    seenBy[row] = panel;
                    Rows[filled++] = row;
                }
            }
        }
    }
}
