namespace Tessera.Samplers;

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

    public bool HasNoiseRidge => candidates.OfType<NoiseRidge>().Any();

    /// <summary>Those that a model is known to have, in the order in which to straighten them.</summary>
    public static Ridges Of(LatentModel model)
    {
        List<IRidge> ridges = [];
        int firstHyper = 0;
        int firstColumn = 0;
        foreach (var field in model.Fields)
        {
            if (field.Matern is { } process)
            {
                ridges.Add(new RangeRidge(process, firstHyper));
            }

            bool mayImitateNoise = model.Dispersion is not null && !ridges.OfType<NoiseRidge>().Any();
            if (mayImitateNoise && field.NoiseLikePrecision is { } own && HasALevelForEachRow(model.Design, firstColumn))
            {
                ridges.Add(new NoiseRidge(firstHyper + own));
            }

            firstHyper += field.Hyperparameters.Count;
            firstColumn += field.Size - field.Hidden;
        }

        return new([.. ridges]);
    }

    public void Straighten(Span<double> theta)
    {
        for (int k = 0; k < Count; k++)
        {
            if (isFollowed[k] == 1)
            {
                candidates[k].Straighten(theta);
            }
        }
    }

    public void Bend(Span<double> theta)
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
        double[] straight = [.. theta];
        Straighten(straight);
        return straight;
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

    private static bool HasALevelForEachRow(Design design, int firstColumn)
    {
        var block = design.Blocks.Where((_, k) => design.Start(k) <= firstColumn).Last();
        var incidence = block.Incidence;
        return block.Basis is null
            && !incidence.Values.AsSpan().ContainsAnyExcept(1.0)
            && incidence.Columns.Distinct().Count() == incidence.Columns.Length;
    }
}
