using System.Globalization;
using System.Runtime.InteropServices;
using Tessera.Models.Data;
using Tessera.Models.Graphs;
using Tessera.Models.Images;

namespace Tessera.Host.Runs;

/// <summary>Reads what <see cref="StateWriter"/> wrote, once the file's checksum has been verified.</summary>
internal sealed class StateReader(Stream stream, string folder) : BinaryReader(stream)
{
    /// <summary>Elements moved at a time: a span of bytes cannot cover a very large array.</summary>
    public const int Chunk = 1 << 24;

    /// <summary>The file's format version.</summary>
    public int Format { get; set; }

    public Settings ReadSettings() => new(ReadList(() => (ReadString(), ReadString())).ToDictionary());

    public T[] ReadList<T>(Func<T> read) => [.. Enumerable.Range(0, ReadInt32()).Select(_ => read())];

    public T? ReadOptional<T>(Func<T> read) where T : class => ReadBoolean() ? read() : null;

    public double[] ReadNumbers() => ReadArray<double>();

    public Matrix ReadMatrix() => new(ReadInt32(), ReadInt32(), ReadNumbers());

    public Table ReadTable() => new(
        ReadList(ReadColumn),
        new(ReadString(), ReadString(), ReadFiles()),
        ReadArray<int>())
    {
        Outlines = ReadOptional(ReadOutlines),
    };

    public Graph ReadGraph() =>
        new(ReadList(ReadString), [.. ReadList(ReadArray<int>).SelectMany((neighbours, node) => neighbours.Select(other => (node, other)))])
        {
            Files = ReadFiles(),
            Outlines = ReadOptional(ReadOutlines),
        };

    public ImageGrid ReadGrid() => new(ReadInt32(), ReadInt32(), ReadInt32(), ReadNumbers()) { Header = ReadOptional(ReadArray<byte>) };

    public Anatomy? ReadAnatomy() => ReadOptional(() => new Anatomy(ReadGrid(), ReadArray<byte>()));

    public InputFile[] ReadFiles() => ReadList(() => new InputFile(Path.GetFullPath(ReadString(), folder), ReadString()));

    private Column ReadColumn()
    {
        string name = ReadString();
        string?[]? text = ReadOptional(() => ReadList(() => ReadOptional(ReadString)));
        double[] numbers = ReadNumbers();
        string? order = Format >= 4 ? ReadOptional(ReadString) : null;
        return Column.OfSaved(name, text, numbers, order is null ? null : Enum.Parse<DateOrder>(order));
    }

    private Outlines ReadOutlines() => new(ReadList(() => new Outline(ReadList(() => ReadList(ReadNumbers)))), ReadOptional(ReadString));

    public T[] ReadArray<T>() where T : unmanaged
    {
        var values = new T[ReadInt32()];
        for (int start = 0; start < values.Length; start += Chunk)
        {
            BaseStream.ReadExactly(MemoryMarshal.AsBytes(values.AsSpan(start, Math.Min(Chunk, values.Length - start))));
        }

        return values;
    }

    /// <summary>Named values; one that was null, or that the writer did not know of, reads as null.</summary>
    public sealed class Settings(Dictionary<string, string> values)
    {
        public string? this[string name] => values.GetValueOrDefault(name);

        public T? Get<T>(string name)
            where T : struct, IParsable<T> => this[name] is { } text ? T.Parse(text, CultureInfo.InvariantCulture) : null;
    }
}
