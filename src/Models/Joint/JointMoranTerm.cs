using Tessera.Models.Context;
using Tessera.Models.Joint;
using Tessera.Models.Moran;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;

namespace Tessera;

/// <summary>
/// Musgrove's (2016) multivariate sparse areal mixed model. Each predictor has a <see cref="MoranTerm"/>'s effect Mδ, and the δ have
/// covariance Σ ⊗ (MᵀQM)⁻¹, where Σ has Huang and Wand's (2013) prior.
/// </summary>
/// <param name="id">The column that names each row's node.</param>
public sealed class JointMoranTerm(string id) : JointTerm(id)
{
    private const double Freedom = 2;
    private const string BasisKey = "whitened basis for ";

    /// <inheritdoc cref="MoranTerm.Rank"/>
    public int? Rank { get; init; }

    /// <inheritdoc cref="MoranTerm.Threshold"/>
    public double? Threshold { get; init; }

    /// <inheritdoc cref="MoranTerm.Restricted"/>
    public bool Restricted { get; init; } = true;

    /// <summary>Whether Σ has correlations, as it does by default.</summary>
    public bool Correlated { get; init; } = true;

    /// <summary>
    /// The scale of the half-t prior on each sd in Σ. By default, that at which the effect's typical sd is one unit of its
    /// predictor.
    /// </summary>
    public double? Scale { get; init; }

    internal override string Kind => "moran";

    internal override bool IsRestricted => Restricted;

    private protected override IEnumerable<(string Name, object? Value)> Settings =>
    [
        ("rank", Rank ?? (object?)(Threshold is null ? "auto" : null)), ("threshold", Threshold), ("restricted", Restricted ? null : false),
        ("correlated", Correlated ? null : false), ("scale", Scale),
    ];

    internal override JointTerm Unrestricted() =>
        new JointMoranTerm(Id) { Rank = Rank, Threshold = Threshold, Correlated = Correlated, Scale = Scale, Restricted = false };

    /// <summary>M(MᵀQM)^(−½). The first predictor's settles the rank.</summary>
    internal override Matrix BasisFor(TermContext context, string design) =>
        context.Remember(
            BasisKey + (Restricted ? design : "all"),
            () =>
            {
                var first = context
                    .Setting.Remembered.FirstOrDefault(entry => entry.Key.Contains(BasisKey, StringComparison.Ordinal))
                    .Value?[0];
                var single = new MoranTerm(Id)
                {
                    Rank = first?.Columns ?? Rank,
                    Threshold = first is null ? Threshold : null,
                    Restricted = Restricted,
                };
                var (vectors, penalty) = single.Patterns(context);
                double[] floored = MoranBasis.Floored(penalty);
                var basis = Matrix.Build(vectors.Rows, vectors.Columns, (i, j) => vectors[i, j] / Math.Sqrt(floored[j]));
                return [first is null ? basis : Align(context.Setting.Device, basis, first)];
            }
        )[0];

    internal override CompiledCoupling Couple(TermContext context, IReadOnlyList<NamedPart> fields)
    {
        Require(Scale is null or (> 1e-50 and < 1e50), "Give a scale above zero.");
        Matrix[] bases = [.. fields.Select(field => field.Model.Terms[^1].Effect.Basis!)];
        double[] units =
        [
            .. fields.Zip(bases, (field, basis) => field.Model.Units.Spread * Math.Sqrt(basis.Rows) / Vectors.Norm(basis.Values)),
        ];
        var links = SparseMatrix.Full(fields.Count).Where((j, k) => Correlated && j != k);
        var prior = new BetweenPrior(
            links,
            Freedom,
            Array.ConvertAll(units, unit => Scale ?? unit),
            Array.ConvertAll(units, unit => unit / 3),
            IsHuangWand: true
        );
        return new(
            CovarianceNames(fields, links),
            [
                $"moran: each effect is Mδ, where M holds the {bases[0].Columns} leading Moran eigenvectors, orthogonal to {(Restricted ? "its covariates" : "the intercept")}; "
                    + "the δ have covariance Σ ⊗ (MᵀQM)⁻¹, where Q is the graph's Laplacian",
                $"Σ: {(Correlated ? "Huang and Wand's prior, with uniform correlations" : "diagonal")}; its sds are half-t with 2 degrees of freedom and scales {Listed(prior.Scales)}",
            ],
            chains => new WishartCoupling(chains, prior, SparseMatrix.Identity(bases[0].Columns)))
        {
            AsSum = () => KroneckerSum.OfPatterns(prior, bases[0].Columns),
        };
    }

    /// <summary>
    /// Σ pairs each pattern with the same-numbered one of another predictor. Eigenvectors' signs and order are arbitrary, so a basis is
    /// turned as near to the first as it will go (Schönemann 1966). That leaves its own prior as it was.
    /// </summary>
    private static Matrix Align(Device device, Matrix basis, Matrix first)
    {
        var overlap = device.Product(basis.Transpose(), first);
        var right = SymmetricEigen.Of(device.Product(overlap.Transpose(), overlap)).VectorRows;
        var left = new Orthonormal();
        foreach (
            double[] vector in right
                .Values.Chunk(right.Columns)
                .Select(axis => overlap.Apply(axis))
                .Concat(SparseMatrix.Identity(right.Rows).ToDense().Values.Chunk(right.Rows))
        )
        {
            _ = left.Basis.Count < right.Rows && left.TryAdd(vector, out _);
        }

        return device.Product(basis, device.Product(Matrix.FromRows(left.Basis).Transpose(), right));
    }
}
