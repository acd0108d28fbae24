using NetTopologySuite.Geometries;
using NetTopologySuite.Index.HPRtree;
using Tessera.Models.Graphs;
using Tessera.Samplers.Algebra;

namespace Tessera.Host.Maps;

/// <summary>
/// Finds the areas whose boundaries meet. It compares boundaries as plain chains of segments and never as polygons, so
/// invalid rings do no harm, and a border need not have the same vertices on both sides.
/// </summary>
internal static class ContiguitySearch
{
    /// <summary>By default a gap is closed if it is this fraction of the smaller ring's size: 5 m for a county.</summary>
    private const double RelativeSnap = 1e-4;

    /// <summary>A gap this fraction of the snapping distance is only the rounding of coordinates.</summary>
    private const double Rounding = 1e-3;

    private const int ChainSegments = 16;

    /// <summary>The pairs of neighbours, and how many of them do not quite touch.</summary>
    public static (List<(int From, int To)> Links, int Snapped) Find(IReadOnlyList<Outline> areas, Contiguity rule, double? snap)
    {
        List<Chain> chains = [.. areas.Index().SelectMany(area => area.Item.Rings.SelectMany(ring => Chain.Cut(area.Index, ring, snap)))];
        var index = new HPRtree<Chain>();
        chains.ForEach(chain => index.Insert(chain.Bounds, chain));

        Dictionary<(int, int), Contact> contacts = [];
        foreach (var chain in chains)
        {
            var reach = chain.Bounds.Copy();
            reach.ExpandBy(chain.Snap);
            foreach (var other in index.Query(reach).Where(other => other.Area > chain.Area))
            {
                var contact = contacts.TryGetValue((chain.Area, other.Area), out var known)
                    ? known
                    : contacts[(chain.Area, other.Area)] = new();
                if (!(contact.Touches && Meets(contact)))
                {
                    Compare(chain, other, contact);
                }
            }
        }

        var found = contacts.Where(pair => Meets(pair.Value)).ToList();
        return ([.. found.Select(pair => pair.Key)], found.Count(pair => !pair.Value.Touches));

        // A sliver has length. Corners that only come close may be truly apart, as Egypt and Jordan are, so
        // they count only under a distance that the user chose.
        bool Meets(Contact contact) => contact.IsLong || (rule == Contiguity.Queen && (snap is null ? contact.Touches : contact.IsNear));
    }

    private static void Compare(Chain first, Chain second, Contact contact)
    {
        double snap = Math.Min(first.Snap, second.Snap);
        LineSegment a = new(), b = new();
        for (int i = 0; i < first.Segments; i++)
        {
            first.Segment(i, a);
            for (int j = 0; j < second.Segments; j++)
            {
                second.Segment(j, b);
                if (a.MinX > b.MaxX + snap || b.MinX > a.MaxX + snap || a.MinY > b.MaxY + snap || b.MinY > a.MaxY + snap)
                {
                    continue;
                }

                contact.Note(a.P0, b.Distance(a.P0), snap);
                contact.Note(a.P1, b.Distance(a.P1), snap);
                contact.Note(b.P0, a.Distance(b.P0), snap);
                contact.Note(b.P1, a.Distance(b.P1), snap);
                if (a.Intersection(b) is { } crossing)
                {
                    contact.Note(crossing, 0, snap);
                }
            }
        }
    }

    /// <summary>Where two areas meet. As in R's spdep, meeting in two distinct places counts as sharing a border.</summary>
    private sealed class Contact
    {
        private Coordinate? place;

        public bool Touches { get; private set; }

        public bool IsNear => place is not null;

        public bool IsLong { get; private set; }

        public void Note(Coordinate point, double gap, double snap)
        {
            if (gap <= snap)
            {
                place ??= point.Copy();
                IsLong |= place.Distance(point) > 3 * snap;
                Touches |= gap <= Rounding * snap;
            }
        }
    }

    /// <summary>A few consecutive segments of a ring: the unit of the spatial index.</summary>
    private sealed record Chain(int Area, double[] Ring, int Start, int Segments, double Snap)
    {
        public Envelope Bounds { get; } = BoundsOf(Ring.AsSpan(2 * Start, 2 * Segments + 2));

        public static IEnumerable<Chain> Cut(int area, double[] ring, double? snap)
        {
            double tolerance = snap ?? RelativeSnap * BoundsOf(ring).Diameter;
            for (int start = 0, segments = ring.Length / 2 - 1; start < segments; start += ChainSegments)
            {
                yield return new(area, ring, start, Math.Min(ChainSegments, segments - start), tolerance);
            }
        }

        public void Segment(int index, LineSegment target)
        {
            var ends = Ring.AsSpan(2 * (Start + index), 4);
            (target.P0.X, target.P0.Y, target.P1.X, target.P1.Y) = (ends[0], ends[1], ends[2], ends[3]);
        }

        private static Envelope BoundsOf(ReadOnlySpan<double> points)
        {
            var bounds = new Envelope();
            for (int i = 0; i < points.Length; i += 2)
            {
                bounds.ExpandToInclude(points[i], points[i + 1]);
            }

            return bounds;
        }
    }
}
