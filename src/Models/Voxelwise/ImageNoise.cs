namespace Tessera;

/// <summary>What a regression on images assumes of each subject's departure from the fields.</summary>
public enum ImageNoise
{
    /// <summary>It has a level of its own; and for Gaussian images it may be smooth, as the residuals show it to be.</summary>
    Smooth,

    /// <summary>It is independent between voxels, as in Schmidt (2017).</summary>
    Independent,
}
