using Tessera.Host.Files;
using Tessera.Host.Graphs;
using Tessera.Host.Maps;
using Tessera.Host.Tables;
using Tessera.Models.Data;

namespace Tessera;

/// <summary>When two polygons are neighbours.</summary>
public enum Contiguity
{
    /// <summary>When they meet anywhere, even at a corner.</summary>
    Queen,

    /// <summary>When they share more than one point.</summary>
    Rook,
}

/// <summary>How to make a graph of a file.</summary>
public sealed class GraphOptions
{
    /// <summary>Whether a link in either direction makes two nodes neighbours. By default a one-way link is refused.</summary>
    public bool Symmetrize { get; init; }

    /// <summary>The attribute that holds each polygon's id. By default polygons are numbered from 1.</summary>
    public string? IdField { get; init; }

    /// <summary>When two polygons are neighbours.</summary>
    public Contiguity Contiguity { get; init => field = Arguments.Defined(value, nameof(Contiguity)); }

    /// <summary>The widest gap between neighbours, in the map's units. By default, 1/10,000 of the smaller polygon.</summary>
    public double? Snap { get; init; }

    /// <summary>The layer of a GeoPackage that has several.</summary>
    public string? Layer { get; init; }

    /// <summary>For a file of distances, the greatest at which two areas are neighbours.</summary>
    public double? Within { get; init; }

    /// <summary>
    /// Whether the nodes are a table's columns. Their names can look like a header, and are never outranked by row numbers.
    /// </summary>
    internal bool OfColumns { get; init; }
}

/// <summary>Reads and writes graphs.</summary>
public static class GraphFile
{
    private const string LatticePrefix = "lattice:";

    /// <summary>
    /// Reads neighbours (GAL, GWT, INLA, WinBUGS, BayesX, MatrixMarket, an edge list or a matrix) or polygons (a
    /// shapefile, GeoJSON, GeoPackage or GeoParquet), or makes the lattice that a name such as <c>lattice:40x40</c> describes.
    /// A file may be gzipped, or in a zip archive.
    /// </summary>
    /// <exception cref="TesseraInputException">The file cannot be read, or holds no graph.</exception>
    public static Graph Read(string path, GraphOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        if (path.StartsWith(LatticePrefix, StringComparison.OrdinalIgnoreCase))
        {
            return path[LatticePrefix.Length..].Split('x', 'X', '×').Select(Words.AsCount).ToList() is [{ } rows, { } columns]
                ? Graph.Lattice(rows, columns)
                : throw new TesseraInputException($"{Wording.Quote(path)} is not a lattice. Write it as lattice:40x40.");
        }

        const string Remedy = "Simplify the map, or use a machine with more.";
        return MemoryBudget.Guard($"Reading {path}", Remedy, () => Read(Archive.Open(path, FileRole.Graph), options ?? new()));
    }

    /// <summary>The graph of the polygons that a table was read with, or null if it has none.</summary>
    /// <exception cref="TesseraInputException">The id field is not there, or has a missing value.</exception>
    public static Graph? FromPolygons(Table table, GraphOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(table);
        return table.Outlines is null ? null : PolygonGraph.Build(table, options ?? new());
    }

    /// <summary>
    /// Writes a graph, whole or not at all, in the format of its extension: .gal, .csv (an edge list), .graph (INLA) or
    /// .mtx. The last two number the nodes from 1, in the order of <see cref="Graph.Ids"/>.
    /// </summary>
    /// <exception cref="TesseraInputException">The file exists, and <paramref name="overwrite"/> is false.</exception>
    public static void Write(Graph graph, string path, bool overwrite = false)
    {
        ArgumentNullException.ThrowIfNull(graph);
        ArgumentNullException.ThrowIfNull(path);
        Action<TextWriter, Graph> write = Extension(path) switch
        {
            ".gal" => GalFormat.Write,
            ".csv" => EdgeListFormat.Write,
            ".graph" => InlaFormat.Write,
            ".mtx" => MatrixMarketFormat.Write,
            _ => throw new TesseraInputException(
                $"The name {Wording.Quote(path)} does not say which format to write. End it in .gal, .csv, .graph or .mtx."
            ),
        };
        if (graph.Files.Any(file => file.Path == Path.GetFullPath(path)))
        {
            throw new TesseraInputException($"{path} is the file that the graph was read from. Choose another name.");
        }

        OutputFile.WriteText(OutputFile.Named(path, Extension(path)), overwrite, writer => write(writer, graph));
    }

    internal static Graph Read(InputBytes file, GraphOptions options)
    {
        if (options.Within is not (null or > 0))
        {
            throw new TesseraInputException($"{OptionNames.Within} must be a positive distance. Give it in the file's own units.");
        }

        if (DbaseFormat.IsOne(file) && file.Sibling(".shp") is { } shapes)
        {
            throw file.Error($"it holds only a map's attributes. Give {Wording.Quote(shapes.Name)}, which holds the polygons.");
        }

        var typed = Features.TryRead(file, options.Layer);
        if (typed is not null && (typed.Outlines is not null || !(ParquetFormat.IsOne(file) || DbaseFormat.IsOne(file))))
        {
            return PolygonGraph.Build(typed, options);
        }

        if (options is not { Contiguity: Contiguity.Queen, Snap: null })
        {
            throw file.Error(
                $"it lists neighbours already, so {OptionNames.Contiguity} and {OptionNames.Snap} cannot change them. "
                + "Remove those, or give a file of polygons.");
        }

        if (typed is not null)
        {
            var rows = typed.RowsWhere(_ => true)
                .Select(row => new CellRow(row + 1, [.. typed.Columns.Select(column => column.Cell(row) ?? "")]));
            return ReadCells(file, [new(0, [.. typed.ColumnNames]), .. rows], options);
        }

        if (Spreadsheet.IsOne(file))
        {
            return ReadCells(file, Spreadsheet.Read(file, sheet: null, FileRole.Graph, _ => { }), options);
        }

        return ReadWords(file)?.ToGraph(options)
            ?? ReadCells(file, WithoutComments(DelimitedText.Split(file, FileRole.Graph, _ => { }).Rows()), options);
    }

    private static string Extension(string path) => Path.GetExtension(path).ToLowerInvariant();

    /// <summary>The links of a file in one of the formats that other programs have made for them; null for any other text.</summary>
    private static LinkList? ReadWords(InputBytes file)
    {
        string text = file.Decode(_ => { });
        var lines = Words.Lines(text);
        var data = lines.FindAll(line => line.Cells[0][0] != '#');
        bool hasCount = data is [{ Cells: [var count] }, ..] && Words.AsCount(count) is not null;
        bool hasGeoDaHeader = data is [{ Cells: ["0" or "1", var nodes, var layer, _, ..] }, ..]
            && Words.AsCount(nodes) is not null && double.IsNaN(Column.ParseNumber(layer));
        return file.Extension switch
        {
            _ when MatrixMarketFormat.IsOne(text) => MatrixMarketFormat.Read(file, lines),
            _ when WinBugsFormat.IsOne(text) => WinBugsFormat.Read(file, text),
            ".gal" => GalFormat.Read(file, data),
            ".gwt" => GwtFormat.Read(file, data),
            ".gra" => BayesXFormat.Read(file, data),
            _ when hasCount && data is [_, { Cells.Length: 1 }, ..] => BayesXFormat.Read(file, data),
            _ when hasGeoDaHeader && data is [_, { Cells.Length: 3 }, ..] => GwtFormat.Read(file, data),
            _ when hasGeoDaHeader || (hasCount && data.Count > Words.AsCount(data[0].Cells[0]) + 1) => GalFormat.Read(file, data),
            _ when hasCount => InlaFormat.Read(file, data),
            _ => null,
        };
    }

    /// <summary>Below the header that Tessera writes, an id may begin as a comment does.</summary>
    private static List<CellRow> WithoutComments(List<CellRow> rows) => rows.FindAll(
        row => !row[0].StartsWith("# ", StringComparison.Ordinal) || (rows[0].Cells is ["from", "to"] && row.Cells.Length == 2));

    private static Graph ReadCells(InputBytes file, List<CellRow> rows, GraphOptions options)
    {
        if (rows.Count == 0)
        {
            return new LinkList(file).ToGraph(options);
        }

        var matrix = rows[0].Cells is ["from", "to"] ? null : DenseMatrixFormat.TryRead(file, rows, options.OfColumns);
        return matrix?.ToGraph(options) ?? EdgeListFormat.Read(file, rows, options);
    }
}
