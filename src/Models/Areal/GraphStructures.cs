using Tessera.Models.Context;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Areal;

/// <summary>
/// The intrinsic autoregression on a graph, by the convention of Freni-Sterrantino, Ventrucci and Rue (2018): each
/// connected piece sums to zero, and an island is an independent normal with the same precision.
/// </summary>
internal static class GraphStructures
{
    public const string IcarWords = "an intrinsic CAR on the graph's Laplacian that sums to zero on each connected piece";

    /// <summary>The pieces with more than one node.</summary>
    public static List<int[]> Mainlands(Graph graph) => [.. graph.Components.Where(nodes => nodes.Length > 1)];

    /// <summary>The Laplacian, with a 1 on the diagonal for each island.</summary>
    public static SparseMatrix Laplacian(TermContext context)
    {
        var graph = context.Graph;
        if (graph.Islands is { Count: > 0 } islands)
        {
            context.Setting.Notes.Notice($"The graph has {Wording.Count(islands.Count, "island")} ({Wording.FirstFew(islands)}). "
                + $"{context.Name} gives each an independent normal effect, with the term's precision.");
        }

        return graph.Laplacian().Plus(SparseAlgebra.Diagonal([.. graph.Ids.Select((_, node) => graph.Degree(node) == 0 ? 1.0 : 0)]));
    }

    public static Structure Icar(TermContext context)
    {
        var mainlands = Mainlands(context.Graph);
        if (mainlands.Count > 1)
        {
            context.Setting.Notes.Notice(
                $"The graph is in {mainlands.Count} pieces, islands apart. The structured part of {context.Name} sums to zero on each, "
                    + "so a difference in level between them needs a covariate."
            );
        }

        var constant = new double[context.Graph.NodeCount];
        mainlands.ForEach(nodes => Array.ForEach(nodes, node => constant[node] = 1 / Math.Sqrt(nodes.Length)));
        return Structure.Intrinsic(
            context,
            "areas",
            Laplacian(context),
            new([constant], mainlands, [.. mainlands.Select(nodes => nodes[0])])
        );
    }

    /// <summary>The same, scaled so that the geometric mean of each piece's marginal variances is 1.</summary>
    public static Structure ScaledIcar(TermContext context)
    {
        var icar = Icar(context);
        var scales = new double[icar.Size];
        foreach (int[] nodes in context.Graph.Components)
        {
            double scale = Math.Exp(nodes.Average(node => Math.Log(icar.Variances[node])));
            Array.ForEach(nodes, node => scales[node] = scale);
        }

        return new(
            icar.Matrix.ScaleRows(scales),
            icar.Constraints,
            icar.Anchor.ScaleRows(scales),
            [.. icar.Variances.Zip(scales, (variance, scale) => variance / scale)]
        );
    }
}
