namespace Tessera.Samplers.Eigen;

/// <summary>A symmetric matrix known only by its product with a block of column vectors.</summary>
internal interface ISymmetricOperator
{
    int Size { get; }

    /// <summary>A bound on the magnitude of every eigenvalue.</summary>
    double SpectralRadius { get; }

    /// <summary>target ← scale · (A + shift · I) · source + keep · target, for at most one panel of columns.</summary>
    void Apply(in DeviceMatrix source, in DeviceMatrix target, double scale = 1, double shift = 0, double keep = 0);
}
