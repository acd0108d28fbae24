using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Fields;

/// <summary>The prior of a <see cref="FieldModel"/>'s coefficients, dense, in coordinates u that meet its constraints.</summary>
internal sealed class DensePrior
{
    private readonly List<(HyperFunction LogDeterminant, int FirstHyper)> determinants = [];
    private readonly List<(HyperFunction Weight, int FirstHyper, Matrix Structure)> parts = [];

    /// <param name="device">Where to multiply.</param>
    /// <param name="priors">The blocks' priors, one after another.</param>
    /// <param name="firstHyper">Where their hyperparameters begin in θ.</param>
    public DensePrior(Device device, IReadOnlyList<FieldPrior> priors, int firstHyper)
    {
        int size = priors.Sum(prior => prior.Size);
        int[] starts = [.. priors.Select((_, k) => priors.Take(k).Sum(earlier => earlier.Size))];
        ToFree = NullSpaceOf(priors, starts, size);
        FromFree = ToFree.Transpose();
        foreach (var (prior, start) in priors.Zip(starts))
        {
            var sum = SumOf(prior);
            determinants.Add((sum.LogDeterminant, firstHyper));
            foreach (var part in sum.Parts.Where(part => !part.IsAnchor))
            {
                var placed = SparseAlgebra.FromEntries(size, size, part.Structure.Entries(start, start)).ToDense();
                parts.Add((part.Weight, firstHyper, device.Congruence(ToFree, placed)));
            }

            firstHyper += prior.Hyperparameters.Count;
        }
    }

    /// <summary>From coefficients to u. Its rows are orthonormal.</summary>
    public Matrix ToFree { get; }

    public Matrix FromFree { get; }

    /// <summary>The precision of u is these, times their <see cref="Weights"/>.</summary>
    public IReadOnlyList<Matrix> Parts => [.. parts.Select(part => part.Structure)];

    public IEnumerable<Symbol> Weights(Symbol[] theta) => parts.Select(part => part.Weight(theta.AsSpan(part.FirstHyper)));

    public Symbol LogDeterminant(Symbol[] theta) =>
        determinants.Aggregate((Symbol)0, (sum, one) => sum + one.LogDeterminant(theta.AsSpan(one.FirstHyper)));

    private static SumPrecision SumOf(FieldPrior prior) => prior.Precision.Match(
        diagonal => diagonal.AsSum(),
        sum => sum,
        process => throw new ArgumentException("A Gaussian process cannot be among the coefficients of images."),
        coupled => throw new ArgumentException("A joint term cannot be among the coefficients of images."),
        stencil => throw new ArgumentException("The fields of images must come before their coefficients."));

    /// <summary>An orthonormal basis that begins with the constraints ends with one for their null space.</summary>
    private static Matrix NullSpaceOf(IReadOnlyList<FieldPrior> priors, int[] starts, int size)
    {
        var basis = new Orthonormal();
        foreach (var (prior, start) in priors.Zip(starts))
        {
            AddRows(SparseAlgebra.FromEntries(prior.Constraints.Rows, size, prior.Constraints.Entries(0, start)).ToDense());
        }

        int constraints = basis.Basis.Count;
        AddRows(SparseMatrix.Identity(size).ToDense());
        return Matrix.FromRows([.. basis.Basis.Skip(constraints)]);

        void AddRows(Matrix rows)
        {
            for (int row = 0; row < rows.Rows; row++)
            {
                basis.TryAdd(rows.Row(row), out _);
            }
        }
    }
}
