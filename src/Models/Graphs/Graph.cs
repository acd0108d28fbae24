using Tessera.Models.Data;
using Tessera.Models.Graphs;
using Tessera.Samplers.Algebra;

namespace Tessera;

/// <summary>Which areas are neighbours: an undirected, unweighted graph whose nodes have text ids.</summary>
public sealed class Graph
{
    /// <summary>Above this many nodes a graph is refused. The US has about 8 million census blocks.</summary>
    internal const int MostNodes = 20_000_000;

    private readonly int[] starts;
    private readonly int[] neighbours;

    /// <summary>Builds the graph from pairs of positions in <paramref name="ids"/>, dropping loops and repeats.</summary>
    internal Graph(IReadOnlyList<string> ids, IReadOnlyCollection<(int From, int To)> links)
    {
        Nodes = new(ids);
        var keys = new long[2 * links.Count];
        int count = 0;
        foreach (var (from, to) in links)
        {
            if (from != to)
            {
                keys[count++] = (long)from << 32 | (uint)to;
                keys[count++] = (long)to << 32 | (uint)from;
            }
        }

        Array.Sort(keys, 0, count);
        starts = new int[ids.Count + 1];
        List<int> distinct = new(count);
        for (int i = 0; i < count; i++)
        {
            if (i == 0 || keys[i] != keys[i - 1])
            {
                starts[(keys[i] >> 32) + 1]++;
                distinct.Add((int)keys[i]);
            }
        }

        for (int node = 0; node < ids.Count; node++)
        {
            starts[node + 1] += starts[node];
        }

        neighbours = [.. distinct];
        Components = FindComponents();
    }

    /// <summary>The nodes' ids.</summary>
    public IReadOnlyList<string> Ids => Nodes.Labels;

    /// <summary>The number of nodes.</summary>
    public int NodeCount => Nodes.Count;

    /// <summary>The number of pairs of neighbours.</summary>
    public int EdgeCount => neighbours.Length / 2;

    /// <summary>The number of connected pieces, islands among them.</summary>
    public int ComponentCount => Components.Count;

    /// <summary>The ids of the nodes with no neighbour.</summary>
    public IReadOnlyList<string> Islands => [.. Components.Where(nodes => nodes.Length == 1).Select(nodes => Ids[nodes[0]])];

    /// <summary>What the reader of the graph's file dropped or changed.</summary>
    public IReadOnlyList<string> Notices { get; internal init; } = [];

    internal IReadOnlyList<InputFile> Files { get; init; } = [];

    internal Outlines? Outlines { get; init; }

    /// <summary>Null unless the first line of an edge list could have been its header. A table's ids then decide.</summary>
    internal Graph? IfFirstLinkIsHeader { get; init; }

    internal Levels Nodes { get; }

    /// <summary>The nodes of each connected piece.</summary>
    internal IReadOnlyList<int[]> Components { get; }

    /// <summary>Each pair of neighbours once, the lower position first.</summary>
    internal IEnumerable<(int From, int To)> Edges => Enumerable.Range(0, NodeCount)
        .SelectMany(from => Neighbours(from).Where(to => to > from).Select(to => (from, to)));

    /// <summary>Builds a graph from pairs of ids. A pair may be given in either order, or in both.</summary>
    /// <exception cref="TesseraInputException">An id is repeated, or an edge names one that is not listed.</exception>
    public static Graph FromEdges(IEnumerable<string> ids, IEnumerable<(string From, string To)> edges)
    {
        ArgumentNullException.ThrowIfNull(ids);
        ArgumentNullException.ThrowIfNull(edges);
        var labels = Arguments.Copy(ids);
        Dictionary<string, int> positions = [];
        foreach (string id in labels)
        {
            if (!positions.TryAdd(id, positions.Count))
            {
                throw new TesseraInputException($"The graph's id {Wording.Quote(id)} is repeated. List each node once.");
            }
        }

        return new(labels, [.. edges.Select(edge => (Position(edge.From), Position(edge.To)))]);

        int Position(string id) => positions.TryGetValue(id, out int position) ? position
            : throw new TesseraInputException($"An edge names {Wording.Quote(id)}, which is not among the ids. Add it to them.");
    }

    /// <summary>A grid whose cells have up to four neighbours. The ids are 1, 2, …, along each row in turn.</summary>
    public static Graph Lattice(int rows, int columns)
    {
        if (rows < 1 || columns < 1 || (long)rows * columns > MostNodes)
        {
            throw new TesseraInputException(
                $"A {rows} × {columns} lattice cannot be made. Ask for between 1 and {Wording.Count(MostNodes, "node")}.");
        }

        var nodes = Enumerable.Range(0, rows * columns);
        return new(
            [.. nodes.Select(node => $"{node + 1}")],
            [
                .. nodes.Where(node => node % columns > 0).Select(node => (node - 1, node)),
                .. nodes.Skip(columns).Select(node => (node - columns, node)),
            ]);
    }

    /// <summary>The positions in <see cref="Ids"/> of the neighbours of the node at a position, ascending.</summary>
    public IReadOnlyList<int> Neighbours(int node) => new ArraySegment<int>(neighbours, starts[node], Degree(node));

    /// <summary>The node that a column names in each row.</summary>
    internal int[] NodesOf(Table rows, string column, Notes notes) =>
        Nodes.MatchAll(
            rows, column, "the graph", $"Correct the id or remove the row; in a fit, {OptionNames.DropMissing} does that.", notes.Notice);

    internal Graph Renamed(IReadOnlyList<string> ids) => new(ids, [.. Edges]) { Notices = Notices, Files = Files, Outlines = Outlines };

    internal int Degree(int node) => starts[node + 1] - starts[node];

    /// <summary>A, with a 1 for each pair of neighbours.</summary>
    internal SparseMatrix Adjacency() => new(NodeCount, starts, neighbours, [.. Enumerable.Repeat(1.0, neighbours.Length)]);

    /// <summary>Q = diag(A1) − A.</summary>
    internal SparseMatrix Laplacian()
    {
        var builder = new SparseMatrix.Builder(NodeCount);
        for (int node = 0; node < NodeCount; node++)
        {
            builder.Add(node, Degree(node));
            for (int entry = starts[node]; entry < starts[node + 1]; entry++)
            {
                builder.Add(neighbours[entry], -1);
            }

            builder.EndRow();
        }

        return builder.Build();
    }

    private List<int[]> FindComponents()
    {
        List<int[]> components = [];
        var seen = new bool[NodeCount];
        for (int root = 0; root < NodeCount; root++)
        {
            if (seen[root])
            {
                continue;
            }

            seen[root] = true;
            List<int> members = [root];
            for (int next = 0; next < members.Count; next++)
            {
                foreach (int neighbour in neighbours.AsSpan(starts[members[next]], Degree(members[next])))
                {
                    if (!seen[neighbour])
                    {
                        seen[neighbour] = true;
                        members.Add(neighbour);
                    }
                }
            }

            components.Add([.. members]);
        }

        return components;
    }
}
