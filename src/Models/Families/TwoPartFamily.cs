using Tessera.Models.Priors;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Families;

/// <summary>Another family, with a part for zeros: see <see cref="RowForm.Zeros"/>. Its members describe that other family.</summary>
internal sealed class TwoPartFamily(int zeros, Family present) : Family
{
    public override string Name => $"{(zeros == RowForm.Hurdle ? "hurdle" : "zero-inflated")}-{present.Name}";

    public override string Link => present.Link;

    /// <summary>The family of a response that is present.</summary>
    public Family Present => present;

    internal override Likelihood Likelihood => present.Likelihood;

    internal override int Zeros => zeros;

    internal override bool IsDiscrete => present.IsDiscrete;

    internal override bool HasExactZeros => true;

    internal override double DispersionSlope => present.DispersionSlope;

    internal override string? Problem(double y, double trials) => y == 0 ? null : present.Problem(y, trials);

    internal override double LogConstant(double y, double trials) => y == 0 ? 0 : present.LogConstant(y, trials);

    internal override double StartingPredictor(double y, double trials) => present.StartingPredictor(y, trials);

    /// <summary>A zero says nothing of a measurement's size, and starts at the others' average.</summary>
    internal override double[] StartingPredictors(Observations data)
    {
        double[] starts = present.StartingPredictors(data);
        double average = starts.Where(double.IsFinite).DefaultIfEmpty().Average();
        return Array.ConvertAll(starts, start => double.IsFinite(start) ? start : average);
    }

    internal override double OverallRate(Observations data) => present.OverallRate(data);

    internal override double Variance(double mean, double trials, double dispersion) => present.Variance(mean, trials, dispersion);

    internal override double Draw(Random random, double mean, double trials, double dispersion) =>
        zeros == RowForm.Hurdle ? present.DrawPositive(random, mean, dispersion) : present.Draw(random, mean, trials, dispersion);

    internal override ModelHyperparameter? Dispersion(Prior? prior, PredictorUnits units)
    {
        if (present.DispersionSlope == 0)
        {
            return base.Dispersion(prior, units);
        }

        var own = present.Dispersion(prior, units)!;
        string name = Name + own.Name[present.Name.Length..];
        return own with { Name = name, PriorText = own.PriorText.Replace(own.Name, name, StringComparison.Ordinal) };
    }
}
