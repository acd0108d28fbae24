using Tessera.Models.Context;
using Tessera.Models.Moran;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;

namespace Tessera;

/// <summary>
/// Hughes and Haran's (2013) sparse spatial effect: Mδ, where M holds the smoothest patterns on the graph and
/// δ ~ N(0, (τ MᵀQM)⁻¹). With neither <see cref="Rank"/> nor <see cref="Threshold"/>, the rank is chosen from the graph.
/// </summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class MoranTerm(string id) : AreaTerm(id)
{
    // Hughes and Haran's §6.4: eigenvalues above 0.7 are a cautious choice, and 100 patterns are enough.
    private const double AutoThreshold = 0.7;
    private const int AutoMost = 100, AutoLeast = 10;

    /// <summary>The number of patterns.</summary>
    public int? Rank { get; init; }

    /// <summary>Keeps every pattern whose Moran's I is above this.</summary>
    public double? Threshold { get; init; }

    /// <summary>
    /// Whether the patterns are orthogonal to the covariates (the default), or only to the intercept. Restriction
    /// credits the covariates with all that they share with the map, and so narrows their intervals.
    /// </summary>
    public bool Restricted { get; init; } = true;

    internal override string Kind => "moran";

    internal override int LikelyRank => Rank ?? MoranBasis.UsualRank;

    internal override bool IsRestricted => Restricted;

    private protected override IEnumerable<(string Name, object? Value)> Settings =>
        [
            ("rank", Rank ?? (object?)(Threshold is null ? "auto" : null)),
            ("threshold", Threshold),
            ("restricted", Restricted ? null : false),
        ];

    /// <summary>M, on the axes where MᵀQM is diagonal, and that diagonal.</summary>
    internal (Matrix Vectors, double[] Penalty) Patterns(TermContext context)
    {
        var (graph, notes) = (context.Graph, context.Setting.Notes);
        if (graph.Islands is { Count: > 0 } islands)
        {
            notes.Notice(
                $"The graph has {Wording.Count(islands.Count, "island")} ({Wording.FirstFew(islands)}). "
                    + $"{context.Name} gives an island no effect of its own: it is fitted by the covariates, and by what the patterns are there."
            );
        }

        return ChooseBasis(context).DiagonalisePenalty(context.Setting.Device, graph);
    }

    private protected override Term WithoutRestriction() =>
        new MoranTerm(NodeColumn) { Rank = Rank, Threshold = Threshold, Restricted = false };

    private protected override CompiledTerm Build(TermContext context)
    {
        var (graph, notes) = (context.Graph, context.Setting.Notes);
        var saved = context.Remember("basis and penalty", () =>
        {
            var (vectors, diagonal) = Patterns(context);
            return [vectors, Matrix.FromRows(diagonal)];
        });
        var (basis, penalty) = (saved[0], saved[1].Values);

        if (penalty.Contains(0))
        {
            notes.Notice($"{context.Name} has {Wording.Count(penalty.Count(value => value == 0), "pattern")} constant on each "
                + "piece of the graph, which smoothing cannot restrain. Such a level gets the prior of a coefficient.");
        }

        // A unit vector has entries of about 1/√n, so its coefficient is √n times the level that it sets.
        double levelPrecision = 1 / (context.CoefficientSd * context.CoefficientSd * graph.NodeCount);

        // Kelsall and Wakefield's prior, shape 0.5 and scale 2000, in the linear predictor's units.
        double spread = context.Units.Spread,
            typicalSd = Math.Sqrt(penalty.Where(value => value > 0).DefaultIfEmpty(1).Sum(value => 1 / value) / graph.NodeCount);
        var precision = ModelHyperparameter.Precision(
            $"{context.Name}.precision",
            ScalePrior.Choose(Precision, Sd, Prior.Gamma(shape: 0.5, rate: spread * spread / 2000), context.Name, typicalSd),
            spread
        );
        return OnNodes(
            context,
            FieldPrior.Independent(Array.ConvertAll(penalty, value => value == 0 ? levelPrecision : 0), penalty, precision.Unbounded),
            [precision],
            $"Mδ with δ ~ N(0, (precision · MᵀQM)⁻¹), where Q is the graph's Laplacian and M holds the {basis.Columns} leading Moran eigenvectors, "
                + $"orthogonal to {(Restricted ? "the covariates" : "the intercept")}",
            basis);
    }

    private MoranBasis ChooseBasis(TermContext context)
    {
        if ((Rank is not null && Threshold is not null) || Rank is < 1 or > MoranBasis.HighestRank || Threshold is not (null or >= 0))
        {
            throw new TesseraInputException(
                $"{this} cannot be built. Give either a rank from 1 to {MoranBasis.HighestRank}, or a threshold of at least 0.");
        }

        List<double[]> removed = Restricted ? [.. CovariatesByNode(context)] : [[.. context.Graph.Ids.Select(_ => 1.0)]];
        var basis = (Rank, Threshold) switch
        {
            ({ } rank, _) => Compute(rank, 0),
            (_, { } threshold) => AllAbove(threshold),
            _ => Compute(AutoMost, AutoThreshold) is { Eigenvalues.Length: >= AutoLeast } enough ? enough : Compute(AutoLeast, 0),
        };

        int found = basis.Eigenvalues.Length;
        if (found == 0 || found < Rank)
        {
            throw new TesseraInputException(
                $"{this} asks for more than this graph has: {Wording.Count(found, "pattern")} with Moran's I above "
                    + $"{Wording.Exact(Threshold ?? 0)}. {(found > 0 ? $"Use rank={found} or less, or rank=auto." : "Lower any threshold, or drop the term.")}"
            );
        }

        if (Rank is null)
        {
            context.Setting.Notes.Notice($"{context.Name} has rank {found}: the patterns with Moran's I down to "
                + $"{Wording.Rounded(basis.Eigenvalues[^1] * MoranBasis.Standardiser(context.Graph))}.");
        }

        if (basis.SplitsATie)
        {
            context.Setting.Notes.Notice($"Eigenvalues {found} and {found + 1} of {context.Name} are equal, so its last pattern "
                + "is one of several equally smooth ones. A threshold, or a rank one or two higher, avoids the choice.");
        }

        return basis;

        MoranBasis Compute(int most, double threshold) => MoranBasis.Compute(
            context.Setting.Device, context.Graph, removed, most, threshold, context.Setting.Cancellation,
            tolerance: context.Setting.BasisTolerance);

        MoranBasis AllAbove(double threshold)
        {
            for (int most = MoranBasis.HighestRank / 16; most <= MoranBasis.HighestRank; most *= 2)
            {
                if (Compute(most, threshold) is var tried && tried.Eigenvalues.Length < most)
                {
                    return tried;
                }
            }

            throw new TesseraInputException(
                $"{this} would keep {MoranBasis.HighestRank} patterns or more. Raise the threshold, or give a rank.");
        }
    }
}
