using System.Buffers.Binary;
using System.Runtime.InteropServices;
using NetTopologySuite.Algorithm;
using NetTopologySuite.Geometries;
using Tessera.Host.Files;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Maps;

/// <summary>
/// Esri's shapefile: outlines in the .shp, with attributes in the .dbf beside it. The rings are read here, because
/// NetTopologySuite's reader can exhaust memory on a damaged record.
/// </summary>
internal static class ShapefileFormat
{
    private const int HeaderLength = 100, RecordHeaderLength = 8, PartsStart = 44;

    public static bool IsOne(InputBytes file) => file.StartsWith([0, 0, 0x27, 0x0A]);

    public static Features Read(InputBytes file) => file.Parse("a shapefile", () =>
    {
        var attributes = file.Sibling(".dbf")
            ?? throw file.Error("its attributes, in a .dbf file of the same name, are not beside it. Keep a shapefile's parts together.");
        var features = new Features(file) { Crs = file.Sibling(".prj")?.Decode(_ => { }).Trim() };
        features.IsInDegrees = Features.NamesDegrees(features.Crs);
        features.Files.Add(attributes.Record);

        var shapes = Shapes(file.Bytes.AsSpan(0, 2 * BinaryPrimitives.ReadInt32BigEndian(file.Bytes.AsSpan(24))));
        var records = DbaseFormat.Records(attributes, features.Notices.Add);
        if (records.Count != shapes.Count)
        {
            throw file.Error(
                $"it has {Wording.Count(shapes.Count, "shape")}, but its .dbf has {Wording.Count(records.Count, "row")}. "
                + "Export the layer again.");
        }

        foreach (var (record, (polygons, point)) in records.Zip(shapes))
        {
            if (record is not null)
            {
                features.Add(record, polygons, point);
            }
        }

        return features;
    });

    /// <summary>Each record's polygons, or its point. Every length is checked by slicing, before anything is allocated for it.</summary>
    private static List<(List<double[][]>, Coordinate?)> Shapes(ReadOnlySpan<byte> file)
    {
        List<(List<double[][]>, Coordinate?)> shapes = [];
        for (var rest = file[HeaderLength..]; !rest.IsEmpty;)
        {
            var record = rest.Slice(RecordHeaderLength, checked(2 * BinaryPrimitives.ReadInt32BigEndian(rest[4..])));
            rest = rest[(RecordHeaderLength + record.Length)..];

            // Polygons are type 5; with heights or measures, which follow the points, 15 and 25.
            List<double[]> rings = [];
            if (BitConverter.ToInt32(record) is 5 or 15 or 25)
            {
                var starts = MemoryMarshal.Cast<byte, int>(record[PartsStart..])[..BitConverter.ToInt32(record[36..])];
                int points = BitConverter.ToInt32(record[40..]);
                var xy = MemoryMarshal.Cast<byte, double>(record[(PartsStart + 4 * starts.Length)..]);
                for (int part = 0; part < starts.Length; part++)
                {
                    rings.Add(xy[(2 * starts[part])..(2 * (part + 1 < starts.Length ? starts[part + 1] : points))].ToArray());
                }
            }

            // Points are type 1; a multipoint, type 8, will do if it has only one.
            int at = BitConverter.ToInt32(record) switch
            {
                1 or 11 or 21 => 4,
                8 or 18 or 28 when BitConverter.ToInt32(record[36..]) == 1 => 40,
                _ => 0,
            };
            shapes.Add((Nest(rings), at == 0 ? null : new(BitConverter.ToDouble(record[at..]), BitConverter.ToDouble(record[(at + 8)..]))));
        }

        return shapes;
    }

    /// <summary>Shells run clockwise. Any other ring is a hole in the smallest shell round it, or failing that a shell too.</summary>
    private static List<double[][]> Nest(List<double[]> rings)
    {
        var measured = rings.Where(ring => ring.Length > 0).Select(ring => (Ring: ring, Points: Features.Coordinates(ring))).ToList();
        var byDirection = measured.ToLookup(ring => Area.OfRingSigned(ring.Points) >= 0);
        var shells = byDirection[true].OrderBy(shell => Area.OfRing(shell.Points)).ToList();
        var holes = byDirection[false]
            .ToLookup(hole => shells.FindIndex(shell => PointLocation.IsInRing(hole.Points[0], shell.Points)), hole => hole.Ring);
        return [.. shells.Select(double[][] (shell, k) => [shell.Ring, .. holes[k]]), .. holes[-1].Select(ring => new[] { ring })];
    }
}
