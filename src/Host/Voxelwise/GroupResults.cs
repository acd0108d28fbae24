using MathNet.Numerics.Distributions;
using Tessera.Host.Runs;

namespace Tessera.Host.Voxelwise;

/// <summary>What the residuals of Gaussian images add to their posterior.</summary>
/// <param name="Freedom">That of the maps' t distributions; 0 if the noise was taken to be independent.</param>
/// <param name="NeighbourCorrelation">That of the residuals in face neighbours.</param>
/// <param name="SmoothedShare">The share of the noise's variance that the fields were smoothed against.</param>
/// <param name="Permutations">How many made the corrected p-values.</param>
/// <param name="CorrectedP">For each field and then each contrast, every voxel's; none if there were no permutations.</param>
/// <param name="SdBetweenSubjects">Each voxel's; empty unless there were first-level variances or repeated measures.</param>
internal sealed record GroupResults(
    int Freedom, double NeighbourCorrelation, double SmoothedShare, int Permutations, double[][] CorrectedP, double[] SdBetweenSubjects)
{
    /// <summary>The corrected p-value that counts as a find.</summary>
    public const double Significant = 0.05;

    public static GroupResults Read(StateReader reader) => new(
        reader.ReadInt32(), reader.ReadDouble(), reader.ReadDouble(), reader.ReadInt32(), reader.ReadList(reader.ReadNumbers),
        reader.ReadNumbers());

    public void Write(StateWriter writer)
    {
        writer.Write(Freedom);
        writer.Write(NeighbourCorrelation);
        writer.Write(SmoothedShare);
        writer.Write(Permutations);
        writer.WriteList(CorrectedP, writer.WriteNumbers);
        writer.WriteNumbers(SdBetweenSubjects);
    }

    public double ProbabilityPositive(double mean, double scale) => StudentT.CDF(0, 1, Freedom, mean / scale);
}
