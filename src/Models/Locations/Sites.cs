using NetTopologySuite.Algorithm.Locate;
using NetTopologySuite.Geometries;
using NetTopologySuite.Operation.Union;
using Tessera.Models.Context;

namespace Tessera.Models.Locations;

/// <summary>Where a term's data lie in the plane, and the region round them.</summary>
internal sealed class Sites
{
    /// <summary>In extents: the default buffer, and how far from the centre a point is an outlier.</summary>
    private const double BufferShare = 0.15, Far = 3;

    /// <summary>Beyond this many kilometres from its centre, the projection distorts distances by over 5%.</summary>
    private const double FaithfulReach = 4000;

    private readonly Envelope frame = new();
    private readonly double buffer;

    public Sites(TermContext context, PointTerm term, double? buffer = null)
    {
        Projection = MapProjection.For(context, term);
        var (given, points) = (Projection.Read(context.Rows), Of(context.Rows));
        Distinct = [.. points.Distinct()];
        Observed = [.. (context.Training?.Informative.Select(row => points[row]) ?? points).Distinct()];
        if (Observed.Length < 3)
        {
            throw new TesseraInputException(
                $"{context.Name} needs 3 different locations with a response, and the data have {Observed.Length}. "
                    + $"Check {Projection.Across} and {Projection.Up}."
            );
        }

        Extent = double.Hypot(Spread(Observed.Select(point => point.X)), Spread(Observed.Select(point => point.Y))) / Math.Sqrt(2);
        this.buffer =
            buffer is null ? BufferShare * Extent
            : buffer >= Extent / 1000 && buffer <= 10 * Extent ? buffer.Value
            : throw new TesseraInputException(
                $"{context.Name} cannot have a buffer of {Wording.Exact(buffer.Value)}. Give one from {Wording.Rounded(Extent / 1000, 2)} "
                    + $"to {Wording.Rounded(10 * Extent, 2)}, in {(Projection.IsDegrees ? "kilometres" : "the coordinates' units")}."
            );
        int[] outliers = Outliers(context.Rows);
        Array.ForEach([.. Enumerable.Range(0, given.Length).Except(outliers)], row => frame.ExpandToInclude(given[row]));
        if (outliers.Length > 0)
        {
            context.Setting.Notes.Warn(
                $"{context.Rows.Locate(outliers)}: far from the other points. Check {Projection.Across} and {Projection.Up} there."
            );
        }
        else if (Projection.IsDegrees && points.Any(point => point.Distance(new()) > FaithfulReach))
        {
            context.Setting.Notes.Warn(
                "The points span so much of the globe that no flat map keeps their distances. Fit each region on its own."
            );
        }

        static double Spread(IEnumerable<double> values) =>
            values.Order().ToArray() is var sorted ? sorted[^(1 + sorted.Length / 50)] - sorted[sorted.Length / 50] : 0;
    }

    public MapProjection Projection { get; }

    public Coordinate[] Distinct { get; }

    /// <summary>Those with a response.</summary>
    public Coordinate[] Observed { get; }

    /// <summary>The side of a square as wide as those, leaving out their fringes.</summary>
    public double Extent { get; }

    /// <summary>All that is within the buffer of a site, with the holes filled.</summary>
    public Geometry Region => field ??= Surround();

    public Coordinate[] Of(Table rows) => Array.ConvertAll(Projection.Read(rows), Projection.Project);

    /// <summary>The rows that are several extents from the data's centre.</summary>
    public int[] Outliers(Table rows) => Of(rows) is var points ? rows.RowsWhere(row => points[row].Distance(new()) > Far * Extent) : [];

    /// <summary>The distance between a grid's rows, in the columns' units.</summary>
    public double Step(int side) => Math.Max(frame.Width * Projection.Aspect, frame.Height) / (side - 1);

    /// <summary>Square cells over the data's bounding box, where they are in the region.</summary>
    public Table Grid(int side)
    {
        var (region, up, across) = (new IndexedPointInAreaLocator(Region), Step(side), Step(side) / Projection.Aspect);
        var cells = (from y in Centres(frame.Centre.Y, frame.Height, up)
                     from x in Centres(frame.Centre.X, frame.Width, across)
                     select new Coordinate(x, y)).ToList();
        var inside = cells.FindAll(cell => region.Locate(Projection.Project(cell)) != Location.Exterior) is [_, ..] some ? some : cells;
        return new Table()
            .With(
                Projection.Across,
                inside.Select(cell => Projection.IsDegrees && cell.X is (< -180 or > 360) ? cell.X - 360 * Math.Sign(cell.X) : cell.X)
            )
            .With(Projection.Up, inside.Select(cell => cell.Y));
    }

    /// <summary>The fewest cells that cover a length, with their centres inside it.</summary>
    private static IEnumerable<double> Centres(double middle, double length, double step)
    {
        int gaps = (int)(length / step + 1e-6);
        return Enumerable.Range(0, gaps + 1).Select(k => middle + Math.Clamp((k - gaps / 2.0) * step, -length / 2, length / 2));
    }

    private Geometry Surround()
    {
        // One site stands for each small cell, which holds the number of circles down.
        var circles = Distinct
            .DistinctBy(site => (Math.Floor(4 * site.X / buffer), Math.Floor(4 * site.Y / buffer)))
            .Select(site => new Point(site).Buffer(buffer, 4));
        var union = UnaryUnionOp.Union(circles);
        return UnaryUnionOp.Union(
            Enumerable.Range(0, union.NumGeometries).Select(k => new Polygon(((Polygon)union.GetGeometryN(k)).Shell))
        );
    }
}
