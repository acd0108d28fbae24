using NetTopologySuite.Algorithm.Locate;
using NetTopologySuite.Geometries;
using NetTopologySuite.Index.Strtree;
using NetTopologySuite.Triangulate;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.State;

namespace Tessera.Models.Points;

/// <summary>Triangles that cover a region.</summary>
internal sealed class Mesh
{
    private readonly Coordinate[] vertices;
    private readonly STRtree<int[]> triangles = new();
    private readonly int[] border;

    /// <param name="saved">What <see cref="Triangulate"/> made.</param>
    public Mesh(Matrix[] saved)
    {
        vertices = [.. saved[0].Values.Chunk(2).Select(xy => new Coordinate(xy[0], xy[1]))];
        var corners = saved[1].Values.Select(vertex => (int)vertex).Chunk(3).ToList();
        corners.ForEach(three => triangles.Insert(new(three.Select(vertex => vertices[vertex])), three));
        Graph = new(
            [.. vertices.Select((_, i) => $"{i}")],
            [.. corners.SelectMany(three => three.Select((vertex, k) => (vertex, three[(k + 1) % 3])))]
        );
        border = [.. Enumerable.Range(0, vertices.Length).Where(vertex => Graph.Degree(vertex) < 6)];
    }

    public Graph Graph { get; }

    /// <summary>
    /// The Delaunay triangles of about <paramref name="count"/> evenly spaced vertices. The data's own points would make poor
    /// ones: where degrees vary, the adjacency's leading eigenvectors gather round the vertices with most neighbours.
    /// </summary>
    /// <returns>A row for each vertex, and a row for each triangle.</returns>
    public static Matrix[] Triangulate(Geometry region, int count)
    {
        double side = Math.Sqrt(region.Area / count / (Math.Sqrt(3) / 2)), height = side * Math.Sqrt(3) / 2;

        // A point's triangle has its corners within one side of it.
        var reach = region.Buffer(1.08 * side);
        var inside = new IndexedPointInAreaLocator(reach);
        var lattice = from box in Enumerable.Range(0, reach.NumGeometries).Select(k => reach.GetGeometryN(k).EnvelopeInternal)
                      from j in Between(box.MinY / height, box.MaxY / height)
                      from i in Between(box.MinX / side - 1, box.MaxX / side)
                      select new Coordinate((i + Math.Abs(j % 2) / 2) * side, j * height);
        var builder = new DelaunayTriangulationBuilder();

        // Vertices in exact lines defeat the triangulator, so each is nudged.
        var random = new HostRandom(RandomUse.Probe.Stream(seed: 0));
        builder.SetSites([.. lattice.Distinct().Where(point => inside.Locate(point) != Location.Exterior)
            .Select(point => new Coordinate(point.X + 0.02 * side * random.NextDouble(), point.Y + 0.02 * side * random.NextDouble()))]);

        // Longer triangles span the region's bays.
        var corners = builder
            .GetSubdivision()
            .GetTriangleCoordinates(includeFrame: false)
            .Where(ring => Enumerable.Range(0, 3).All(k => ring[k].Distance(ring[k + 1]) < 1.1 * side))
            .SelectMany(ring => ring.Take(3))
            .ToList();
        var numbers = corners
            .Distinct()
            .OrderBy(vertex => (vertex.Y, vertex.X))
            .Index()
            .ToDictionary(vertex => vertex.Item, vertex => vertex.Index);
        return
        [
            Matrix.FromRows([.. numbers.OrderBy(vertex => vertex.Value).Select(vertex => new[] { vertex.Key.X, vertex.Key.Y })]),
            new(corners.Count / 3, 3, [.. corners.Select(vertex => (double)numbers[vertex])]),
        ];

        static IEnumerable<double> Between(double low, double high) =>
            Enumerable.Range(0, (int)(high - low) + 2).Select(step => Math.Floor(low) + step);
    }

    /// <summary>Each point's barycentric weights on its triangle's corners. One outside the mesh has the nearest vertex.</summary>
    public (SparseMatrix Weights, int[] Outside) Project(Coordinate[] points)
    {
        List<(int, int, double)> entries = [];
        List<int> outside = [];
        foreach (var (row, point) in points.Index())
        {
            var near = triangles.Query(new Envelope(point)).Select(corners => (Corners: corners, Weights: Barycentric(corners, point)));
            if (near.FirstOrDefault(triangle => triangle.Weights.Min() > -1e-9) is ({ } corners, { } weights))
            {
                entries.AddRange(corners.Select((vertex, k) => (row, vertex, weights[k])));
            }
            else
            {
                outside.Add(row);
                entries.Add((row, border.MinBy(vertex => vertices[vertex].Distance(point)), 1));
            }
        }

        return (SparseAlgebra.FromEntries(points.Length, vertices.Length, entries), [.. outside]);
    }

    private double[] Barycentric(int[] corners, Coordinate point)
    {
        var (a, b, c) = (vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]);
        double whole = Area(a, b, c);
        return [Area(point, b, c) / whole, Area(a, point, c) / whole, Area(a, b, point) / whole];

        static double Area(Coordinate p, Coordinate q, Coordinate r) => (q.X - p.X) * (r.Y - p.Y) - (q.Y - p.Y) * (r.X - p.X);
    }
}
