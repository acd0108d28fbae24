namespace Tessera.Samplers.Likelihoods;

/// <summary>The density of a table's rows, as a function of one linear predictor or several.</summary>
internal interface IRowLikelihood
{
    /// <summary>Whether the log density is quadratic in η, so that one expansion is exact.</summary>
    bool IsQuadratic { get; }

    /// <summary>Whether it has two predictors, and is no sum of a function of each.</summary>
    bool HasCrossCurvature { get; }

    /// <summary>The power of φ that the curvature grows as, near enough to precondition with.</summary>
    double DispersionPower { get; }

    void Columns(Device device, in ColumnArguments arguments);

    /// <summary>It must have one predictor.</summary>
    void Integrate(Device device, in IntegralArguments arguments);
}
