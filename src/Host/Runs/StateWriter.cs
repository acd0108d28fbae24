using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Tessera.Models.Data;
using Tessera.Models.Graphs;
using Tessera.Models.Images;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Host.Runs;

/// <summary>The pieces of a <see cref="StateFile"/>, little-endian. <see cref="StateReader"/> is its mirror.</summary>
internal sealed class StateWriter(Stream stream, string folder) : BinaryWriter(stream, new UTF8Encoding(false), leaveOpen: true)
{
    /// <summary>Named values as text, so that a later release can add one without a new format.</summary>
    public void WriteSettings(params (string Name, object? Value)[] settings) =>
        WriteList(
            [.. settings.Where(setting => setting.Value is not null)],
            setting =>
            {
                Write(setting.Name);
                Write(Convert.ToString(setting.Value, CultureInfo.InvariantCulture)!);
            }
        );

    public void WriteList<T>(IReadOnlyCollection<T> items, Action<T> write)
    {
        Write(items.Count);
        foreach (var item in items)
        {
            write(item);
        }
    }

    public void WriteOptional<T>(T? item, Action<T> write) where T : class
    {
        Write(item is not null);
        if (item is not null)
        {
            write(item);
        }
    }

    public void WriteNumbers(double[] numbers) => WriteArray(numbers);

    /// <summary>As <see cref="WriteNumbers"/>, of a live sampler's state or failing that a saved one.</summary>
    public void WriteSampler(IResumable? sampler, double[] saved)
    {
        if (sampler is null)
        {
            WriteNumbers(saved);
            return;
        }

        Write(SamplerState.Save(sampler));
        SamplerState.Save(sampler, numbers => BaseStream.Write(MemoryMarshal.AsBytes(numbers)));
    }

    public void WriteMatrix(Matrix matrix)
    {
        Write(matrix.Rows);
        Write(matrix.Columns);
        WriteArray(matrix.Values);
    }

    public void WriteTable(Table table)
    {
        WriteList(table.Columns, column =>
        {
            Write(column.Name);
            WriteOptional(column.IsComputed ? null : column.Text, cells => WriteList(cells, cell => WriteOptional(cell, Write)));
            WriteArray(column.Numbers);
            WriteOptional(column.Time?.Notation.Order?.ToString(), Write);
        });
        Write(table.Source.Name);
        Write(table.Source.RowWord);
        WriteFiles(table.Source.Files);
        WriteArray(table.Lines);
        WriteOptional(table.Outlines, WriteOutlines);
    }

    public void WriteGraph(Graph graph)
    {
        WriteList(graph.Ids, Write);
        WriteList([.. Enumerable.Range(0, graph.NodeCount)], node => WriteArray<int>([.. graph.Neighbours(node)]));
        WriteFiles(graph.Files);
        WriteOptional(graph.Outlines, WriteOutlines);
    }

    public void WriteGrid(ImageGrid grid)
    {
        Array.ForEach(grid.Sides, Write);
        WriteNumbers([.. grid.Affine]);
        WriteOptional(grid.Header, WriteArray);
    }

    public void WriteAnatomy(Anatomy? anatomy) => WriteOptional(anatomy, picture =>
    {
        WriteGrid(picture.Grid);
        WriteArray(picture.Greys);
    });

    public void WriteFiles(IReadOnlyList<InputFile> files) => WriteList(files, file =>
    {
        Write(file.RelativeTo(folder));
        Write(file.Sha256);
    });

    private void WriteOutlines(Outlines outlines)
    {
        WriteList(outlines.Areas, area => WriteList(area.Polygons, rings => WriteList(rings, WriteNumbers)));
        WriteOptional(outlines.Crs, Write);
    }

    public void WriteArray<T>(T[] values) where T : unmanaged
    {
        Write(values.Length);
        for (int start = 0; start < values.Length; start += StateReader.Chunk)
        {
            BaseStream.Write(MemoryMarshal.AsBytes(values.AsSpan(start, Math.Min(StateReader.Chunk, values.Length - start))));
        }
    }
}
