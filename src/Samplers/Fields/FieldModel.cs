namespace Tessera.Samplers;

/// <summary>A large field with precision τQ, which sums to zero on each of the model's pieces.</summary>
/// <param name="Precision">ln τ.</param>
/// <param name="Level">The coefficient whose covariate multiplies the field too, or −1.</param>
/// <param name="Unit">A change in the field that changes η by about one of its units, at most.</param>
/// <param name="Design">From the field's nodes to the rows; null if it lies on the layers' own slots.</param>
internal sealed record LargeField(Hyperparameter Precision, int Level, double Unit, SparseMatrix? Design = null);

/// <summary>A latent Gaussian model of large fields that share one structure, and some hundreds of other coefficients.</summary>
/// <param name="Likelihood">The family.</param>
/// <param name="Rows">The space of one layer of rows.</param>
/// <param name="Columns">The data, with the covariates of the first coefficients.</param>
/// <param name="Structure">Q.</param>
/// <param name="Pieces">The nodes of each piece.</param>
/// <param name="Fields">Either all have a design, or none has.</param>
/// <param name="Priors">Those of the coefficients. The first is of the fixed effects.</param>
/// <param name="Design">From the coefficients to the rows, beside the covariates; null for none.</param>
/// <param name="Units">As <see cref="LargeField.Unit"/>, for each coefficient.</param>
/// <param name="Start">The coefficients from which to seek the mode.</param>
/// <param name="Dispersion">ln φ, if the family has one.</param>
internal sealed record FieldModel(
    Likelihood Likelihood,
    VectorSpace Rows,
    StackColumns Columns,
    FieldOperator Structure,
    IReadOnlyList<int[]> Pieces,
    IReadOnlyList<LargeField> Fields,
    IReadOnlyList<FieldPrior> Priors,
    SparseMatrix? Design,
    double[] Units,
    double[] Start,
    Hyperparameter? Dispersion
)
{
    public Hyperparameter[] Hyperparameters { get; } =
    [
        .. Fields
            .Select(one => one.Precision)
            .Concat(Priors.SelectMany(prior => prior.Hyperparameters))
            .Append(Dispersion)
            .OfType<Hyperparameter>(),
    ];

    /// <summary>From the covariates in <see cref="Columns"/> to those whose coefficients a state holds.</summary>
    public Standardisation Standardisation { get; init; } = Standardisation.None;

    /// <summary>The <see cref="Units"/> of a design's columns, given that of η.</summary>
    public static double[] UnitsOf(SparseMatrix design, double unit)
    {
        var largest = new double[design.ColumnCount];
        foreach (var (_, column, value) in design.Entries())
        {
            largest[column] = Math.Max(largest[column], Math.Abs(value));
        }

        return Array.ConvertAll(largest, size => size > 0 ? unit / size : unit);
    }

    /// <summary>A state's coefficients, for the covariates as they stand.</summary>
    public double[] OnOriginalScale(double[] coefficients)
    {
        double[] original = [.. coefficients];
        Standardisation.ToOriginal(original);
        return original;
    }

    /// <summary>Adds to the coefficient of one covariate as it stands.</summary>
    public void AddToCoefficient(FieldState state, int index, double change)
    {
        Standardisation.ToOriginal(state.Coefficients);
        state.Coefficients[index] += change;
        Standardisation.ToStandard(state.Coefficients);
    }

    public FieldState NewState() =>
        new(Structure.Space.Vector(Fields.Count), [.. Start], Array.ConvertAll(Hyperparameters, hyper => hyper.Start));
}

/// <summary>One chain's fields, stacked on the device; its coefficients and θ; and its log likelihood.</summary>
internal sealed record FieldState(DeviceMatrix Fields, double[] Coefficients, double[] Theta)
{
    public double LogLikelihood { get; set; }

    public void CopyTo(Device device, FieldState other)
    {
        device.Run(new Combine(Fields, other.Fields));
        Coefficients.CopyTo(other.Coefficients, 0);
        Theta.CopyTo(other.Theta, 0);
        other.LogLikelihood = LogLikelihood;
    }
}
