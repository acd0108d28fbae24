namespace Tessera.Tests;

/// <summary>How many predictors a combination has, and what ties them together.</summary>
internal enum Layout
{
    OneResponse,
    TwoResponses,
    Joint,
}

/// <summary>How far a route's draws are from the first route's, and which routes refused.</summary>
internal sealed record Crossing(List<(string What, double Errors)> Gaps, List<(Route Route, string Message)> Refusals);

/// <summary>
/// One term in every predictor of one family, to be fitted on every route. A second response is Poisson, and a joint term is
/// <c>mcar</c>. The data are few, so that every prior shows in the posterior.
/// </summary>
internal sealed record CalibrationOfCombinations(string Term, string FamilyName, Layout Layout)
{
    private const int Chains = 8, Draws = 250, Warmup = 100;

    private static readonly Route[] Routes = [Route.Sparse, Route.Dense, Route.Krylov, Route.Kronecker];

    public static IReadOnlyList<CalibrationOfCombinations> All { get; } =
    [
        .. from term in TermDesigns.Names
           from family in Family.Named
           from layout in Enum.GetValues<Layout>()
           select new CalibrationOfCombinations(term, $"{family.Name} {family.Link}", layout),
    ];

    /// <summary>The most errors that any of some true comparisons shows, 99 times in 100.</summary>
    public static double Limit(int comparisons) => Math.Max(4, MathNet.Numerics.Distributions.Normal.InvCDF(0, 1, 1 - 0.005 / comparisons));

    public override string ToString() => $"{Term}, {FamilyName}, {Layout}";

    /// <param name="spoil">Changes the model that every route but the first sees.</param>
    public Crossing Cross(Func<LatentModel, LatentModel>? spoil = null)
    {
        using var device = CpuDevice.Open(threads: 1);
        var setting = new CompileSetting(device, TermDesigns.Map, new(), default);
        var (model, first) = Compile(setting);
        var reference = Quantities(model, first, setting, Routes[0]);
        var crossing = new Crossing([], []);
        foreach (var route in Routes[1..])
        {
            try
            {
                var others = Quantities(new Spoilt(model, spoil ?? (latent => latent)), first, setting, route);
                crossing.Gaps.AddRange(reference.Zip(others, (one, other) => ($"{one.Name} on {route}", Gap(one.Draws, other.Draws))));
            }
            catch (TesseraInputException refusal) when (
                refusal.Message.StartsWith($"The {Planner.NameOf(route)} route", StringComparison.Ordinal))
            {
                crossing.Refusals.Add((route, refusal.Message));
            }
        }

        return crossing;
    }

    /// <summary>By the share of each between the quartiles of both, or below their median: whichever differs more.</summary>
    private static double Gap(Matrix one, Matrix other)
    {
        double[] pooled = [.. one.Values.Concat(other.Values).Order()];
        double lower = pooled[pooled.Length / 4], median = pooled[pooled.Length / 2], upper = pooled[3 * pooled.Length / 4];
        return double.MaxMagnitude(Errors(draw => draw < median), Errors(draw => draw > lower && draw < upper));

        double Errors(Predicate<double> isCounted)
        {
            Matrix first = Indicators(one), second = Indicators(other);
            return (first.Values.Average() - second.Values.Average()) / double.Hypot(
                ChainDiagnostics.MeanError(first), ChainDiagnostics.MeanError(second));

            Matrix Indicators(Matrix draws) =>
                new(draws.Rows, draws.Columns, Array.ConvertAll(draws.Values, draw => isCounted(draw) ? 1.0 : 0));
        }
    }

    /// <summary>Every parameter, and the first row's predictor.</summary>
    private static List<(string Name, Matrix Draws)> Quantities(
        ISampledModel model, CompiledRegression first, CompileSetting setting, Route route)
    {
        var draws = ShortRun.Of(model, setting, new(Chains, Seed: (ulong)route, Warmup), Draws, route).Draws;
        var row = first.Design.SelectRows([0]);
        return
        [
            .. model.ParameterNames.Select((name, j) => (name, draws.Parameter(j, Draws))),
            ("the first row", Matrix.Build(Chains, Draws, (chain, t) => row.Apply(draws.Fields[t].Row(chain))[0])),
        ];
    }

    private static double[] Responses(Family family, int seed)
    {
        var random = new Random(seed);
        var trials = TermDesigns.Rows.Numbers("trials");
        return [.. TermDesigns.Rows.Numbers("x").Select((x, row) => Draw(0.4 + 0.4 * x + 0.5 * Math.Sin(row), trials[row]))];

        double Draw(double eta, double rowTrials)
        {
            if (family == Family.Ordinal)
            {
                return Math.Clamp(Math.Round(eta + 3 * random.NextDouble()), 1, 3);
            }

            if (family.HasZeroPart && random.NextDouble() < 0.3)
            {
                return 0;
            }

            var plain = PlainFamily.Of(family);
            return plain.Draw(random, plain.InverseLink(eta), family.HasTrials ? rowTrials : family.StartingShape ?? 1, 6);
        }
    }

    private (ISampledModel Model, CompiledRegression First) Compile(CompileSetting setting)
    {
        string[] words = FamilyName.Split(' ');
        var family = Family.Parse(words[0], words[1]);
        var data = TermDesigns.Rows.With("a", Responses(family, seed: 1)).With("b", Responses(Family.Poisson, seed: 2));
        if (Layout == Layout.OneResponse && !family.HasZeroPart)
        {
            var single = new CompiledRegression(ModelOf("a", family), data, setting);
            return (single, single);
        }

        RegressionModel[] responses =
            Layout == Layout.OneResponse ? [ModelOf("a", family)] : [ModelOf("a", family), ModelOf("b", Family.Poisson)];
        var term = Layout == Layout.Joint ? Formula.ParseJoint("mcar(id, df=8, scale=1)") : null;
        var joint = new CompiledJoint(new(responses) { Term = term }, data, setting);
        return (joint, joint.Responses[0]);
    }

    private RegressionModel ModelOf(string response, Family family) =>
        Formula.Parse($"{response} ~ x + {TermDesigns.FormulaOf(Term)}", family) with
        {
            Trials = family.HasTrials ? "trials" : null,
            CoefficientPrior = Prior.Normal(sd: 1, mean: 0.2),
            DispersionPrior = family.Dispersion(null, new(1, 1)) is null ? null : Prior.Gamma(shape: 6, rate: 1),
        };

    private sealed class Spoilt(ISampledModel model, Func<LatentModel, LatentModel> spoil) : ISampledModel
    {
        public IReadOnlyList<string> ParameterNames => model.ParameterNames;

        public int DrawSize => model.DrawSize;

        public LatentModel ToLatent() => spoil(model.ToLatent());

        public void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters) =>
            model.Report(latent, hyper, parameters);
    }
}
