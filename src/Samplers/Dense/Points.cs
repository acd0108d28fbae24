namespace Tessera.Samplers.Dense;

/// <summary>
/// States of the dense sampler, one in each row: its scalars, the standardised field z, and
/// u = mean(θ) + z / √precision(θ). They lie side by side, so that one copy moves a whole state.
/// </summary>
internal readonly record struct Points(DeviceMatrix All, int Size)
{
    public int Count => All.Rows;

    public DeviceMatrix Scalars => All.SliceColumns(0, Likelihoods.Scalars.Count);

    public DeviceMatrix Standardised => All.SliceColumns(Likelihoods.Scalars.Count, Size);

    public DeviceMatrix Whitened => All.SliceColumns(Likelihoods.Scalars.Count + DeviceMatrix.Pad(Size), Size);

    public static Points Allocate(Workspace memory, int count, int size) =>
        new(memory.Matrix(count, Likelihoods.Scalars.Count + 2 * DeviceMatrix.Pad(size)), size);

    public Points Slice(int start, int count) => this with { All = All.SliceRows(start, count) };
}
