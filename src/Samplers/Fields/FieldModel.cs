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

    /// <summary>Q, with one copy.</summary>
    public FieldOperator Structure => stencil.Laplacian;

    public IReadOnlyList<int[]> Pieces => stencil.Pieces;

    public IReadOnlyList<FieldRole> Fields => images.Fields;

    /// <summary>Those of the coefficients. The first is of the fixed effects.</summary>
    public IReadOnlyList<FieldPrior> Priors { get; } = [.. latent.Blocks.Skip(images.Fields.Count).Select(block => block.Prior)];

    public SparseMatrix? Design => images.Design;

    /// <inheritdoc cref="ImageGroup.LevelPatterns"/>
    public IReadOnlyList<double[]>? LevelPatterns => images.LevelPatterns;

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

    /// <inheritdoc cref="FieldState.DataWeight"/>
    public double DataWeight(double[] theta) => Dispersion is null ? 1 : Math.Exp(Likelihood.DispersionPower * theta[^1]);

    /// <summary>The change in a state's coefficients that adds 1 to that of one covariate as it stands.</summary>
    public double[] DirectionOf(int covariate)
    {
        var direction = new double[Start.Length];
        direction[covariate] = 1;
        Standardisation.ToStandard(direction);
        return direction;
    }
}
