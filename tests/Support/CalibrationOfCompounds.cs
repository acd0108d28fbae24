using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using Tessera.Models.Preparation;
using Gamma = MathNet.Numerics.Distributions.Gamma;
using Gaussian = MathNet.Numerics.Distributions.Normal;

namespace Tessera.Tests;

/// <summary>
/// Calibration of models with zeros, shapes, weights, censoring, known errors, a modelled dispersion, shared terms or terms by a factor.
/// Each design draws its parameters under the names that the fit reports, and its data without the product.
/// </summary>
internal sealed class CalibrationOfCompounds(Random random)
{
    private const double Mean = 0.2, Sd = 0.6;
    private static readonly Table Rows = TermDesigns.Rows;
    private static readonly string Icar = TermDesigns.FormulaOf("icar");
    private static readonly Func<Random, (Vector<double> Effect, double[] Hypers)> DrawIcar = TermDesigns.PriorOf("icar");
    private static readonly Func<Random, (Vector<double> Effect, double[] Hypers)> DrawIid = TermDesigns.PriorOf("iid");

    private static readonly Dictionary<string, Func<CalibrationOfCompounds, JointModel>> Designs = new()
    {
        ["zero-inflated negative binomial"] = one => one.TwoParts(Family.ZeroInflatedNegativeBinomial),
        ["hurdle negative binomial"] = one => one.TwoParts(Family.HurdleNegativeBinomial),
        ["hurdle gamma"] = one => one.TwoParts(Family.HurdleGamma),
        ["hurdle lognormal"] = one => one.TwoParts(Family.HurdleLognormal),
        ["suppressed zero-inflated counts"] = one => one.Suppressed(one.TwoParts(Family.ZeroInflatedPoisson)),
        ["tweedie"] = one => one.Tweedie(),
        ["estimated t"] = one => one.HeavyTails(),
        ["censored weibull"] = one => one.Censored(Family.Weibull, 0.6, 1, 1.5),
        ["censored gamma"] = one => one.Censored(Family.Gamma, 0.6, 1, 1.5),
        ["censored negative binomial"] = one => one.Censored(Family.NegativeBinomial, 0, 2, 3),
        ["weights"] = one => one.Weighted(),
        ["known errors"] = one => one.KnownErrors(),
        ["modelled sd"] = one => one.Dispersed(Family.Gaussian),
        ["modelled size"] = one => one.Dispersed(Family.NegativeBinomial),
        ["shared between responses"] = one => one.Shared(),
        ["shared with the zeros"] = one => one.SharedWithZeros(),
        ["by a factor"] = one => one.ByFactor(),
        ["three correlated effects"] = one => one.ThreeCorrelated(),
    };

    private readonly Dictionary<string, double> truth = [];
    private Table data = Rows;

    public static IEnumerable<string> Names => Designs.Keys;

    /// <summary>One model of a design, with data from its prior.</summary>
    public static (JointModel Model, Table Data) Example(string design, int seed)
    {
        var one = new CalibrationOfCompounds(new(seed));
        return (Designs[design](one), one.data);
    }

    /// <summary>See <see cref="Ranks.Errors"/>.</summary>
    public static List<(string Name, double Bias, double Spread)> Run(string design, int replicates, Route route = Route.Auto)
    {
        using var device = CpuDevice.Open(threads: 1);
        var random = new Random(5);
        var ranks = new Ranks();
        Dictionary<string, Matrix[]> remembered = [];
        for (int replicate = 0; replicate < replicates; replicate++)
        {
            var one = new CalibrationOfCompounds(random);
            var model = Designs[design](one);
            var data = new FitInput(one.data, TermDesigns.Map, model.Responses, new()).Prepared().Table;
            var setting = new CompileSetting(device, TermDesigns.Map, new(), default) { Remembered = remembered };
            var compiled = new CompiledJoint(model, data, setting);
            var draws = ShortRun.Of(compiled, setting, new(Chains: 8, (ulong)replicate, Warmup: 40), draws: 24, route).Draws;
            var kept = draws.Reported.Where((_, t) => t % 4 == 3).SelectMany(reported => reported.Values.Chunk(reported.Columns));
            ranks.Add(compiled.ParameterNames, [.. compiled.ParameterNames.Select(name => one.truth[name])],
                [.. kept.Select(draw => draw[1..])], random);
        }

        return ranks.Errors();
    }

    private static RegressionModel Model(string formula, Family family) => Formula.Parse(formula, family) with
    {
        CoefficientPrior = Prior.Normal(Sd, Mean),
        DispersionPrior = family.HasDispersion ? Prior.Gamma(shape: 6, rate: 2) : null,
    };

    private static Vector<double> Column(string name) => Vector<double>.Build.DenseOfEnumerable(Rows.Numbers(name));

    private double Coefficient(string name) => truth[name] = Gaussian.Sample(random, Mean, Sd);

    /// <summary>An intercept and a slope in x.</summary>
    private Vector<double> Line(string prefix = "") => Coefficient($"{prefix}Intercept") + Coefficient($"{prefix}x") * Column("x");

    private Vector<double> Effect(string name, Func<Random, (Vector<double> Effect, double[] Hypers)> draw)
    {
        var (effect, hypers) = draw(random);
        truth[$"{name}.precision"] = hypers[0];
        return effect;
    }

    private double Dispersion(Family family)
    {
        double dispersion = Gamma.Sample(random, 6, 2);
        if (family.AnyDispersion(new(1, 1)) is { Name: var name })
        {
            truth[name] = family == Family.Tweedie ? 1 / dispersion : PlainFamily.ReportedDispersion(name, dispersion);
        }

        return dispersion;
    }

    private double Draw(Family family, double eta, double dispersion, double shape = 1) =>
        PlainFamily.Of(family).Draw(random, PlainFamily.Of(family).InverseLink(eta), shape, dispersion);

    private double DrawTwoParts(Family family, double eta, double presence, double dispersion)
    {
        if (random.NextDouble() > SpecialFunctions.Logistic(presence))
        {
            return 0;
        }

        double y = Draw(family, eta, dispersion);
        while (y == 0 && family.Zeros == RowForm.Hurdle)
        {
            y = Draw(family, eta, dispersion);
        }

        return y;
    }

    private JointModel With(IEnumerable<double> y, RegressionModel model)
    {
        data = data.With("y", y);
        return new([model]);
    }

    private JointModel TwoParts(Family family)
    {
        var eta = Line() + Effect("icar", DrawIcar);
        var presence = Line("presence.");
        double dispersion = Dispersion(family);
        return With(
            eta.Zip(presence, (value, odds) => DrawTwoParts(family, value, odds, dispersion)),
            Model($"y ~ x + {Icar}", family) with { Zero = Formula.ParseZero("~ x") });
    }

    private JointModel Suppressed(JointModel model)
    {
        data = data.With("y", data.Numbers("y").Select((y, row) => row % 2 == 0 && y < 3 ? "0-2" : y > 5 ? "6+" : $"{y}"));
        return model;
    }

    private JointModel Tweedie()
    {
        var eta = Line() + Effect("icar", DrawIcar);
        double dispersion = Dispersion(Family.Tweedie);
        double power = truth["tweedie.power"] = 1.01 + 0.98 * Beta.Sample(random, 2, 2);
        return With(eta.Select(value => Draw(Family.Tweedie, value, dispersion, power)), Model($"y ~ x + {Icar}", Family.Tweedie));
    }

    private JointModel HeavyTails()
    {
        var eta = Line() + Effect("icar", DrawIcar);
        double scale = 1 / Math.Sqrt(Dispersion(Family.StudentTEstimated));
        double freedom = truth["student-t.df"] = 2 + Gamma.Sample(random, 2, 0.1);
        return With(
            eta.Select(value => StudentT.Sample(random, value, scale, freedom)), Model($"y ~ x + {Icar}", Family.StudentTEstimated));
    }

    /// <summary>Two rows in three are known only to be at most one value, between that and a second, or above a third.</summary>
    private JointModel Censored(Family family, double low, double middle, double high)
    {
        var eta = Line() + Effect("icar", DrawIcar);
        double dispersion = Dispersion(family);
        var seen = eta.Select((value, row) => Seen(Draw(family, value, dispersion), row)).ToList();
        data = data.With("code", seen.Select(one => one.Code)).With("end", seen.Select(_ => middle));
        return With(seen.Select(one => one.Y), Model($"y ~ x + {Icar}", family) with { Censored = "code", Upper = "end" });

        (double Y, string Code) Seen(double y, int row) => y switch
        {
            _ when row % 3 == 0 => (y, "none"),
            _ when y <= low => (low, "left"),
            _ when y <= middle => (low, "interval"),
            _ when y > high => (high, "right"),
            _ => (y, "none"),
        };
    }

    /// <summary>Three trials at a row are written as a row of ones and one of zeros, with their counts as weights.</summary>
    private JointModel Weighted()
    {
        var eta = Line() + Effect("icar", DrawIcar);
        double[] ones = [.. eta.Select(value => Draw(Family.Binomial, value, dispersion: 1, shape: 3))];
        data = Rows.SelectRows([.. Rows.RowsWhere(_ => true), .. Rows.RowsWhere(_ => true)])
            .With("n", [.. ones, .. ones.Select(y => 3 - y)]);
        return With(
            [.. ones.Select(_ => 1.0), .. ones.Select(_ => 0.0)], Model($"y ~ x + {Icar}", Family.Bernoulli) with { Weights = "n" });
    }

    private JointModel KnownErrors()
    {
        var eta = Line() + Effect("icar", DrawIcar);
        var errors = Column("trials") / 5;
        data = data.With("se", errors);
        return With(
            eta.Zip(errors, (value, error) => Gaussian.Sample(random, value, error)),
            Model($"y ~ x + {Icar}", Family.Gaussian) with { StandardErrors = "se", DispersionPrior = null });
    }

    private JointModel Dispersed(Family family)
    {
        var eta = Line() + Effect("icar", DrawIcar);
        var reported = (Line("dispersion.") + Effect("dispersion.iid", DrawIid)).PointwiseExp();
        var part = Formula.ParseDispersion($"~ x + {TermDesigns.FormulaOf("iid")}");
        return With(
            eta.Zip(reported, (value, own) => Draw(family, value, family == Family.Gaussian ? 1 / (own * own) : own)),
            Model($"y ~ x + {Icar}", family) with { Dispersion = part, DispersionPrior = Prior.Normal(Sd, Mean) });
    }

    /// <summary>The first formula shares both terms of the second.</summary>
    private JointModel Shared()
    {
        const string Scale = "scale=normal(mean=0.5, sd=0.8)";
        var map = Effect("b.icar", DrawIcar);
        var groups = Effect("b.iid", DrawIid);
        double ofMap = truth["a.icar.scale"] = Gaussian.Sample(random, 0.5, 0.8);
        double ofGroups = truth["a.iid.scale"] = Gaussian.Sample(random, 0.5, 0.8);
        data = data
            .With("a", (Line("a.") + ofMap * map + ofGroups * groups).Select(eta => Draw(Family.Poisson, eta, dispersion: 1)))
            .With("b", (Line("b.") + map + groups).Select(eta => Draw(Family.Poisson, eta, dispersion: 1)));
        return new(
        [
            Model($"a ~ x + shared(icar, {Scale}) + shared(iid, {Scale})", Family.Poisson),
            Model($"b ~ x + {Icar} + {TermDesigns.FormulaOf("iid")}", Family.Poisson),
        ]);
    }

    private JointModel SharedWithZeros()
    {
        var family = Family.ZeroInflatedPoisson;
        var map = Effect("icar", DrawIcar);
        double scale = truth["presence.icar.scale"] = Gaussian.Sample(random, 0, 2);
        return With(
            (Line() + map).Zip(Line("presence.") + scale * map, (eta, odds) => DrawTwoParts(family, eta, odds, dispersion: 1)),
            Model($"y ~ x + {Icar}", family) with { Zero = Formula.ParseZero("~ x + shared(icar)") });
    }

    /// <summary>The rows with an even number and those with an odd one each have their own walk.</summary>
    private JointModel ByFactor()
    {
        var draw = TermDesigns.PriorOf("rw1");
        var (even, first) = draw(random);
        var (odd, second) = draw(random);
        truth["rw1:half.precision"] = first[0];
        odd = odd * Math.Sqrt(second[0] / first[0]) + Coefficient("halfodd");
        return With(
            Line().Select((eta, row) => Draw(Family.Poisson, eta + (row % 2 == 0 ? even[row] : odd[row]), dispersion: 1)),
            Model($"y ~ x + {TermDesigns.FormulaOf("rw1").Replace("(t,", "(t, by=half,")}", Family.Poisson));
    }

    /// <summary>LKJ(2) is the uniform distribution over correlation matrices, thinned by their determinants.</summary>
    private JointModel ThreeCorrelated()
    {
        string[] names = ["Intercept", "x", "w"];
        Matrix<double> correlations;
        do
        {
            double[] r = [.. names.Select(_ => 2 * random.NextDouble() - 1)];
            correlations = Matrix<double>.Build.DenseOfRowArrays([1, r[0], r[1]], [r[0], 1, r[2]], [r[1], r[2], 1]);
        }
        while (!(random.NextDouble() < correlations.Determinant()));

        foreach (var (j, name) in names.Index())
        {
            truth[$"pair.sd.{name}"] = Math.Abs(Gaussian.Sample(random, 0, 0.6));
            Enumerable.Range(0, j).ToList().ForEach(k => truth[$"pair.correlation.{names[k]}.{name}"] = correlations[j, k]);
        }

        var sds = Matrix<double>.Build.DenseOfDiagonalArray([.. names.Select(name => truth[$"pair.sd.{name}"])]);
        var effects = sds * correlations.Cholesky().Factor * Matrix<double>.Build.Dense(3, 4, (_, _) => Gaussian.Sample(random, 0, 1));
        var (x, w, pair) = (Column("x"), Column("w"), Column("pair"));
        var eta = (Line() + Coefficient("w") * w)
            .Select((value, row) => value + effects.Column((int)pair[row]).Zip([1, x[row], w[row]], (a, b) => a * b).Sum());
        double dispersion = Dispersion(Family.Gaussian);
        return With(
            eta.Select(value => Draw(Family.Gaussian, value, dispersion)),
            Model("y ~ x + w + correlated(1 + x + w | pair, sd=halfnormal(sd=0.6))", Family.Gaussian));
    }
}
