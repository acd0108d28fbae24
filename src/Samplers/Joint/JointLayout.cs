using Tessera.Samplers.Algebra;
using Tessera.Samplers.Dense;
using Tessera.Samplers.Latent;

namespace Tessera.Samplers.Joint;

/// <summary>
/// A joint term's fields and the covariates' coefficients, in the Kronecker route's coordinates. A state is the fields, and then each
/// part's coefficients on axes that whiten them. The axes, and the weights W below, come from fits with no field.
/// </summary>
internal sealed class JointLayout
{
    private readonly Device device;
    private readonly Matrix[] axes, inverseAxes, covariates;
    private readonly double[][] weights;
    private readonly int[] firstCoefficients;

    public JointLayout(Device device, IReadOnlyList<JointPart> parts, CancellationToken cancellation)
    {
        (this.device, Parts) = (device, parts);
        Fielded = [.. Enumerable.Range(0, parts.Count).Where(j => parts[j].Field is not null)];
        (Nodes, Levels) = Fielded is [var first, ..] ? (parts[first].Field!.Size, parts[first].Field!.Incidence.ColumnCount) : default;
        var fits = parts.Select(part => PlainFit(part, cancellation)).ToList();
        (axes, weights) = ([.. fits.Select(fit => fit.Axes)], [.. fits.Select(fit => fit.Weights)]);
        inverseAxes = [.. fits.Select(fit => fit.InverseAxes)];
        covariates = [.. parts.Select((part, j) => device.Product(part.Design.Blocks[0].Incidence.ToDense(), axes[j].Transpose()))];
        firstCoefficients = [.. Enumerable.Range(0, parts.Count + 1).Select(j => axes[..j].Sum(own => own.Rows))];
        Start = [.. new double[FieldSize], .. fits.SelectMany(fit => fit.Mode)];
        CoefficientPrecisions =
        [
            .. parts.SelectMany(
                (part, j) => Enumerable.Range(0, axes[j].Rows).Select(a => Math.Pow(Vectors.Norm(axes[j].Row(a)) / part.CoefficientSd, 2))
            ),
        ];
        Design = SparseAlgebra.FromEntries(
            FirstRow(parts.Count),
            Fielded.Length * Levels + CoefficientCount,
            parts.SelectMany(
                (part, j) =>
                    SparseMatrix
                        .FromDense(covariates[j])
                        .Entries(FirstRow(j), Fielded.Length * Levels + firstCoefficients[j])
                        .Concat(part.Field?.Incidence.Entries(FirstRow(j), Array.IndexOf(Fielded, j) * Levels) ?? [])
            )
        );
    }

    public IReadOnlyList<JointPart> Parts { get; }

    /// <summary>The part of each field.</summary>
    public int[] Fielded { get; }

    /// <summary>A field's coefficients: patterns, or areas.</summary>
    public int Nodes { get; }

    /// <summary>The areas.</summary>
    public int Levels { get; }

    public int FieldSize => Fielded.Length * Nodes;

    public int CoefficientCount => firstCoefficients[^1];

    public int Size => FieldSize + CoefficientCount;

    public double[] Start { get; }

    /// <summary>The coefficients' prior, which is diagonal on these axes.</summary>
    public double[] CoefficientPrecisions { get; }

    /// <summary>From the fields' values in the areas, and the coefficients, to every part's rows.</summary>
    public SparseMatrix Design { get; }

    public Matrix? Basis(int field) => Parts[Fielded[field]].Field!.Basis;

    public int FirstRow(int part) => Parts.Take(part).Sum(earlier => earlier.Data.Count);

    /// <summary>Where a part's coefficients begin in a state.</summary>
    public int FirstCoefficient(int part) => FieldSize + firstCoefficients[part];

    /// <summary>Writes a state into its columns of a draw.</summary>
    [MethodImpl(Hot)]
    public void Unwhiten(ReadOnlySpan<double> state, Span<double> latent)
    {
        for (int j = 0; j < Parts.Count; j++)
        {
            var coefficients = latent.Slice(Parts[j].CovariateColumn, axes[j].Columns);
            coefficients.Clear();
            for (int a = 0; a < axes[j].Rows; a++)
            {
                Vectors.AddScaled(coefficients, state[FirstCoefficient(j) + a], axes[j].Row(a));
            }
        }

        for (int field = 0; field < Fielded.Length; field++)
        {
            state.Slice(field * Nodes, Nodes).CopyTo(latent[Parts[Fielded[field]].FieldColumn..]);
        }
    }

    /// <summary>The maps from a state's coefficients to a vector that holds a draw's columns at some places, and back.</summary>
    public (SparseMatrix ToVector, SparseMatrix FromVector) CoefficientMaps(int size, Func<int, int> placeOf)
    {
        var entries = (
            from j in Enumerable.Range(0, Parts.Count)
            from axis in Enumerable.Range(0, axes[j].Rows)
            from i in Enumerable.Range(0, axes[j].Columns)
            select (Place: placeOf(Parts[j].CovariateColumn + i), Axis: firstCoefficients[j] + axis, To: axes[j][axis, i],
                From: inverseAxes[j][axis, i]))
            .ToList();
        return (
            SparseAlgebra.FromEntries(size, CoefficientCount, entries.Select(entry => (entry.Place, entry.Axis, entry.To))),
            SparseAlgebra.FromEntries(CoefficientCount, size, entries.Select(entry => (entry.Axis, entry.Place, entry.From))));
    }

    /// <summary>The diagonal of ZᵀWZ for any weights on the rows, with the coefficients' prior.</summary>
    [MethodImpl(Hot)]
    public double[] Curvatures(double[] rowWeights)
    {
        double[] byLevel = new SparseMatrix(
            Design.ColumnCount,
            Design.RowStarts,
            Design.Columns,
            Array.ConvertAll(Design.Values, value => value * value)
        ).ApplyTransposed(rowWeights);
        double[] curvatures =
        [
            .. new double[FieldSize],
            .. byLevel[^CoefficientCount..].Zip(CoefficientPrecisions, (data, prior) => data + prior),
        ];
        for (int k = 0; k < Fielded.Length; k++)
        {
            var basis = Basis(k);
            for (int level = 0; level < Levels; level++)
            {
                for (int node = basis is null ? level : 0; node < (basis is null ? level + 1 : Nodes); node++)
                {
                    curvatures[k * Nodes + node] +=
                        byLevel[k * Levels + level] * (basis is null ? 1 : basis[level, node] * basis[level, node]);
                }
            }
        }

        return curvatures;
    }

    /// <summary>XᵀWZ: from a change in a field to the change in its part's coefficients that best imitates it.</summary>
    public Matrix Overlap(int field)
    {
        var (part, incidence) = (Fielded[field], Parts[Fielded[field]].Field!.Incidence.ScaleRows(weights[Fielded[field]]));
        var byLevel = Matrix.FromRows(
            [.. Enumerable.Range(0, axes[part].Rows).Select(a => incidence.ApplyTransposed(covariates[part].Column(a)))]
        );
        return Basis(field) is { } basis ? device.Product(byLevel, basis) : byLevel;
    }

    /// <summary>
    /// A column for each coefficient: a change in it, with the change in its field that most nearly undoes it. Also the likelihood's
    /// curvature along those, which is zero where a covariate is constant within areas.
    /// </summary>
    public (Matrix Directions, Matrix Curvature) CentringDirections()
    {
        Matrix directions = Matrix.Build(Size, CoefficientCount, (row, c) => row == FieldSize + c ? 1 : 0),
            curvature = new(CoefficientCount, CoefficientCount);
        foreach (var (j, part) in Parts.Index())
        {
            int field = Array.IndexOf(Fielded, j), first = firstCoefficients[j];
            double[][] left = [.. Enumerable.Range(0, axes[j].Rows).Select(covariates[j].Column)];
            foreach (var (a, imitation) in field < 0 ? [] : Imitations(field).Index())
            {
                Vectors.AddScaled(left[a], -1, part.Field!.Apply(imitation));
                imitation.Index().ToList().ForEach(node => directions[field * Nodes + node.Index, first + a] = -node.Item);
            }

            for (int entry = 0; entry < left.Length * left.Length; entry++)
            {
                var (a, b) = Math.DivRem(entry, left.Length);
                curvature[first + a, first + b] = weights[j].Select((weight, i) => weight * left[a][i] * left[b][i]).Sum();
            }
        }

        return (directions, curvature);
    }

    /// <summary>The field nearest to each covariate, by weighted least squares. An area with no data takes the average.</summary>
    private List<double[]> Imitations(int field)
    {
        double[] totals = Parts[Fielded[field]].Field!.Incidence.ApplyTransposed(weights[Fielded[field]]);
        var overlaps = Overlap(field).Values.Chunk(Nodes).ToList();
        if (Basis(field) is not { } basis)
        {
            return overlaps.ConvertAll(
                double[] (sums) =>
                    sums.Sum() / totals.Sum() is var average ? [.. sums.Zip(totals, (sum, total) => total > 0 ? sum / total : average)] : []
            );
        }

        var gram = device.Product(Matrix.Build(Nodes, Levels, (node, level) => basis[level, node] * totals[level]), basis);
        var factor = ModeFinder.Factor(gram, [.. Enumerable.Repeat(1e-6 * gram.Values.Max(), Nodes)]);
        return overlaps.ConvertAll(sums => factor.Solve(sums));
    }

    /// <summary>
    /// The axes diagonalise the fit's precision and the prior together. A count with extra zeros is fitted where it is positive.
    /// </summary>
    private (Matrix Axes, Matrix InverseAxes, double[] Mode, double[] Weights) PlainFit(JointPart part, CancellationToken cancellation)
    {
        using var memory = new Workspace(device);
        var (design, logDispersion) = (new Design([part.Design.Blocks[0]]), part.LogDispersion);
        var data = part.HasExtraZeros ? part.Data with { Trials = Array.ConvertAll(part.Data.Y, y => y > 0 ? 1.0 : 0) } : part.Data;
        double[] prior = [.. Enumerable.Repeat(Math.Pow(part.CoefficientSd, -2), design.Size)];
        using var finder = new ModeFinder(
            device,
            new(part.Likelihood, data, design, part.Start, prior, [], null, null),
            design.ToDense(memory)
        );
        var mode = finder.Find(null, prior, logDispersion, new double[data.Count], cancellation);
        var factor = ModeFinder.Factor(mode.Curvature, prior);
        var whitener = factor.InverseFactor();
        var rotation = SymmetricEigen.Of(device.Product(whitener, whitener.Transpose())).VectorRows;
        var expansion = memory.Matrix(3, data.Count);
        part.Likelihood.Linearise(
            device,
            new(data.Upload(memory), memory.Upload(Matrix.FromRows(mode.Predictor, new double[data.Count])), expansion, logDispersion)
        );
        return (
            device.Product(rotation, whitener),
            device.Product(rotation, factor.Lower.Transpose()),
            rotation.Apply(factor.Lower.Transpose().Apply(mode.Centre)),
            device.Read(expansion.Row(2)).Values
        );
    }
}
