using Tessera.Samplers.Eigen;
using Tessera.Samplers.Planning;

namespace Tessera.Models;

/// <summary>What a compilation works with, besides the model and the table.</summary>
internal sealed record CompileSetting(Device Device, Graph? Graph, Notes Notes, CancellationToken Cancellation)
{
    /// <summary>See <see cref="PlanRequest.FactorBudget"/>.</summary>
    public double FactorBudget { get; init; } = PlanRequest.DefaultBudget;

    /// <summary>That of a Moran basis's eigensolver.</summary>
    public double BasisTolerance { get; init; } = SubspaceEigensolver.Tolerance;

    /// <summary>Whether the coefficients' default prior is on the covariates as they stand, as in a run begun in format 1.</summary>
    public bool HasUnscaledDefaults { get; init; }

    /// <summary>Matrices that are computed once for the life of a run, and saved with it.</summary>
    public Dictionary<string, Matrix[]> Remembered { get; init; } = [];

    /// <summary>
    /// The same for a second model that only checks the first. It says nothing, and any smooth patterns will do for its bases.
    /// </summary>
    public CompileSetting ForCheck(Dictionary<string, Matrix[]> remembered) =>
        this with { Notes = new(), Remembered = remembered, BasisTolerance = 1e-4 };
}
