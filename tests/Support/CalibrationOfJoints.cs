using MathNet.Numerics.Distributions;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Values = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace Tessera.Tests;

/// <summary>
/// Simulation-based calibration of joint models, from their priors in dense algebra. It shares only a Moran basis with the
/// product.
/// </summary>
internal static class CalibrationOfJoints
{
    private const int Areas = 6, Rows = 2 * Areas;
    private const double Mean = 0.3, Sd = 0.7, Freedom = 6, Scale = 1.5;
    private const string Wishart = "df=6, scale=1.5";

    private static readonly string[] Ids = [.. Enumerable.Range(1, Areas).Select(area => $"{area}")];

    /// <summary>Decomposable, with each node's later neighbours all linked; and with an island.</summary>
    private static readonly Graph Strip = new(Ids, [(0, 1), (1, 2), (1, 3), (2, 3), (3, 4)]),
        Ladder = new(Ids, [(0, 1), (2, 3), (4, 5), (0, 2), (2, 4), (1, 3), (3, 5)]);
    private static readonly Graph Chain = new(["a", "b", "c"], [(0, 1), (1, 2)]);

    private static readonly Dictionary<string, (string Families, string? Term, Graph Map, Func<Random, int, Prior> Draw)> Designs = new()
    {
        ["moran"] = (
            "binomial,gaussian,binomial",
            "moran(id, rank=2, restricted=false, scale=1)",
            Ladder,
            (random, count) => HuangWand(random, count, isCorrelated: true)
        ),
        ["moran hurdle"] = (
            "hurdle-poisson",
            "moran(id, rank=1, scale=1)",
            Ladder,
            (random, count) => HuangWand(random, count, isCorrelated: true)
        ),
        ["moran independent"] = (
            "zero-inflated-poisson",
            "moran(id, rank=1, scale=1, correlated=false)",
            Ladder,
            (random, count) => HuangWand(random, count, isCorrelated: false)
        ),
        ["no term"] = ("zero-inflated-poisson,negative-binomial", null, Ladder, (_, _) => new(null, [])),
        ["separable"] = ("poisson,binomial,poisson", $"mcar(id, {Wishart})", Strip, (random, count) => Separable(random, Complete(count))),
        ["separable on a chain"] = ("poisson,binomial,poisson", $"mcar(id, {Wishart})", Strip, (random, _) => Separable(random, Chain)),
        ["heterogeneous"] = ("poisson,binomial", $"mcar(id, model=heterogeneous, spatial_df=5, {Wishart})", Strip, Heterogeneous),
        ["multifold"] = (
            "poisson,binomial",
            $"mcar(id, model=multifold, {Wishart})",
            Ladder,
            (random, _) => Multifold(random, [1, 1, 1, 1])
        ),
        ["multifold, whole region"] = (
            "binomial,binomial",
            $"mcar(id, model=multifold, region=whole, {Wishart})",
            Ladder,
            (random, _) => Multifold(random, [2.5, 2.5, 5, 2.5])
        ),
    };

    /// <summary>Some of those again: with groups in every predictor, beside any joint term; or on another route.</summary>
    private static readonly Dictionary<string, (string Design, bool HasGroups, Route Route)> Variants = new()
    {
        ["groups"] = ("no term", true, Route.Auto),
        ["groups, moran hurdle"] = ("moran hurdle", true, Route.Kronecker),
        ["groups, moran"] = ("moran", true, Route.Kronecker),
        ["groups, heterogeneous"] = ("heterogeneous", true, Route.Auto),
        ["groups, separable on krylov"] = ("separable", true, Route.Krylov),
        ["moran on sparse"] = ("moran", false, Route.Sparse),
        ["moran independent on sparse"] = ("moran independent", false, Route.Sparse),
    };

    public static IEnumerable<string> Names => Designs.Keys.Concat(Variants.Keys);

    public static List<(string Name, double Bias, double Spread)> Run(string name, int replicates)
    {
        var (design, hasGroups, route) = Variants.GetValueOrDefault(name, (name, false, Route.Auto));
        var (families, term, map, drawPrior) = Designs[design];
        Term[] own = hasGroups ? [new IidTerm("g") { Precision = Tessera.Prior.Gamma(shape: 6, rate: 1.5) }] : [];
        var model = new JointModel([.. families.Split(',').Select((family, index) => Response(Family.Parse(family), index, own))])
        {
            Term = term is null ? null : JointSyntax.Read(term, name.EndsWith("chain", StringComparison.Ordinal) ? Chain : null),
        };

        // One covariate is constant within areas, and the other is not.
        var rows = CalibrationDesigns
            .Covariates(Rows)
            .With("id", Ids.Concat(Ids))
            .With("g", Enumerable.Range(0, Rows).Select(row => $"group {row / 3}"))
            .With("w", Sample.Normals(Areas, 3).Concat(Sample.Normals(Areas, 3)));
        using var device = CpuDevice.Open(threads: 1);
        var (setting, random, ranks) = (new CompileSetting(device, map, new(), default), new Random(5), new Ranks());
        var designs = new CompiledJoint(
            model,
            model.Responses.Aggregate(
                rows,
                (table, response) => table.With(response.Response.Label, rows.Lines.Select(line => line % 2.0))
            ),
            setting
        );
        for (int replicate = 0; replicate < replicates;)
        {
            var (data, truth) = Simulate(designs, rows, drawPrior(random, designs.Parts.Length), random);

            // Leaving out data sets by their data alone leaves each posterior as it is.
            if (model.Responses.All(response => data.Numbers(response.Response.Label).All(y => Math.Abs(y) < 300)))
            {
                var compiled = new CompiledJoint(model, data, setting);
                ranks.Add(
                    compiled.ParameterNames.Prepend("log likelihood"), truth, Draws(compiled, setting, route, (ulong)replicate++), random);
            }
        }

        return ranks.Errors();
    }

    /// <summary>
    /// An exact draw, row by row of its Cholesky factor, on a graph where each node's later neighbours are all linked (Roverato
    /// 2000).
    /// </summary>
    public static Dense DecomposableWishart(Random random, Graph graph, double freedom, Dense scale)
    {
        var factor = Dense.Build.Dense(graph.NodeCount, graph.NodeCount);
        for (int node = 0; node < graph.NodeCount; node++)
        {
            int[] later = [.. graph.Neighbours(node).Where(other => other > node)];
            var among =
                later.Length == 0 ? null : Dense.Build.Dense(later.Length, later.Length, (i, j) => scale[later[i], later[j]]).Inverse();
            var with = later.Length == 0 ? null : Values.Build.Dense(later.Length, i => scale[later[i], node]);
            factor[node, node] = Math.Sqrt(
                ChiSquared.Sample(random, freedom + later.Length) / (scale[node, node] - (with?.DotProduct(among! * with) ?? 0))
            );
            foreach (
                var (i, value) in (
                    among is null
                        ? []
                        : (
                            among.Cholesky().Factor * CalibrationDesigns.StandardNormals(random, later.Length)
                            - among * with! * factor[node, node]
                        ).ToArray()
                ).Index()
            )
            {
                factor[node, later[i]] = value;
            }
        }

        return factor.TransposeThisAndMultiply(factor);
    }

    private static RegressionModel Response(Family family, int index, Term[] terms) => new($"{(char)('a' + index)}", family)
    {
        Covariates = [index == 0 ? "w" : "x"],
        Offsets = ["offset"],
        Terms = terms,
        Zero = !family.HasZeroPart ? null : new() { Covariates = ["x"], Terms = terms },
        Trials = family.HasTrials ? "trials" : null,
        CoefficientPrior = Tessera.Prior.Normal(Sd, Mean),
        DispersionPrior = family.Name is "gaussian" or "negative-binomial" ? Tessera.Prior.Gamma(6, 2) : null,
    };

    private static List<double[]> Draws(CompiledJoint compiled, CompileSetting setting, Route route, ulong seed)
    {
        var draws = ShortRun.Of(compiled, setting, new(Chains: 8, seed, Warmup: 50), draws: 40, route).Draws;
        return [.. draws.Reported.Where((_, t) => t % 10 == 9).SelectMany(reported => reported.Values.Chunk(reported.Columns))];
    }

    private static (Table Data, double[] Truth) Simulate(CompiledJoint designs, Table rows, Prior prior, Random random)
    {
        double[] field = prior.Precision is null
            ? []
            :
            [
                .. prior
                    .Precision.Cholesky()
                    .Factor.Transpose()
                    .Solve(CalibrationDesigns.StandardNormals(random, prior.Precision.RowCount)),
            ];
        double[][] fields =
        [
            .. designs.Parts.Select(
                (_, j) => field[(j * field.Length / designs.Parts.Length)..((j + 1) * field.Length / designs.Parts.Length)]
            ),
        ];
        double[][] coefficients = [.. designs.Parts.Select(_ => (Sd * CalibrationDesigns.StandardNormals(random, 2) + Mean).ToArray())];
        double[][] precisions = [.. designs.Parts.Select(part => GroupsOf(part).Select(_ => Gamma.Sample(random, 6, 1.5)).ToArray())];
        double[][] linear =
            [.. designs.Parts.Select((part, j) => part.Model.Design.Apply([.. coefficients[j], .. GroupEffects(j), .. fields[j]]))];
        List<double> truth = [0];
        foreach (var (j, (name, part)) in designs.Parts.Index())
        {
            var (family, dispersion) = (part.Model.Family, Gamma.Sample(random, 6, 2));
            truth.AddRange([.. coefficients[j], .. precisions[j]]);
            if (part.Dispersion is { } reported)
            {
                truth.Add(PlainFamily.ReportedDispersion(reported.Name, dispersion));
            }

            if (designs.Responses.Contains(part))
            {
                var drawn = linear[j]
                    .Select(
                        (eta, i) =>
                            Observe(
                                random,
                                family,
                                eta + part.Responses.Offset[i],
                                !family.HasZeroPart ? 0 : linear[j + 1][i],
                                part.Responses.Trials[i],
                                dispersion
                            )
                    )
                    .ToList();
                rows = rows.With(name, drawn.Select(row => row.Y));
                truth[0] += drawn.Select((row, i) => row.LogDensity - family.LogConstant(row.Y, part.Responses.Trials[i])).Sum();
            }
        }

        return (
            rows,
            [
                .. truth,
                .. prior.Reported,
                .. prior.ReportsFields ? [MathNet.Numerics.Statistics.Correlation.Pearson(fields[0], fields[1])] : Array.Empty<double>(),
            ]
        );

        static IEnumerable<CompiledTerm> GroupsOf(NamedPart part) => part.Model.Terms.Where(term => !term.IsJoint);

        IEnumerable<double> GroupEffects(int j) => GroupsOf(designs.Parts[j]).Zip(precisions[j])
            .SelectMany(one => CalibrationDesigns.StandardNormals(random, one.First.Effect.Size) / Math.Sqrt(one.Second));
    }

    private static (double Y, double LogDensity) Observe(
        Random random,
        Family family,
        double eta,
        double presence,
        double trials,
        double dispersion
    )
    {
        var plain = PlainFamily.Of(family);
        double mean = Math.Min(1e4, plain.InverseLink(eta)), y = plain.Draw(random, mean, trials, dispersion);
        if (!family.HasZeroPart)
        {
            return (y, plain.LogLikelihood(y, eta, trials, dispersion));
        }

        double uniform = random.NextDouble(), total = 0;
        y = Enumerable.Range(0, 400).FirstOrDefault(count => (total += PlainFamily.TwoPart(family, count, eta, presence)) > uniform, 400);
        return (y, Math.Log(PlainFamily.TwoPart(family, y, eta, presence)));
    }

    private static Dense Identity(int size) => Dense.Build.DenseIdentity(size);

    private static Graph Complete(int count) => new(Ids[..count], [.. Coupling.Pairs(count)]);

    private static Dense Car(Graph map, double rho) =>
        Dense.Build.DenseDiagonal(Areas, Areas, area => Math.Max(1, map.Degree(area))) - rho * map.Adjacency().ToMathNet();

    private static double[] Covariances(Dense precision, bool isCorrelated = true) =>
        precision.Inverse() is var sigma
            ?
            [
                .. sigma.Diagonal(),
                .. Coupling
                    .Pairs(isCorrelated ? sigma.RowCount : 0)
                    .Select(pair => sigma[pair.One, pair.Other] / Math.Sqrt(sigma[pair.One, pair.One] * sigma[pair.Other, pair.Other])),
            ]
            : [];

    private static Prior HuangWand(Random random, int count, bool isCorrelated)
    {
        var scale = Dense.Build.DenseOfDiagonalArray([.. Enumerable.Range(0, count).Select(_ => 4 * Gamma.Sample(random, 0.5, 1))]);
        var between = DecomposableWishart(random, isCorrelated ? Complete(count) : new(Ids[..count], []), 2, scale);
        return new(between.KroneckerProduct(Identity(count - 1)), Covariances(between, isCorrelated));
    }

    private static Prior Separable(Random random, Graph links)
    {
        var (between, rho) = (
            DecomposableWishart(random, links, Freedom, Scale * Scale * Identity(3)),
            ContinuousUniform.Sample(random, -1, 1)
        );
        return new(between.KroneckerProduct(Car(Strip, rho)), [.. Covariances(between), rho]);
    }

    /// <summary>As Liang has it: Ω₁₁ = 1, with zΩ G-Wishart.</summary>
    private static Prior Heterogeneous(Random random, int count)
    {
        var expanded = DecomposableWishart(random, Complete(count), Freedom, Scale * Scale * Identity(count));
        double z = expanded[0, 0];
        return new(
            (expanded / z).KroneckerProduct(DecomposableWishart(random, Strip, 5, 3 * Car(Strip, 0.9).Inverse() / z)),
            Covariances(expanded)
        );
    }

    /// <summary>Liang's equation 3, with λ₁, λ₂, ψ and φ drawn from a box until it is positive definite.</summary>
    private static Prior Multifold(Random random, double[] bounds)
    {
        double[] linkages = Array.ConvertAll(bounds, bound => ContinuousUniform.Sample(random, -bound, bound));
        Dense adjacency = Ladder.Adjacency().ToMathNet(),
            link = 1 - Identity(2);
        var m =
            Identity(2).KroneckerProduct(2 * Car(Ladder, 0) + Identity(Areas))
            - Dense.Build.DenseOfDiagonalArray(linkages[..2]).KroneckerProduct(adjacency)
            - linkages[2] * link.KroneckerProduct(Identity(Areas))
            - linkages[3] * link.KroneckerProduct(adjacency);
        if (m.Evd(MathNet.Numerics.LinearAlgebra.Symmetricity.Symmetric).EigenValues.Min(value => value.Real) <= 0)
        {
            return Multifold(random, bounds);
        }

        double[] deltas = [.. linkages[..2].Select(_ => 1 / Gamma.Sample(random, Freedom / 2, Scale * Scale / 2))];
        var root = Dense
            .Build.DenseOfDiagonalArray(Array.ConvertAll(deltas, delta => 1 / Math.Sqrt(delta)))
            .KroneckerProduct(Identity(Areas));
        return new(root * m * root, [.. deltas, .. linkages], ReportsFields: true);
    }

    /// <summary>A draw of the hyperparameters: the fields' precision, and what is reported of it.</summary>
    private sealed record Prior(Dense? Precision, double[] Reported, bool ReportsFields = false);
}
