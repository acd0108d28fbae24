using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Latent;

/// <summary>The data of some <see cref="StackedRows"/> on a device. It gives each group's rows to its own family.</summary>
internal sealed class StackedLikelihood(Workspace memory, StackedRows rows)
{
    /// <summary>A group has φ, ln φ and its shape. Those that it lacks are 1, 0 and 0.</summary>
    public const int DispersionRows = 3;

    private readonly DeviceMatrix[] data = [.. rows.Groups.Select(group => Observations.Join(DataOf(group)).Upload(memory))];

    /// <summary>A group's uploaded <see cref="Observations"/>, predictor after predictor.</summary>
    public DeviceMatrix Data(int group) => data[group];

    /// <summary>The arguments are those of <see cref="ColumnArguments"/>, for all the groups.</summary>
    public void Columns(
        in DeviceMatrix dispersions,
        in DeviceMatrix linear,
        in DeviceMatrix variance,
        in DeviceMatrix density,
        in DeviceMatrix slope,
        in DeviceMatrix curvature,
        bool wantsDensity = true)
    {
        for (int group = 0; group < data.Length; group++)
        {
            var arguments = new ColumnArguments(
                data[group],
                dispersions.SliceRows(DispersionRows * group, DispersionRows),
                rows.Slice(linear, group),
                rows.Slice(variance, group),
                rows.Slice(density, group).SliceRows(0, rows.Groups[group].Count),
                rows.Slice(slope, group),
                rows.Slice(curvature, group),
                wantsDensity ? 1 : 0);
            rows.Groups[group].Likelihood.Columns(memory.Device, arguments);
        }
    }

    private static Observations[] DataOf(TableGroup group) => [.. group.Predictors.Select(predictor => predictor.Data)];
}
