using CSparse;
using CSparse.Ordering;
using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Cholesky;

/// <summary>
/// The order in which to eliminate a symmetric matrix's rows, and the shape of the factor that results (Davis 2006, ch. 4).
/// </summary>
/// <param name="Order">The original index of each position.</param>
/// <param name="Parent">Each position's parent, or −1. Every subtree's positions are consecutive.</param>
/// <param name="Counts">The entries in each column of the factor, its diagonal included.</param>
internal sealed record EliminationTree(int[] Order, int[] Parent, int[] Counts)
{
    /// <summary>Approximate minimum degree, then a postorder that puts each node's fullest child just before it.</summary>
    public static EliminationTree Of(SparseMatrix pattern)
    {
        int n = pattern.Rows;
        var matrix = new CSparse.Double.SparseMatrix(n, n, [.. pattern.Values], [.. pattern.Columns], [.. pattern.RowStarts]);
        int[] order = n < 3
            ? [.. Enumerable.Range(0, n)]
            : Interruption.Abandonable(pattern.Values.Length, () => AMD.Generate(matrix, ColumnOrdering.MinimumDegreeAtPlusA)[..n]);
        var (parent, counts) = Grow(pattern, order);

        // Sizes place each subtree: a node takes the last free positions of its parent's range.
        int[] sizes = new int[n], fullest = new int[n], end = new int[n], place = new int[n];
        Array.Fill(fullest, -1);
        for (int node = 0; node < n; node++)
        {
            sizes[node]++;
            if (parent[node] is >= 0 and int above)
            {
                sizes[above] += sizes[node];
                fullest[above] = fullest[above] < 0 || counts[node] >= counts[fullest[above]] ? node : fullest[above];
            }
        }

        for (int node = n - 1, rootsEnd = n; node >= 0; node--)
        {
            ref int free = ref parent[node] < 0 ? ref rootsEnd : ref end[parent[node]];
            bool isFullest = parent[node] >= 0 && fullest[parent[node]] == node;
            place[node] = isFullest ? place[parent[node]] - 1 : free - 1;
            free -= isFullest ? 0 : sizes[node];
            end[node] = place[node] - (fullest[node] < 0 ? 0 : sizes[fullest[node]]);
        }

        int[] nodes = Inverse(place);
        return new(
            Array.ConvertAll(nodes, node => order[node]),
            Array.ConvertAll(nodes, node => parent[node] < 0 ? -1 : place[parent[node]]),
            Array.ConvertAll(nodes, node => counts[node]));
    }

    public static int[] Inverse(int[] permutation)
    {
        var inverse = new int[permutation.Length];
        for (int i = 0; i < inverse.Length; i++)
        {
            inverse[permutation[i]] = i;
        }

        return inverse;
    }

    /// <summary>Row k of the factor has an entry in every column on the paths from the matrix's own entries up to k.</summary>
    [MethodImpl(Hot)]
    private static (int[] Parent, int[] Counts) Grow(SparseMatrix pattern, int[] order)
    {
        int[] position = Inverse(order), parent = new int[order.Length], counts = new int[order.Length], visited = new int[order.Length];
        for (int k = 0; k < order.Length; k++)
        {
            Interruption.Check();
            (parent[k], counts[k], visited[k]) = (-1, 1, k);
            for (int entry = pattern.RowStarts[order[k]]; entry < pattern.RowStarts[order[k] + 1]; entry++)
            {
                for (int j = position[pattern.Columns[entry]]; j < k && visited[j] != k; j = parent[j])
                {
                    parent[j] = parent[j] < 0 ? k : parent[j];
                    visited[j] = k;
                    counts[j]++;
                }
            }
        }

        return (parent, counts);
    }
}
