using Tessera.Samplers.Algebra;
using Tessera.Samplers.Krylov;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Fields;

/// <summary>A model of images as its chains see it: large fields that share one stencil, and some hundreds of other coefficients.</summary>
/// <param name="latent">Its stencil blocks come first, and then the covariates' coefficients.</param>
/// <param name="images">Its one group of observations.</param>
internal sealed class FieldModel(LatentModel latent, ImageGroup images)
{
    private readonly StencilPrecision stencil = (StencilPrecision)latent.Blocks[0].Prior.Precision;

    public Likelihood Likelihood => images.Likelihood;

    public StackColumns Columns => images.Columns;

    /// <summary>Q.</summary>
    public FieldOperator Structure => stencil.Laplacian;

    public IReadOnlyList<int[]> Pieces => stencil.Pieces;

    public IReadOnlyList<FieldRole> Fields => images.Fields;

    /// <summary>Those of the coefficients. The first is of the fixed effects.</summary>
    public IReadOnlyList<FieldPrior> Priors { get; } = [.. latent.Blocks.Skip(images.Fields.Count).Select(block => block.Prior)];

    public SparseMatrix? Design => images.Design;

    public double[] Units => images.Units;

    public double[] Start => images.Start;

    public Standardisation Standardisation => images.Standardisation;

    public Hyperparameter? Dispersion => images.Dispersion;

    public Hyperparameter[] Hyperparameters => latent.Hyperparameters;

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
