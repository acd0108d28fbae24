using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Proposals;

/// <summary>
/// The ridges that a model may have, and which of them a proposal follows. Where the data do separate what a ridge joins, following
/// it would bend a posterior that was straight.
/// </summary>
internal sealed class Ridges(IRidge[] candidates) : IResumable
{
    /// <summary>1 for each that is followed, as all are until there are draws to judge by.</summary>
    private readonly double[] isFollowed = [.. candidates.Select(_ => 1.0)];

    public static Ridges None => new([]);

    public int Count => candidates.Length;

    public bool HasAnyNoiseRidge => Array.Exists(candidates, ridge => ridge is NoiseRidge);

    /// <summary>Those that a model is known to have, in the order in which to straighten them.</summary>
    public static Ridges Of(LatentModel model)
    {
        List<IRidge> ridges = [];
        foreach (var (k, group) in model.Groups.Index())
        {
            if (group.Shape?.LogPrecisionGain is { } gain && model.DispersionOf(k) is { } dispersion)
            {
                ridges.Add(new ShapeRidge(gain, dispersion));
            }
        }

        foreach (var (k, block) in model.Blocks.Index().Where(one => one.Item.Prior.Repeats == 0))
        {
            if (block.Prior.Precision is ProcessPrecision precision)
            {
                ridges.Add(new RangeRidge(precision.Process, model.FirstHyperOf(k)));
            }

            if (NoiseImitatedBy(block, model) is { } noise && !ridges.OfType<NoiseRidge>().Any(ridge => ridge.Noise == noise))
            {
                ridges.Add(new NoiseRidge(model.FirstHyperOf(k) + block.Prior.NoiseLikePrecision!.Value, noise));
            }
        }

        return new([.. ridges]);
    }

    /// <summary>Whether an effect can take the place of the noise whose log precision is at this index of θ.</summary>
    public bool HasNoiseRidge(int noise) => candidates.OfType<NoiseRidge>().Any(ridge => ridge.Noise == noise);

    public void Straighten(Span<Symbol> theta)
    {
        for (int k = 0; k < Count; k++)
        {
            if (isFollowed[k] == 1)
            {
                candidates[k].Straighten(theta);
            }
        }
    }

    public void Bend(Span<Symbol> theta)
    {
        for (int k = Count - 1; k >= 0; k--)
        {
            if (isFollowed[k] == 1)
            {
                candidates[k].Bend(theta);
            }
        }
    }

    public double[] Straightened(double[] theta)
    {
        var straight = Symbol.Known(theta);
        Straighten(straight);
        return Symbol.Values(straight);
    }

    /// <summary>
    /// Follows those that let a normal fit some draws more tightly, and returns whether that is a change. The Jacobians are 1, so
    /// volumes can be compared. A ridge gets the benefit of the doubt, since the draws may not yet have gone along it.
    /// </summary>
    public bool Choose(IReadOnlyList<double[]> draws)
    {
        const double Benefit = 0.3;
        bool hasChanged = false;
        for (int k = 0; k < Count; k++)
        {
            double before = isFollowed[k];
            isFollowed[k] = 0;
            double without = LogVolume(draws);
            isFollowed[k] = 1;
            double with = LogVolume(draws);
            if (!double.IsFinite(with - without))
            {
                isFollowed[k] = before;
            }
            else if (with > without + Benefit)
            {
                isFollowed[k] = 0;
            }

            hasChanged |= isFollowed[k] != before;
        }

        return hasChanged;
    }

    public void Transfer(SamplerState state) => state.Numbers(isFollowed);

    /// <summary>Half the log determinant of the straightened draws' scatter; NaN if they are too few to have one.</summary>
    private double LogVolume(IReadOnlyList<double[]> draws)
    {
        var coordinates = Matrix.FromRows([.. draws.Select(Straightened)]).Transpose();
        for (int k = 0; k < coordinates.Rows; k++)
        {
            double mean = coordinates.Row(k).ToArray().Average();
            foreach (ref double value in coordinates.Row(k))
            {
                value -= mean;
            }
        }

        var scatter = Matrix.Build(coordinates.Rows, coordinates.Rows, (j, k) => Vectors.Dot(coordinates.Row(j), coordinates.Row(k)));
        return SymmetricEigen.Of(scatter).Values.Sum(value => value > 1e-14 ? Math.Log(value) / 2 : double.NaN);
    }

    /// <summary>Where in θ the dispersion is of any group in which a block has an independent effect for each row.</summary>
    private static int? NoiseImitatedBy(LatentBlock block, LatentModel model)
    {
        if (block.Prior.NoiseLikePrecision is null)
        {
            return null;
        }

        foreach (var (group, table) in model.Tables.Index())
        {
            var predictor = table.Predictors[0];
            int index = Array.LastIndexOf(predictor.FirstColumns, block.FirstColumns[0]);
            if (index >= 0 && HasALevelForEachRow(predictor.Design.Blocks[index]))
            {
                return model.DispersionOf(group);
            }
        }

        return null;
    }

    private static bool HasALevelForEachRow(DesignBlock block)
    {
        var incidence = block.Incidence;
        return block.Basis is null
            && !incidence.Values.AsSpan().ContainsAnyExcept(1.0)
            && incidence.Columns.Distinct().Count() == incidence.Columns.Length;
    }
}
