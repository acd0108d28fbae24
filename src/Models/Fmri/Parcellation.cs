using Tessera.Models.Images;
using Tessera.Models.Moran;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Voxels;

namespace Tessera.Models.Fmri;

/// <summary>
/// Cuts a mask into connected parcels of about one size: by planes across the longest side, again and again, and then by
/// joining scraps to a neighbour. Plane cuts make many parcels of one shape, which share a basis.
/// </summary>
internal static class Parcellation
{
    /// <summary>Each voxel's parcel, from 0. No parcel spans two regions.</summary>
    public static int[] Of(VoxelLattice lattice, int size, Func<int, double> region)
    {
        List<int[]> parts =
        [
            .. Enumerable
                .Range(0, lattice.Count)
                .GroupBy(region)
                .SelectMany(lattice.Pieces)
                .SelectMany(piece => Split(lattice, piece, size)),
        ];
        var labels = new int[lattice.Count];
        for (int part = 0; part < parts.Count; part++)
        {
            Array.ForEach(parts[part], voxel => labels[voxel] = part);
        }

        foreach (int part in Enumerable.Range(0, parts.Count).OrderBy(part => parts[part].Length).ToList())
        {
            int[] scrap = parts[part];
            var adjacent =
                2 * scrap.Length >= size
                    ? []
                    : scrap
                        .SelectMany(lattice.Neighbours)
                        .Where(other => labels[other] != part && region(other) == region(scrap[0]))
                        .Select(other => labels[other])
                        .Distinct()
                        .ToList();
            if (adjacent.Count > 0)
            {
                int host = adjacent.MinBy(other => parts[other].Length);
                Array.ForEach(scrap, voxel => labels[voxel] = host);
                (parts[host], parts[part]) = ([.. parts[host], .. scrap], []);
            }
        }

        Dictionary<int, int> numbers = [];
        return Array.ConvertAll(labels, label => numbers.TryAdd(label, numbers.Count) ? numbers.Count - 1 : numbers[label]);
    }

    /// <summary>Each parcel's voxels, ascending.</summary>
    public static int[][] Members(int[] labels) =>
        [.. Enumerable.Range(0, labels.Length).GroupBy(voxel => labels[voxel]).Select(parcel => parcel.ToArray())];

    /// <summary>
    /// Each parcel's smoothest patterns. Musgrove's (2016) are the adjacency matrix's, which fade towards the parcel's
    /// border and so lose weak activation there; these do not.
    /// </summary>
    public static ParcelBasis[] Bases(
        Device device,
        VoxelLattice lattice,
        int[][] parcels,
        Func<int, int> rank,
        CancellationToken cancellation
    )
    {
        Dictionary<string, ParcelBasis> byShape = [];
        return Array.ConvertAll(
            parcels,
            members =>
            {
                string shape = string.Join(
                    ' ',
                    Enumerable
                        .Range(0, 3)
                        .SelectMany(axis => members.Select(voxel => lattice.Coordinate(voxel, axis) - lattice.Coordinate(members[0], axis)))
                );
                return byShape.TryGetValue(shape, out var basis)
                    ? basis
                    : byShape[shape] = Basis(device, lattice.GraphOf(members), rank(members.Length), cancellation);
            }
        );
    }

    private static ParcelBasis Basis(Device device, Graph graph, int rank, CancellationToken cancellation)
    {
        if (rank == 0 || graph.EdgeCount == 0)
        {
            return new(new(graph.NodeCount, 0), []);
        }

        // The first pattern is the parcel's level, which has no penalty of its own. It gets the next smoothest's.
        var (vectors, penalty) = MoranBasis
            .Compute(device, graph, [], rank, 0, cancellation, fillsBorders: true)
            .DiagonalisePenalty(device, graph);
        double least = penalty.Where(value => value > 0).DefaultIfEmpty(1).Min();
        return new(vectors, Array.ConvertAll(penalty, value => Math.Max(value, least)));
    }

    private static IEnumerable<int[]> Split(VoxelLattice lattice, int[] piece, int size)
    {
        int parts = (int)Math.Round(piece.Length / (double)size + 0.07);
        if (parts < 2)
        {
            return [piece];
        }

        int axis = Enumerable
            .Range(0, 3)
            .MaxBy(axis => piece.Max(voxel => lattice.Coordinate(voxel, axis)) - piece.Min(voxel => lattice.Coordinate(voxel, axis)));
        int[] sorted = [.. piece.OrderBy(voxel => lattice.Coordinate(voxel, axis))];
        int cut = Enumerable.Range(1, sorted.Length - 1)
            .Where(at => lattice.Coordinate(sorted[at], axis) > lattice.Coordinate(sorted[at - 1], axis))
            .MinBy(at => Math.Abs(at - (double)(parts / 2) * sorted.Length / parts));
        return lattice.Pieces(sorted[..cut]).Concat(lattice.Pieces(sorted[cut..])).SelectMany(side => Split(lattice, side, size));
    }
}
