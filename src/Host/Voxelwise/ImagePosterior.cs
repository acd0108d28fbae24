using Tessera.Host.Runs;
using Tessera.Samplers.Voxels;

namespace Tessera.Host.Voxelwise;

/// <summary>What a finished regression on images keeps.</summary>
/// <param name="Voxels">Those that were fitted.</param>
/// <param name="Names">The coefficients, the hyperparameters, and then the voxels and the points of curves that were traced.</param>
/// <param name="ParameterCount">How many of those are coefficients and hyperparameters.</param>
/// <param name="Draws">For each name, a row for each chain.</param>
/// <param name="Fields">For each field, the rows that <see cref="FieldMap"/> names.</param>
/// <param name="Covariances">A row for each pair of fields, packed as a lower triangle.</param>
/// <param name="NoiseSd">Each voxel's; empty if voxels have none of their own.</param>
/// <param name="Curves">Each spline's effect.</param>
/// <param name="Priors">Every prior, in words.</param>
internal sealed record ImagePosterior(
    int[] Voxels,
    string[] Names,
    int ParameterCount,
    Matrix[] Draws,
    Matrix[] Fields,
    Matrix Covariances,
    double[] NoiseSd,
    Table[] Curves,
    string[] Priors
)
{
    /// <summary>Null unless the images were Gaussian, and reduced to each voxel's regression.</summary>
    public GroupResults? Group { get; init; }

    public static ImagePosterior Read(StateReader reader) => new(
        reader.ReadArray<int>(),
        reader.ReadList(reader.ReadString),
        reader.ReadInt32(),
        reader.ReadList(reader.ReadMatrix),
        reader.ReadList(reader.ReadMatrix),
        reader.ReadMatrix(),
        reader.ReadNumbers(),
        reader.ReadList(reader.ReadTable),
        reader.ReadList(reader.ReadString))
    {
        Group = reader.Format >= 4 ? reader.ReadOptional(() => GroupResults.Read(reader)) : null,
    };

    public void Write(StateWriter writer)
    {
        writer.WriteArray(Voxels);
        writer.WriteList(Names, writer.Write);
        writer.Write(ParameterCount);
        writer.WriteList(Draws, writer.WriteMatrix);
        writer.WriteList(Fields, writer.WriteMatrix);
        writer.WriteMatrix(Covariances);
        writer.WriteNumbers(NoiseSd);
        writer.WriteList(Curves, writer.WriteTable);
        writer.WriteList(Priors, writer.Write);
        writer.WriteOptional(Group, group => group.Write(writer));
    }

    public double Covariance(int one, int other, int voxel) =>
        Covariances[LaneTriangle.Count(Math.Max(one, other)) + Math.Min(one, other), voxel];
}
