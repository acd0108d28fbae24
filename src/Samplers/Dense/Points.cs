namespace Tessera.Samplers;

/// <summary>The columns of <see cref="Points.Scalars"/>.</summary>
internal static class Scalars
{
    public const int LogPrecision = 0, LogDispersion = 1, Precision = 2, Dispersion = 3;

    /// <summary>See <see cref="Samplers.DataWeight"/>.</summary>
    public const int DataWeight = 4;

    /// <summary>The log density with which the table proposes these hyperparameters.</summary>
    public const int LogProposal = 5;

    /// <summary>ln p(θ, z | y) + ½‖z‖²: all of the posterior that a standard normal z leaves unexplained.</summary>
    public const int Residual = 6;

    /// <summary>ln p(θ, x | y).</summary>
    public const int LogPosterior = 7;

    public const int Count = 8;
}

/// <summary>
/// States of the dense sampler, one in each row: its scalars, the standardised field z, and
/// u = mean(θ) + z / √precision(θ). They lie side by side, so that one copy moves a whole state.
/// </summary>
internal readonly record struct Points(DeviceMatrix All, int Size)
{
    public int Count => All.Rows;

    public DeviceMatrix Scalars => All.SliceColumns(0, Samplers.Scalars.Count);

    public DeviceMatrix Standardised => All.SliceColumns(Samplers.Scalars.Count, Size);

    public DeviceMatrix Whitened => All.SliceColumns(Samplers.Scalars.Count + DeviceMatrix.Pad(Size), Size);

    public static Points Allocate(Workspace memory, int count, int size) =>
        new(memory.Matrix(count, Samplers.Scalars.Count + 2 * DeviceMatrix.Pad(size)), size);

    public Points Slice(int start, int count) => this with { All = All.SliceRows(start, count) };
}
