using System.Globalization;
using Tessera.Host.Files;
using Tessera.Host.Tables;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Graphs;

/// <summary>A neighbour file as a stream of words, each with its line, for formats where line breaks mean little.</summary>
internal sealed class Words(InputBytes file, IReadOnlyList<CellRow> lines)
{
    private int line;
    private int index;

    public bool AtEnd => line == lines.Count;

    /// <summary>The line of the word last taken.</summary>
    public int Line { get; private set; } = 1;

    /// <summary>Whether the next word begins a line.</summary>
    public bool AtLineStart => index == 0;

    /// <summary>The lines that hold anything, split at white space.</summary>
    public static List<CellRow> Lines(string text) => [.. text.ReplaceLineEndings("\n").Split('\n')
        .Select((content, i) => new CellRow(i + 1, content.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)))
        .Where(row => row.Filled > 0)];

    public static int? AsCount(string word) =>
        int.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out int count) ? count : null;

    public string Next(string what)
    {
        if (AtEnd)
        {
            throw file.Error($"it ends after line {Line}, where {what} should follow. Check whether it was cut short.");
        }

        string word = lines[line].Cells[index];
        Line = lines[line].Line;
        (line, index) = index + 1 == lines[line].Cells.Length ? (line + 1, 0) : (line, index + 1);
        return word;
    }

    public int NextCount(string what, int least = 0, int most = Graph.MostNodes) =>
        Next(what) is var word && AsCount(word) is { } count && count >= least && count <= most ? count
        : throw Error($"{Wording.Quote(word)} stands where {what} should be, from {least} to {most}. Correct it.");

    public void SkipRestOfLine() => (line, index) = index == 0 ? (line, 0) : (line + 1, 0);

    public void RequireEnd()
    {
        if (!AtEnd)
        {
            Next("more");
            throw Error("there is more here than the header declares. Correct the header's count.");
        }
    }

    public TesseraInputException Error(string problem) => new($"{file.Name}, line {Line}: {problem}");
}
