using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Cliques;

/// <summary>
/// A graph's maximal cliques, and its nodes in levels such that neighbours are never more than one level apart. That is Cuthill
/// and McKee's ordering, in which a matrix on the graph is block tridiagonal.
/// </summary>
internal sealed class CliqueCover
{
    private const int MostCliques = 5_000_000;

    /// <param name="adjacency">Symmetric, with nothing on the diagonal.</param>
    public CliqueCover(SparseMatrix adjacency)
    {
        Pattern = adjacency.Plus(SparseMatrix.Identity(adjacency.Rows));
        int[][] neighbours = [.. Enumerable.Range(0, adjacency.Rows).Select(node => adjacency.ColumnsOf(node).ToArray())];
        int[] levelOf = [.. neighbours.Select(_ => -1)];
        for (int node = 0; node < neighbours.Length; node++)
        {
            // The far end of a search makes a better start (George and Liu 1979).
            foreach (int[] level in levelOf[node] < 0 ? Search(neighbours, Search(neighbours, Search(neighbours, node)[^1][0])[^1][0]) : [])
            {
                Array.ForEach(level, member => levelOf[member] = Levels.Count);
                Levels.Add(level);
            }
        }

        List<int[]> found = [];
        for (int node = 0; node < neighbours.Length; node++)
        {
            Grow(
                neighbours,
                [node],
                [.. neighbours[node].Where(other => other > node)],
                [.. neighbours[node].Where(other => other < node)],
                found
            );
        }

        Cliques = [.. found.OrderBy(LevelOf)];
        CliqueLevels = Array.ConvertAll(Cliques, LevelOf);

        int LevelOf(int[] clique) => clique.Min(node => levelOf[node]);
    }

    /// <summary>The adjacency and the diagonal. A matrix on the graph has a value for each of these entries.</summary>
    public SparseMatrix Pattern { get; }

    public List<int[]> Levels { get; } = [];

    /// <summary>In the order of their first levels.</summary>
    public int[][] Cliques { get; }

    public int[] CliqueLevels { get; }

    /// <summary>The most nodes in two levels together.</summary>
    public int Width => Levels.Select((level, k) => level.Length + (k == 0 ? 0 : Levels[k - 1].Length)).Max();

    /// <summary>Where each clique's square of entries lies in the pattern, one clique after another.</summary>
    public int[] Entries() => [.. from clique in Cliques from i in clique from j in clique select Entry(i, j)];

    public int Entry(int i, int j) => Pattern.RowStarts[i] + Pattern.ColumnsOf(i).IndexOf(j);

    private static List<int[]> Search(int[][] neighbours, int start)
    {
        HashSet<int> seen = [start];
        List<int[]> levels = [];
        for (int[] level = [start]; level.Length > 0; level = [.. level.SelectMany(node => neighbours[node]).Where(seen.Add)])
        {
            levels.Add(level);
        }

        return levels;
    }

    /// <summary>Bron and Kerbosch (1973), with a pivot.</summary>
    private static void Grow(int[][] neighbours, int[] clique, List<int> candidates, List<int> excluded, List<int[]> found)
    {
        if (candidates.Count + excluded.Count == 0)
        {
            found.Add(
                found.Count < MostCliques
                    ? clique
                    : throw new TesseraInputException($"The graph has more than {MostCliques} cliques. Use one with fewer neighbours.")
            );
            return;
        }

        int pivot = candidates.Concat(excluded).MaxBy(node => neighbours[node].Count(candidates.Contains));
        foreach (int node in candidates.Except(neighbours[pivot]).ToList())
        {
            Grow(
                neighbours,
                [.. clique, node],
                candidates.FindAll(neighbours[node].Contains),
                excluded.FindAll(neighbours[node].Contains),
                found
            );
            candidates.Remove(node);
            excluded.Add(node);
        }
    }
}
