using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Gaussians;

/// <summary>
/// Cuts the blocks that lie on a map into compact domains of areas. Without the links between domains a precision has a small factor,
/// however large the map. All blocks are cut in the same places, so that rows which join them add no links back.
/// </summary>
internal static class MapDomains
{
    /// <summary>Larger domains make a better metric, and a larger factor.</summary>
    private const int MostCoefficients = 1024, FewestAreas = 4;

    /// <summary>Each area's domain.</summary>
    /// <param name="map">The areas' adjacency.</param>
    /// <param name="coefficients">The number of them that lie on the map, in all blocks.</param>
    public static int[] Of(SparseMatrix map, long coefficients)
    {
        double affordable = (double)MostCoefficients * map.Rows / coefficients;
        int size = Math.Max(FewestAreas, (int)Math.Min(affordable, 2 * Math.Sqrt(map.Rows)));

        var domains = new int[map.Rows];
        Array.Fill(domains, -1);
        for (int seed = 0; seed < map.Rows; seed++)
        {
            if (domains[seed] < 0)
            {
                Grow(map, domains, seed, size);
            }
        }

        return domains;
    }

    /// <summary>Gives a seed's number to it and to the nearest free areas, breadth first.</summary>
    private static void Grow(SparseMatrix map, int[] domains, int seed, int size)
    {
        List<int> members = [seed];
        domains[seed] = seed;
        for (int next = 0; next < members.Count; next++)
        {
            foreach (int neighbour in map.ColumnsOf(members[next]))
            {
                if (domains[neighbour] < 0 && members.Count < size)
                {
                    domains[neighbour] = seed;
                    members.Add(neighbour);
                }
            }
        }
    }
}
