using Tessera.Samplers.Algebra;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Latent;

/// <summary>A Gaussian prior with mean zero, on the subspace where constraints · x = 0.</summary>
/// <param name="Size">The number of coefficients.</param>
/// <param name="Precision">The precision.</param>
/// <param name="Hyperparameters">What that depends on.</param>
internal sealed record FieldPrior(int Size, Precision Precision, IReadOnlyList<Hyperparameter> Hyperparameters)
{
    /// <summary>Linearly independent rows.</summary>
    public SparseMatrix Constraints { get; init; } = SparseMatrix.Empty(0, Size);

    /// <summary>How many of the coefficients, at the end, only serve the prior. They have no design, and are not reported.</summary>
    public int Hidden { get; init; }

    /// <summary>
    /// Gives the areas' adjacency, if the coefficients go through those in turn, once or more. The Krylov route cuts the block along it.
    /// </summary>
    public Func<SparseMatrix>? Map { get; init; }

    /// <summary>Which hyperparameter, if any, is the log precision of an effect that can be independent at each level.</summary>
    public int? NoiseLikePrecision { get; init; }

    /// <summary>Whatever of the hyperparameters' log prior is not a sum of their own.</summary>
    public HyperFunction JointLogPrior { get; init; } = _ => 0;

    /// <summary>From the hyperparameters to as many numbers that a draw holds in their place; null to keep them as they are.</summary>
    public Func<double[], double[]>? Report { get; init; }

    /// <summary>
    /// If above zero, the block has no hyperparameters of its own, and shares those of the block that is this many before it.
    /// </summary>
    public int Repeats { get; init; }

    /// <summary>Those that it adds to θ.</summary>
    public IReadOnlyList<Hyperparameter> OwnHyperparameters => Repeats > 0 ? [] : Hyperparameters;

    public int VisibleSize => Size - Hidden;

    /// <summary>Independent coefficients of a known precision.</summary>
    public static FieldPrior Known(int size, double precision) =>
        new(size, new DiagonalPrecision([.. Enumerable.Repeat(precision, size)], new double[size]), []);

    /// <inheritdoc cref="DiagonalPrecision"/>
    public static FieldPrior Independent(double[] known, double[] penalty, Hyperparameter logPrecision) =>
        new(known.Length, new DiagonalPrecision(known, penalty), [logPrecision]);
}
