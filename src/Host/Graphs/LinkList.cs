using Tessera.Host.Files;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Graphs;

/// <summary>The directed links of a neighbour file, as written, and the checks that make them a graph.</summary>
internal sealed class LinkList(InputBytes file)
{
    /// <summary>A header that claims more nodes than this beyond those with links is taken to be damaged.</summary>
    public const int MostIslands = 100_000;

    private readonly Dictionary<string, int> positions = [];
    private readonly List<(int From, int To, double Weight)> links = [];

    public List<string> Ids { get; } = [];

    public List<string> Notices { get; } = [.. file.Notices];

    /// <summary>Whether the format lets one line stand for both directions of a link.</summary>
    public bool MayListOneWay { get; set; }

    public bool HasLinks => links.Count > 0;

    public bool HasWeights { get; set; }

    /// <summary>Adds a node that the file declares; a second declaration is an error.</summary>
    public int Declare(string id, int line) => Find(id) is null ? Node(id)
        : throw file.Error($"line {line} lists the node {Wording.Quote(id)} a second time. List each node once.");

    /// <summary>Adds nodes named 1, 2, ….</summary>
    public void DeclareNumbered(int count)
    {
        for (int i = 0; i < count; i++)
        {
            Node($"{i + 1}");
        }
    }

    /// <summary>A node's position, adding it if it is new.</summary>
    public int Node(string id)
    {
        if (positions.TryAdd(id, Ids.Count))
        {
            Ids.Add(id);
        }

        return positions[id];
    }

    public int? Find(string id) => positions.TryGetValue(id, out int position) ? position : null;

    /// <summary>Renames every node, once all the links are in.</summary>
    public void Rename(Converter<string, string> rename)
    {
        var renamed = Ids.ConvertAll(rename);
        Ids.Clear();
        positions.Clear();
        renamed.ForEach(id => Node(id));
    }

    /// <summary>A weight of zero is no link.</summary>
    public void Add(int from, int to, double weight = 1)
    {
        if (weight != 0)
        {
            links.Add((from, to, weight));
            HasWeights |= weight != 1;
        }
    }

    public Graph ToGraph(GraphOptions options, Graph? ifFirstLinkIsHeader = null)
    {
        if (Ids.Count == 0)
        {
            throw file.Error("it has no nodes. Check that it is the right file.");
        }

        if (options.Within is { } reach)
        {
            KeepWithin(reach);
        }
        else if (!options.OfColumns)
        {
            RefuseDistances();
        }

        HashSet<(int From, int To)> distinct = [.. links.Select(link => (link.From, link.To))];
        int repeats = links.Count - distinct.Count, loops = distinct.RemoveWhere(link => link.From == link.To);
        var oneWay = distinct.Where(link => !distinct.Contains((link.To, link.From))).Order().ToList();
        bool isAsymmetric = oneWay.Count > 0 && !(MayListOneWay && oneWay.Count == distinct.Count);
        if (isAsymmetric && !options.Symmetrize)
        {
            var (from, to) = (Wording.Quote(Ids[oneWay[0].From]), Wording.Quote(Ids[oneWay[0].To]));
            throw file.Error(
                $"{from} lists {to} as a neighbour, but {to} does not list {from} (one of {Wording.Count(oneWay.Count, "one-way link")}). "
                    + $"Correct the file, or count a link in either direction with {OptionNames.Symmetrize}."
            );
        }

        Note(isAsymmetric, $"added the reverse of {Wording.Count(oneWay.Count, "one-way link")}.");
        bool isComplete = Ids.Count >= 8 && (oneWay.Count + distinct.Count) / 2.0 == Ids.Count * (Ids.Count - 1.0) / 2;
        Note(isComplete, "every area is a neighbour of every other. If it lists all the pairs, keep only those that are neighbours.");
        Note(loops > 0, $"dropped {Wording.Count(loops, "link")} from a node to itself.");
        Note(repeats > 0, $"dropped {Wording.Count(repeats, "repeated link")}.");
        Note(HasWeights && options.Within is null, "the links have weights or distances, which are ignored; only the links are used.");
        return new(Ids, distinct) { Notices = Notices, Files = [file.Record], IfFirstLinkIsHeader = ifFirstLinkIsHeader };
    }

    private void KeepWithin(double reach)
    {
        if (!HasWeights)
        {
            throw file.Error($"its links have no distances, so {OptionNames.Within} cannot choose among them. Remove that.");
        }

        int dropped = links.RemoveAll(link => link.Weight > reach);
        Note(true, $"kept the {Wording.Count(links.Count, "link")} of {Wording.Exact(reach)} or less, and dropped {dropped}.");
    }

    /// <summary>Weights are ignored, so a value for nearly every pair would make all the areas neighbours.</summary>
    private void RefuseDistances()
    {
        const int FewestNodes = 5;
        double allPairs = Ids.Count * (Ids.Count - 1.0) / 2;
        var between = links.Where(link => link.From != link.To);
        if (Ids.Count < FewestNodes || links.Count < 0.9 * allPairs || !between.DistinctBy(link => link.Weight).Skip(2).Any())
        {
            return;
        }

        if (between.DistinctBy(link => (Math.Min(link.From, link.To), Math.Max(link.From, link.To))).Count() >= 0.9 * allPairs)
        {
            throw file.Error(
                "it has a value for every pair of areas, or nearly, as a table of distances does. Read as links, it would make every "
                + $"area a neighbour of every other. Give the greatest distance between neighbours with {OptionNames.Within}, "
                + "or write 0 for each pair that are not neighbours.");
        }
    }

    private void Note(bool applies, string text)
    {
        if (applies)
        {
            Notices.Add($"{file.Name}: {text}");
        }
    }
}
