namespace Tessera;

/// <summary>How to make a graph of a file.</summary>
public sealed class GraphOptions
{
    /// <summary>Whether a link in either direction makes two nodes neighbours. By default a one-way link is refused.</summary>
    public bool Symmetrize { get; init; }
}

/// <summary>Reads and writes graphs.</summary>
public static class GraphFile
{
    private const string LatticePrefix = "lattice:";

    /// <summary>Reads a GAL file, or makes the lattice that a name such as <c>lattice:40x40</c> describes.</summary>
    /// <exception cref="TesseraInputException">The file cannot be read, or holds no graph.</exception>
    public static Graph Read(string path, GraphOptions? options = null)
    {
        if (path.StartsWith(LatticePrefix, StringComparison.OrdinalIgnoreCase))
        {
            return path[LatticePrefix.Length..].Split('x', 'X', '×').Select(Words.AsCount).ToList() is [{ } rows, { } columns]
                ? Graph.Lattice(rows, columns)
                : throw new TesseraInputException($"{Wording.Quote(path)} is not a lattice. Write it as lattice:40x40.");
        }

        var file = InputBytes.Read(path);
        return GalFormat.Read(file, Words.Lines(file.Decode(_ => { }))).ToGraph(options?.Symmetrize ?? false);
    }

    /// <summary>Writes a graph as GAL, whole or not at all.</summary>
    /// <exception cref="TesseraInputException">The file exists, and <paramref name="overwrite"/> is false.</exception>
    public static void Write(Graph graph, string path, bool overwrite = false) =>
        OutputFile.WriteText(path, overwrite, writer => GalFormat.Write(writer, graph));
}
