namespace Tessera.Tests;

public sealed class JointTests
{
    private static readonly FitOptions Short = Sids.Quick with { Draws = 100, Warmup = 40 };

    [Theory]
    [InlineData("moran(id)")]
    [InlineData("mcar(id, model=separable)")]
    [InlineData("mcar(id, model=multifold)")]
    [InlineData("mcar(id, model=heterogeneous, spatial_df=10)")]
    public void TheTwoPeriodsOfSidsConverge(string term)
    {
        var fit = JointRegression.Fit(Periods(term), Sids.Data, Sids.Graph, Sids.Quick with { Draws = null });

        Assert.Empty(fit.Warnings);
        Assert.InRange(fit[$"{fit.Model.Term!.Kind}.correlation.sids74.sids79"].Mean, 0.1, 0.95);
    }

    /// <summary>A hurdle's likelihood is a product, so with no term its zero part is a logistic regression.</summary>
    [Fact]
    public void AHurdlesZeroPartIsTheRegressionOfPresence()
    {
        var hurdle = JointRegression.Fit(
            new([Sids.Model("nonwhite74") with { Family = Family.HurdlePoisson, Zero = Formula.ParseZero("~ log(births74)") }]),
            Sids.Data,
            null,
            Sids.Quick
        );
        var presence = Regression.Fit(
            Formula.Parse("any ~ log(births74)", Family.Bernoulli),
            Sids.Data.With("any", Sids.Data.Numbers("sids74").Select(count => Math.Min(1, count))),
            null,
            Sids.Quick
        );

        Assert.All(
            presence.Parameters,
            own =>
                Check.WithinErrors(
                    own.Mean,
                    hurdle[$"presence.{own.Name}"].Mean,
                    double.Hypot(own.Mcse, hurdle[$"presence.{own.Name}"].Mcse),
                    own.Name
                )
        );
        Check.Close(presence.Fitted.Numbers("mean").Select(mean => 1 - mean), hurdle.Fitted.Numbers("prob_0"), 0.02);
        Assert.InRange(hurdle.Criteria.DicParameters, 3.3, 4.7);
    }

    [Theory]
    [InlineData("hurdle-poisson")]
    [InlineData("zero-inflated-poisson")]
    public void NewCountsHaveTheirFamilysMoments(string name)
    {
        var (family, random, at) = (Family.Parse(name), new Random(1), new Predictor(0.4, 0.3));
        var outcome = new FamilyOutcome(family, logDispersion: 0);
        double[] draws = [.. Enumerable.Range(0, 20_000).Select(_ => outcome.Draw(random, at, 1))];

        double mean = Sample.Sum(60, y => y * PlainFamily.TwoPart(family, y, 0.4, 0.3));
        Check.Close(
            [mean, Sample.Sum(60, y => (y - mean) * (y - mean) * PlainFamily.TwoPart(family, y, 0.4, 0.3))],
            [outcome.Moments(at, 1).Mean, outcome.Moments(at, 1).Variance]
        );
        foreach (int y in new[] { 0, 1, 2, 4 })
        {
            double probability = PlainFamily.TwoPart(family, y, 0.4, 0.3);
            Check.WithinErrors(
                probability,
                draws.Average(draw => draw == y ? 1 : 0),
                Math.Sqrt(probability * (1 - probability) / draws.Length),
                $"share of {y}"
            );
        }
    }

    [Fact]
    public void BasesOfDifferentDesignsAreWhiteRestrictedAndAligned()
    {
        using var device = CpuDevice.Open(threads: 1);
        var model = Periods("moran(id, rank=15)");
        model = model with { Responses = [model.Responses[0], model.Responses[1] with { Covariates = ["nonwhite79"] }] };

        var parts = new CompiledJoint(model, Sids.Data, new(device, Sids.Graph, new(), default)).Responses;

        var (first, second) = (parts[0].Design.Blocks[1].Basis!.ToMathNet(), parts[1].Design.Blocks[1].Basis!.ToMathNet());
        Check.Close(
            SparseMatrix.Identity(15).ToDense().Values,
            (second.Transpose() * Sids.Graph.Laplacian().ToMathNet() * second).ToRowMajorArray(),
            1e-8
        );
        Assert.InRange(
            (
                parts[1].Design.Blocks[0].Incidence.ToMathNet().Transpose() * parts[1].Design.Blocks[1].Incidence.ToMathNet() * second
            ).FrobeniusNorm(),
            0,
            1e-6
        );
        var overlap = first.Transpose() * second;
        Check.Close(overlap.ToRowMajorArray(), overlap.ToColumnMajorArray(), 1e-6);
        Assert.InRange(overlap.Diagonal().Min(), 0, double.MaxValue);
    }

    [Fact]
    public void AMissingResponseBorrowsFromTheOthers()
    {
        var simulation = JointSimulation.Run("joint-moran");
        var (model, truth) = (simulation.Model, simulation.Data.Numbers("c"));
        var data = simulation.Data.With("c", truth.Select((count, row) => row % 10 == 0 ? count : double.NaN));

        double together = Error(model), apart = Error(model with { Term = new JointMoranTerm("id") { Rank = 50, Correlated = false } });

        Assert.InRange(together / apart, 0, 0.9);

        double Error(JointModel fitted) =>
            JointRegression
                .Fit(fitted, data, simulation.Graph, Short with { Warmup = 150 })
                .Fitted.Numbers("c.mean")
                .Zip(truth)
                .Average(row => Math.Pow(Math.Sqrt(row.First) - Math.Sqrt(row.Second), 2));
    }

    [Fact]
    public void TheMostProbableGraphOfAChainIsThatChain()
    {
        List<double[]> columns = [Sample.Normals(500, 1)];
        Enumerable
            .Range(2, 3)
            .ToList()
            .ForEach(seed => columns.Add([.. columns[^1].Zip(Sample.Normals(500, seed), (last, noise) => 0.8 * last + noise)]));

        Assert.Equal(Matrix.Build(4, 4, (j, k) => Math.Abs(j - k) == 1 ? 1 : 0).Values, ResponseGraphs.MostProbable([.. columns]).Values);
    }

    [SkippableTheory]
    [InlineData(DeviceKind.Cuda, "cuda", "mcar(id, model=heterogeneous)")]
    [InlineData(DeviceKind.Cuda, "cuda", "moran(id, rank=1)")]
    public void AShortFitOnAnAcceleratorFollowsTheCpus(DeviceKind kind, string name, string term)
    {
        using var driver = TestDevices.Require(kind);
        var (graph, options) = (Graph.Lattice(4, 3), Sids.Quick with { Chains = 1, Draws = 10, Warmup = 0 });
        var data = new Table().With("id", graph.Ids).With("y", [0.0, 1, 0, 2, 1, 3, 0, 6, 4, 7, 5, 11]);
        var model = new JointModel([new("y", Family.HurdlePoisson)]) { Term = Formula.ParseJoint(term) };

        var (cpu, fit) = (
            JointRegression.Fit(model, data, graph, options),
            JointRegression.Fit(model, data, graph, options with { Device = kind })
        );

        Assert.StartsWith(name, fit.Device, StringComparison.Ordinal);
        Check.Close(cpu.Fitted.Numbers("mean"), fit.Fitted.Numbers("mean"), 1e-5);
    }

    internal static JointModel Periods(string term) =>
        new([Sids.Model("1"), Formula.Parse("sids79 ~ offset(log(births79))", Family.Poisson)]) { Term = Formula.ParseJoint(term) };
}
