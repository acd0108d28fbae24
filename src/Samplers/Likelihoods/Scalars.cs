namespace Tessera.Samplers.Likelihoods;

/// <summary>The columns of the few numbers that the dense route keeps for each of its points.</summary>
internal static class Scalars
{
    public const int LogPrecision = 0, LogDispersion = 1, Precision = 2, Dispersion = 3;

    /// <summary>The likelihood's curvature, over that where it was expanded.</summary>
    public const int DataWeight = 4;

    /// <summary>The log density with which the table proposes these hyperparameters.</summary>
    public const int LogProposal = 5;

    /// <summary>ln p(θ, z | y) + ½‖z‖²: all of the posterior that a standard normal z leaves unexplained.</summary>
    public const int Residual = 6;

    /// <summary>ln p(θ, x | y).</summary>
    public const int LogPosterior = 7;

    public const int Count = 8;
}
