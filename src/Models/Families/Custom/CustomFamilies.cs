using System.Collections.Concurrent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families.Custom;

/// <summary>The custom families that this process has made. A saved run names its family, but holds none of its code.</summary>
internal static class CustomFamilies
{
    public static ConcurrentDictionary<(string Name, string Link), Family> Made { get; } = [];

    public static Family Find(string name, string link, string definition) =>
        Made.GetValueOrDefault((name, link)) is { } made && made.Definition == definition
            ? made
            : throw new TesseraInputException(
                $"The run's family, {Wording.Quote(name)}, is defined by a host app ({definition}). "
                    + "Open it in that app, after making the family in the same way."
            );
}

/// <summary>A host app's density, differentiated, with the link of a built-in one.</summary>
internal readonly struct CustomDensity<TDistribution, TLink> : IDensity
    where TDistribution : struct, ICustomDistribution
    where TLink : struct, IDensity
{
    /// <summary>Only a family of counts is ever asked, since no other of a host app's can be censored.</summary>
    public static bool IsCount
    {
        [MethodImpl(Inline)]
        get => true;
    }

    [MethodImpl(Hot)]
    public static T LogDensity<T>(T eta, in Observed<T> data, out T score) where T : struct, ILane<T>
    {
        var density = At(eta, data);
        score = density.Slope;
        return density.Value;
    }

    /// <summary>Where the density is not concave, the squared score stands in: it has the same expectation.</summary>
    [MethodImpl(Hot)]
    public static T Curvature<T>(T eta, in Observed<T> data) where T : struct, ILane<T>
    {
        var density = At(eta, data);
        return T.IfLess(density.Bend, 0.0, -density.Bend, density.Slope * density.Slope);
    }

    [MethodImpl(Inline)]
    public static T InverseLink<T>(T eta) where T : struct, ILane<T> => TLink.InverseLink(eta);

    [MethodImpl(Inline)]
    private static Jet<T> At<T>(T eta, in Observed<T> data)
        where T : struct, ILane<T> =>
        TDistribution.LogDensity(
            Jet<T>.Constant(data.Y),
            new(eta, 1.0, 0.0),
            Jet<T>.Constant(data.Dispersion),
            Jet<T>.Constant(data.Trials)
        );
}
