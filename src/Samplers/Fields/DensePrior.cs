namespace Tessera.Samplers;

/// <summary>The prior of a <see cref="FieldModel"/>'s coefficients, dense, in coordinates u that meet its constraints.</summary>
internal sealed class DensePrior
{
    private readonly (FieldPrior Prior, int FirstHyper)[] priors;
    private readonly (HyperFunction Weight, int FirstHyper, Matrix Structure)[] parts;

    /// <param name="device">Where to multiply.</param>
    /// <param name="fields">The priors, one after another.</param>
    /// <param name="firstHyper">Where their hyperparameters begin in θ.</param>
    public DensePrior(Device device, IReadOnlyList<FieldPrior> fields, int firstHyper)
    {
        if (fields.Any(field => field.Matern is not null))
        {
            throw new ArgumentException("A Gaussian process's precision is not a sum of parts, and would be lost here.", nameof(fields));
        }

        int size = fields.Sum(field => field.Size);
        priors = [.. fields.Select((field, k) => (field, firstHyper + fields.Take(k).Sum(earlier => earlier.Hyperparameters.Count)))];
        int[] starts = [.. fields.Select((_, k) => fields.Take(k).Sum(earlier => earlier.Size))];

        // An orthonormal basis that begins with the constraints ends with one for their null space.
        var basis = new Orthonormal();
        foreach (var (field, start) in fields.Zip(starts))
        {
            var rows = SparseAlgebra.FromEntries(field.Constraints.Rows, size, field.Constraints.Entries(0, start)).ToDense();
            Enumerable.Range(0, rows.Rows).ToList().ForEach(row => basis.TryAdd(rows.Row(row), out _));
        }

        int constraints = basis.Basis.Count;
        Enumerable.Range(0, size).ToList().ForEach(j => basis.TryAdd([.. Enumerable.Range(0, size).Select(i => i == j ? 1.0 : 0)], out _));
        ToFree = Matrix.FromRows([.. basis.Basis.Skip(constraints)]);
        FromFree = ToFree.Transpose();
        parts =
        [
            .. priors
                .Zip(starts)
                .SelectMany(field =>
                    field
                        .First.Prior.Parts.Where(part => !part.IsAnchor)
                        .Select(part =>
                            (
                                part.Weight,
                                field.First.FirstHyper,
                                device.Congruence(
                                    ToFree,
                                    SparseAlgebra.FromEntries(size, size, part.Structure.Entries(field.Second, field.Second)).ToDense()
                                )
                            )
                        )
                ),
        ];
    }

    /// <summary>From coefficients to u. Its rows are orthonormal.</summary>
    public Matrix ToFree { get; }

    public Matrix FromFree { get; }

    public Matrix Precision(double[] theta)
    {
        var precision = new Matrix(ToFree.Rows, ToFree.Rows);
        foreach (var (weight, firstHyper, structure) in parts)
        {
            Vectors.AddScaled(precision.Values, weight(theta.AsSpan(firstHyper)), structure.Values);
        }

        return precision;
    }

    /// <summary>ln p(coefficients | θ).</summary>
    public double LogDensity(FieldState state)
    {
        double[] free = ToFree.Apply(state.Coefficients);
        return (
                priors.Sum(one => one.Prior.LogDeterminant(state.Theta.AsSpan(one.FirstHyper)))
                - Vectors.Dot(free, Precision(state.Theta).Apply(free))
            ) / 2;
    }
}
