using MathNet.Numerics;
using MathNet.Numerics.Distributions;
using static Tessera.Tests.CalibrationOfPoints;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Values = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace Tessera.Tests;

/// <summary>
/// Each term's prior as the manual states it, in dense algebra that shares nothing with the product. The map has two
/// pieces and an island, and the times are unevenly spaced.
/// </summary>
internal static class TermDesigns
{
    private const int Areas = 8, TimeCount = 4, RowCount = Areas * TimeCount;
    private const string Tau = "precision=gamma(shape=4, rate=1)";

    private static readonly double[] Times = [0, 1, 3, 4];
    public static readonly Graph Map = new(
        [.. Enumerable.Range(0, Areas).Select(i => $"{i}")],
        [(0, 1), (1, 2), (2, 0), (2, 3), (4, 5), (5, 6)]
    );

    public static readonly Table Rows = CalibrationDesigns.Covariates(RowCount)
        .With("id", Enumerable.Range(0, RowCount).Select(row => $"{row % Areas}"))
        .With("t", Enumerable.Range(0, RowCount).Select(row => 2000 + 2 * Times[row / Areas]))
        .With("month", Enumerable.Range(0, RowCount).Select(row => 1.0 + row / 4))
        .With("pair", Enumerable.Range(0, RowCount).Select(row => (double)(row % Areas / 2)))
        .With("v", Sample.Normals(RowCount, 3))
        .With("half", Enumerable.Range(0, RowCount).Select(row => row % 2 == 0 ? "even" : "odd"))
        .With("w", Sample.Normals(RowCount, 4));

    private static readonly Dense ByArea = Build(RowCount, Areas, (row, area) => row % Areas == area ? 1 : 0);
    private static readonly Dense ByTime = Build(RowCount, TimeCount, (row, time) => row / Areas == time ? 1 : 0);
    private static readonly Dense Pieces = Build(2, Areas, (piece, area) => area < 7 && area / 4 == piece ? 1 : 0);
    private static readonly Dense Degrees = Build(Areas, Areas, (i, j) => i == j ? Math.Max(1, Map.Degree(i)) : 0);
    private static readonly Dense Space = Degrees - Map.Adjacency().ToMathNet();
    private static readonly Dense Walk = Gram(
        Build(
            3,
            TimeCount,
            (i, j) =>
                (
                    j == i + 1 ? 1
                    : j == i ? -1
                    : 0
                ) / Math.Sqrt(Times[i + 1] - Times[i])
        )
    );

    private static readonly Dictionary<string, Func<(string Formula, Func<Random, (Values Effect, double[] Hypers)> Draw)>> Designs = new()
    {
        ["icar"] = () => ($"icar(id, {Tau})", Scaled(ByArea * Root(Space, Pieces))),
        ["icar by x"] = () =>
            ($"icar(id, by=x, {Tau})", Scaled(Dense.Build.DenseOfDiagonalVector(Column("x")) * ByArea * Root(Space, Pieces))),
        ["rhz"] = () =>
            (
                $"rhz(id, {Tau})",
                Scaled(
                    ByArea * Root(Space, Pieces.Stack(Dense.Build.DenseOfRowVectors(Values.Build.Dense(RowCount, 1), Column("x")) * ByArea))
                )
            ),
        ["car"] = () => ($"car(id, {Tau}, rho=beta(a=3, b=1))", Proper(Degrees)),
        ["leroux"] = () => ($"leroux(id, {Tau}, rho=beta(a=3, b=1))", Proper(Identity(Areas))),
        ["bym"] = () => ($"bym(id, {Tau}, iid_{Tau})", Both(Scaled(ByArea * Root(Space, Pieces)), Scaled(ByArea))),
        ["bym2"] = () =>
            (
                "bym2(id, sd=halfnormal(sd=0.7), mix=beta(a=0.5, b=0.5))",
                Bym2(random => 0.7 * Math.Abs(StandardNormal(random)), random => Beta.Sample(random, 0.5, 0.5))
            ),
        ["bym2 with pc priors"] = () =>
            (
                "bym2(id, sd=pc(u=1, alpha=0.01), mix=pc(u=0.5, alpha=0.7))",
                Bym2(random => Exponential.Sample(random, Math.Log(100)), PenalisedMix(0.5, 0.7))
            ),
        ["iid"] = () => ($"iid(id, {Tau})", Scaled(ByArea)),
        ["rw1"] = () => ($"rw1(t, {Tau})", Scaled(ByTime * Root(Walk, Ones(TimeCount)))),
        ["rw2"] = RandomWalk2,
        ["ar1"] = () => ("ar1(t, sd=halfnormal(sd=0.8), rho=beta(a=2, b=2))", Autoregressive(Column("t") / 2, least: -1)),
        ["ar1 on no grid"] = () => ("ar1(v, sd=halfnormal(sd=0.8), rho=beta(a=2, b=2))", Autoregressive(InMedianGaps("v"), least: 0)),
        ["correlated"] = () => ("correlated(1 + x | id, sd=halfnormal(sd=0.6))", Correlated(Column("x"))),
        ["seasonal"] = Seasonal,
        ["s"] = () => ($"s(v, knots=4, {Tau})", Spline(Splines("v", 4), Gram(SecondDifferences(6)), Column("v"))),
        ["te"] = Tensor,
        ["spacetime 1"] = () => ($"spacetime(id, t, type=1, {Tau})", Scaled(Identity(RowCount))),
        ["spacetime 2"] = () => ($"spacetime(id, t, type=2, {Tau})", Scaled(Root(Walk, Ones(TimeCount)).KroneckerProduct(Identity(Areas)))),
        ["spacetime 3"] = () => ($"spacetime(id, t, type=3, {Tau})", Scaled(Identity(TimeCount).KroneckerProduct(Root(Space, Pieces)))),
        ["spacetime 4"] = () =>
            ($"spacetime(id, t, type=4, {Tau})", Scaled(Root(Walk, Ones(TimeCount)).KroneckerProduct(Root(Space, Pieces)))),
        ["spacetime sum"] = () => KroneckerSum(order: 1),
        ["spacetime sum of order 2"] = () => KroneckerSum(order: 2),
        ["spacetime 2 of order 2"] = () => SmoothInteraction(type: 2, Identity(Areas)),
        ["spacetime 4 of order 2"] = () => SmoothInteraction(type: 4, Root(Space, Pieces)),
        ["picar"] = () => ($"{Picar}, {Tau})", Scaled(PicarRoot(Rows, (degrees, adjacency) => degrees - adjacency))),
        ["picar independent"] = () =>
            ($"{Picar}, prior=independent, {Tau})", Scaled(PicarRoot(Rows, (degrees, _) => Identity(degrees.RowCount)))),
        ["picar car, twice"] = VaryingPicar,
        ["picar with a nugget"] = () => (
            $"{Picar}, {Tau}, nugget=true, nugget_sd=halfnormal(sd=0.5))",
            Both(Scaled(PicarRoot(Rows, (degrees, adjacency) => degrees - adjacency)), Nugget)),
        ["gp"] = GaussianProcess,
        ["moran with rw1 and iid"] = Several,
    };

    public static IEnumerable<string> Names => Designs.Keys;

    /// <summary>One draw of a term's effect in each row, and of its hyperparameters.</summary>
    public static Func<Random, (Values Effect, double[] Hypers)> PriorOf(string name) => Designs[name]().Draw;

    public static string FormulaOf(string name) => Designs[name]().Formula;

    public static Calibration Of(string name, Family family)
    {
        var (formula, draw) = Designs[name]();
        return CalibrationDesigns.Around(
            family,
            Rows,
            Map,
            Formula.Parse($"y ~ {formula}", family).Terms,
            random => draw(random) is var (effect, hypers) ? (effect.ToArray(), hypers) : default
        );
    }

    private static Dense Build(int rows, int columns, Func<int, int, double> element) => Dense.Build.Dense(rows, columns, element);

    private static Dense Identity(int size) => Dense.Build.DenseIdentity(size);

    private static Dense Ones(int size) => Dense.Build.Dense(1, size, 1);

    private static Dense Gram(Dense matrix) => matrix.TransposeThisAndMultiply(matrix);

    private static Dense SecondDifferences(int size) => Build(size - 2, size, (i, j) => j == i + 1 ? -2 : j == i || j == i + 2 ? 1 : 0);

    private static Values Column(string name) => Values.Build.DenseOfEnumerable(Rows.Numbers(name));

    private static double StandardNormal(Random random) => MathNet.Numerics.Distributions.Normal.Sample(random, 0, 1);

    private static Values Draw(Random random, Dense root) => root * CalibrationDesigns.StandardNormals(random, root.ColumnCount);

    /// <summary>R such that Rz has the given precision on the subspace where the constraints hold.</summary>
    private static Dense Root(Dense precision, Dense? constraints = null)
    {
        var basis = constraints is null ? Identity(precision.RowCount) : Dense.Build.DenseOfColumnVectors(constraints.Kernel());
        return basis * (basis.Transpose() * precision * basis).Cholesky().Factor.Inverse().Transpose();
    }

    private static Func<Random, (Values, double[])> Scaled(Dense root) => random =>
        Gamma.Sample(random, 4, 1) is var tau ? (Draw(random, root) / Math.Sqrt(tau), [tau]) : default;

    private static Func<Random, (Values, double[])> Known(Dense root) =>
        random => (Draw(random, root) * CalibrationDesigns.CoefficientSd, []);

    private static Func<Random, (Values, double[])> Both(Func<Random, (Values, double[])> first, Func<Random, (Values, double[])> second) =>
        random => (first(random), second(random)) is var ((a, hypersA), (b, hypersB)) ? (a + b, [.. hypersA, .. hypersB]) : default;

    private static Func<Random, (Values, double[])> Proper(Dense diagonal) => random =>
    {
        double tau = Gamma.Sample(random, 4, 1), rho = Beta.Sample(random, 3, 1);
        return (Draw(random, ByArea * Root(tau * (rho * Space + (1 - rho) * diagonal))), [tau, rho]);
    };

    /// <summary>The root of the intrinsic autoregression with each piece scaled to a geometric mean variance of 1.</summary>
    private static Dense ScaledRoot()
    {
        var root = Root(Space, Pieces);
        var variances = root.RowNorms(2).PointwisePower(2);
        return root.MapIndexed(
            (area, _, value) =>
                value
                / Math.Exp(
                    Enumerable
                        .Range(0, Areas)
                        .Where(other => Map.Components.Any(nodes => nodes.Contains(area) && nodes.Contains(other)))
                        .Average(other => Math.Log(variances[other])) / 2
                )
        );
    }

    private static Func<Random, (Values, double[])> Bym2(Func<Random, double> drawSd, Func<Random, double> drawMix)
    {
        var root = ByArea * ScaledRoot();
        return random => (drawSd(random), drawMix(random)) is var (sd, mix)
            ? (sd * (Math.Sqrt(mix) * Draw(random, root) + Math.Sqrt(1 - mix) * Draw(random, ByArea)), [sd, mix])
            : default;
    }

    private static Func<Random, double> PenalisedMix(double u, double alpha)
    {
        double[] variances = [.. ScaledRoot().Svd().S.Select(value => value * value)];
        double rate = FindRoots.OfFunction(rate => Cdf(u, rate) - alpha, 0.01, 50);
        return random =>
            random.NextDouble() is var p ? MathNet.Numerics.RootFinding.Bisection.FindRoot(mix => Cdf(mix, rate) - p, 0, 1, 1e-9) : 0;

        double Distance(double mix) =>
            Math.Sqrt(Math.Max(0, variances.Sum(variance => mix * (variance - 1) - Math.Log(1 - mix + mix * variance))));

        double Cdf(double mix, double lambda) => (1 - Math.Exp(-lambda * Distance(mix))) / (1 - Math.Exp(-lambda * Distance(1)));
    }

    private static Dense Line => Build(1, TimeCount, (_, j) => (Times[j] - 2) / Math.Sqrt(10.0 / 3));

    private static Dense SmoothWalk()
    {
        var slopes = Build(3, TimeCount, (i, j) => (j == i + 1 ? 1 : j == i ? -1 : 0) / (Times[i + 1] - Times[i]));
        return Gram(Build(2, TimeCount, (i, j) => (slopes[i + 1, j] - slopes[i, j]) / Math.Sqrt((Times[i + 2] - Times[i]) / 2)));
    }

    private static Dense SmoothRoot() => Root(SmoothWalk(), Ones(TimeCount).Stack(Line));

    private static (string, Func<Random, (Values, double[])>) RandomWalk2() =>
        ($"rw2(t, {Tau})", Both(Scaled(ByTime * SmoothRoot()), Known(ByTime * Line.Transpose())));

    private static (string, Func<Random, (Values, double[])>) SmoothInteraction(int type, Dense overAreas) => (
        $"spacetime(id, t, type={type}, order=2, {Tau}, time_{Tau})",
        Both(Scaled(SmoothRoot().KroneckerProduct(overAreas)), Scaled(Line.Transpose().KroneckerProduct(overAreas))));

    private static Values InMedianGaps(string column)
    {
        double[] sorted = [.. Column(column).Order()];
        return Column(column) / MathNet.Numerics.Statistics.Statistics.Median(
            sorted.Skip(1).Zip(sorted, (later, earlier) => later - earlier));
    }

    private static Func<Random, (Values, double[])> Autoregressive(Values steps, double least) => random =>
    {
        double sd = 0.8 * Math.Abs(StandardNormal(random));
        double rho = least + (1 - least) * Beta.Sample(random, 2, 2);
        double[] distinct = [.. steps.Distinct()];
        var correlations = Build(distinct.Length, distinct.Length, (i, j) => Math.Pow(rho, Math.Abs(distinct[i] - distinct[j])));
        var byStep = Build(RowCount, distinct.Length, (row, j) => steps[row] == distinct[j] ? 1 : 0);
        return (sd * Draw(random, byStep * correlations.Cholesky().Factor), [sd, rho]);
    };

    /// <summary>Under LKJ(2), the correlation of two effects is a beta(2, 2), stretched.</summary>
    private static Func<Random, (Values, double[])> Correlated(Values slope) => random =>
    {
        double ofLevels = 0.6 * Math.Abs(StandardNormal(random));
        double ofSlopes = 0.6 * Math.Abs(StandardNormal(random));
        double rho = 2 * Beta.Sample(random, 2, 2) - 1;
        var levels = Draw(random, ByArea);
        var slopes = rho * levels + Math.Sqrt(1 - rho * rho) * Draw(random, ByArea);
        return (ofLevels * levels + ofSlopes * slopes.PointwiseMultiply(slope), [ofLevels, ofSlopes, rho]);
    };

    private static (Values, double[]) Nugget(Random random)
    {
        double sd = 0.5 * Math.Abs(StandardNormal(random));
        return (sd * Draw(random, Identity(RowCount)), [1 / (sd * sd)]);
    }

    /// <summary>The first two values, and the sums of each three, determine all eight.</summary>
    private static (string, Func<Random, (Values, double[])>) Seasonal()
    {
        var solve =
            Build(RowCount, 8, (row, month) => row / 4 == month ? 1 : 0)
            * Build(8, 8, (i, j) => j == i || (i > 1 && j < i && j > i - 3) ? 1 : 0).Inverse();
        return (
            $"seasonal(month, period=3, {Tau})",
            Both(Scaled(solve.SubMatrix(0, RowCount, 2, 6)), Known(solve.SubMatrix(0, RowCount, 0, 2)))
        );
    }

    /// <summary>Cubic B-splines by the recursion of Cox and de Boor.</summary>
    private static Dense Splines(string column, int knots)
    {
        var x = Column(column);
        return Build(RowCount, knots + 2, (row, j) => Spline(3, (x[row] - x.Min()) / (x.Max() - x.Min()) * (knots - 1) - j + 3));

        static double Spline(int degree, double at) =>
            degree == 0
                ? (at is >= 0 and < 1 ? 1 : 0)
                : (at * Spline(degree - 1, at) + (degree + 1 - at) * Spline(degree - 1, at - 1)) / degree;
    }

    private static Func<Random, (Values, double[])> Spline(Dense basis, Dense penalty, params Values[] trends)
    {
        var polynomials = Dense.Build.DenseOfColumnVectors([Values.Build.Dense(RowCount, 1), .. trends]).QR().Q * Math.Sqrt(RowCount);
        return Both(
            Scaled(basis * Root(penalty, polynomials.Transpose() * basis)),
            Known(polynomials.SubMatrix(0, RowCount, 1, trends.Length))
        );
    }

    private static (string, Func<Random, (Values, double[])>) Tensor()
    {
        Dense across = Splines("v", 2), up = Splines("w", 2), penalty = Gram(SecondDifferences(4));
        return ($"te(v, w, knots=2, {Tau})", Spline(
            Build(RowCount, 16, (row, j) => across[row, j / 4] * up[row, j % 4]),
            penalty.KroneckerProduct(Identity(4)) + Identity(4).KroneckerProduct(penalty),
            Column("v"),
            Column("w"),
            Column("v").PointwiseMultiply(Column("w"))));
    }

    private static (string, Func<Random, (Values, double[])>) KroneckerSum(int order)
    {
        string formula = $"spacetime(id, t, type=sum, order={order}, {Tau}, time_{Tau})";
        return (formula, order == 1 ? Penalised : Both(Penalised, Known(ByTime * Line.Transpose())));

        (Values, double[]) Penalised(Random random)
        {
            double space = Gamma.Sample(random, 4, 1);
            double time = Gamma.Sample(random, 4, 1);
            var walk = order == 1 ? Walk : SmoothWalk();
            var free = order == 1 ? Ones(TimeCount) : Ones(TimeCount).Stack(Line);
            var precision = space * Identity(TimeCount).KroneckerProduct(Space) + time * walk.KroneckerProduct(Identity(Areas));
            return (Draw(random, Root(precision, free.KroneckerProduct(Pieces))), [space, time]);
        }
    }

    private static (string, Func<Random, (Values, double[])>) VaryingPicar()
    {
        var root = PicarRoot(Rows, (degrees, adjacency) => degrees - 0.99 * adjacency);
        return (
            $"{Picar}, prior=car, rho=0.99, {Tau}) + {Picar}, prior=car, rho=0.99, by=x, {Tau})",
            Both(Scaled(root), Scaled(Dense.Build.DenseOfDiagonalVector(Column("x")) * root)));
    }

    /// <summary>Sixteen sites, with two rows at each.</summary>
    private static (string, Func<Random, (Values, double[])>) GaussianProcess() =>
        (
            "gp(t, pair, sd=halfnormal(sd=0.8), range=pc(u=2, alpha=0.2))",
            random =>
            {
                double sd = 0.8 * Math.Abs(StandardNormal(random)),
                    range = 1 / Exponential.Sample(random, -Math.Log(0.2) / 0.5);
                var correlations = Correlations(
                    [.. Rows.Numbers("t").Where((_, row) => row % 2 == 0)],
                    [.. Rows.Numbers("pair").Where((_, row) => row % 2 == 0)],
                    range,
                    2.5
                );
                return (
                    sd
                        * Draw(
                            random,
                            Build(RowCount, RowCount / 2, (row, site) => row / 2 == site ? 1 : 0) * correlations.Cholesky().Factor
                        ),
                    [sd, range]
                );
            }
    );

    private static (string, Func<Random, (Values, double[])>) Several()
    {
        var centring = Identity(Areas) - 1.0 / Areas;
        var pattern = (centring * Map.Adjacency().ToMathNet() * centring)
            .Evd(MathNet.Numerics.LinearAlgebra.Symmetricity.Symmetric)
            .EigenVectors.SubMatrix(0, Areas, Areas - 1, 1);
        return (
            $"moran(id, rank=1, restricted=false, {Tau}) + rw1(t, {Tau}) + iid(id, {Tau})",
            Both(
                Both(Scaled(ByArea * pattern * Root(pattern.Transpose() * Map.Laplacian().ToMathNet() * pattern)), Designs["rw1"]().Draw),
                Scaled(ByArea)
            )
        );
    }
}
