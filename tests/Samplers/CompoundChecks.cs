using System.Globalization;

namespace Tessera.Tests;

/// <summary>Every family with weights, censoring, zeros and a modelled dispersion, against mpmath, far into the tails.</summary>
internal static class CompoundChecks
{
    private const double Weight = 1.5;

    /// <summary>The families whose curvature is an expectation, and not the second derivative.</summary>
    private static readonly string[] Expected = ["student-t", "beta", "beta-binomial"];

    [KernelCheck]
    public static void CompoundDensitiesAndTheirDerivatives(Device device, Workspace memory)
    {
        var cases = File.ReadLines(Places.Fixture("densities.csv")).Skip(1).Select(Case.Parse);
        foreach (var alike in cases.GroupBy(one => (one.Name, one.Zeros, one.Shape)))
        {
            Compare(device, memory, [.. alike.Where((_, k) => TestDevices.TakesEveryCase(device) || k % 9 == 0)]);
        }
    }

    /// <summary>The two densities that have no censoring to compare, in their plain rows.</summary>
    [KernelCheck]
    public static void WeightedOrdinalAndCustomRows(Device device, Workspace memory)
    {
        foreach (var family in new[] { Family.Ordinal, PlainFamily.Custom })
        {
            var data = new Observations([1], [1], [0.3]) { Details = [RowDetail.Plain with { Weight = Weight }] };
            var none = memory.Matrix(0, 1);
            var dispersions = memory.Upload(Matrix.FromRows([2], [Math.Log(2)]));
            var batch =
                new ColumnArguments(data.Upload(memory), dispersions, memory.Vector(1), none, memory.Vector(1), memory.Vector(1), none);

            family.Likelihood.Columns(device, default, batch);

            Check.Elements(device, batch.Density, (_, _) => Weight * PlainFamily.Of(family).LogLikelihood(1, 0.3, 1, 2));
        }
    }

    private static void Compare(Device device, Workspace memory, Case[] cases)
    {
        var first = cases[0];
        var family = first.Name == "student-t identity" ? Family.StudentTEstimated : PlainFamily.Named(first.Name);
        var form = new RowForm(first.Zeros, HasShape: family.Shape is null ? 0 : 1, DispersionSlope: 1);
        int count = cases.Length;

        // Every predictor is its offset.
        double[] presences = first.Zeros == RowForm.OnePart ? [] : [.. cases.Select(one => one.Presence)];
        double[] offsets = [.. cases.Select(one => one.Eta), .. presences, .. cases.Select(one => one.LogPhi)];
        var all = Array.ConvertAll([.. offsets.Index()], place => cases[place.Index % count]);
        var data = new Observations([.. all.Select(one => one.IsExact ? one.Lower : 1)], [.. all.Select(one => one.Shape)], offsets)
        {
            Details = [.. all.Select(one => new RowDetail(Weight, one.Lower, one.Upper, LogDispersion: 0))],
        };
        var batch = new ColumnArguments(
            data.Upload(memory),
            memory.Upload(Matrix.FromRows([1], [0], [first.Shape])),
            memory.Matrix(offsets.Length, 1),
            memory.Matrix(0, 1),
            memory.Matrix(count, 1),
            memory.Matrix(offsets.Length, 1),
            memory.Matrix(offsets.Length, 1));

        family.Likelihood.Columns(device, form, batch);

        double[] densities = device.Read(batch.Density).Values;
        double[] scores = device.Read(batch.Slope).Values;
        double[] curvatures = device.Read(batch.Curvature).Values;
        Assert.All(curvatures, curvature => Assert.InRange(curvature, 0, double.MaxValue));
        foreach (var (i, one) in cases.Index())
        {
            bool hasConstant = one.IsExact && (one.Lower != 0 || first.Zeros == RowForm.OnePart);
            double density = densities[i] / Weight + (hasConstant ? family.LogConstant(one.Lower, one.Shape) : 0);
            Check.Close(one.Density, density, 1e-9, $"The density of {one}");

            // A censored measurement's derivatives, and all those in ln φ, are differences.
            Check.Close(one.Score, scores[i] / Weight, one.IsExact || family.IsDiscrete ? 1e-7 : 1e-4, $"The score of {one}");
            Check.Close(one.DispersionScore, scores[^(count - i)] / Weight, 1e-5, $"The dispersion's score of {one}");
            if (first.Zeros != RowForm.OnePart)
            {
                Check.Close(one.PresenceScore, scores[count + i] / Weight, 1e-9, $"The presence's score of {one}");
            }
            else if (!Expected.Contains(family.Name) || !(one.IsExact || family.IsDiscrete))
            {
                double scale = Math.Max(1, 1e-3 * one.Score * one.Score);
                Check.Close(Math.Max(0, one.Curvature) / scale, curvatures[i] / Weight / scale, 1e-3, $"The curvature of {one}");
            }
        }
    }

    private sealed record Case(
        string Name,
        int Zeros,
        double Shape,
        double Lower,
        double Upper,
        double Eta,
        double Presence,
        double LogPhi,
        double Density,
        double Score,
        double PresenceScore,
        double DispersionScore,
        double Curvature)
    {
        public bool IsExact => Lower == Upper;

        public static Case Parse(string line)
        {
            string[] cells = line.Split(',');
            double[] v = [.. cells.Skip(2).Select(cell => double.Parse(cell, CultureInfo.InvariantCulture))];
            int zeros = Array.IndexOf(["none", "inflated", "hurdle"], cells[1]);
            return new(cells[0], zeros, v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9], v[10]);
        }
    }
}
