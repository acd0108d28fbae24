using System.Text.Json;

namespace Tessera.Tests;

public sealed class RouteTests : IDisposable
{
    private static readonly FitOptions Short = Sids.Quick with { Draws = 50, Warmup = 20 };

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("nonwhite74", 1e9, Route.Dense, "few and independent")]
    [InlineData("moran(id, rank=5)", 0, Route.Dense, "few and independent")]
    [InlineData("bym2(id)", 1e9, Route.Sparse, "needs less than")]
    [InlineData("bym2(id)", 1000, Route.Krylov, "would not fit")]
    [InlineData("s(nonwhite74)", 0, Route.Sparse, "no term on a map")]
    public void ThePlanFollowsFromTheModelAndTheBudget(string effects, double budget, Route route, string reason)
    {
        using var device = CpuDevice.Open(threads: 1);
        var setting = new CompileSetting(device, Sids.Graph, new(), default);
        var latent = new CompiledRegression(Sids.Model(effects), Sids.Data, setting).ToLatent();

        var plan = new PlannedModel(latent, setting with { FactorBudget = budget }, chains: 4).Plan;

        Assert.Equal(route, plan.Route);
        Assert.Contains(reason, plan.Reason, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("bym2(id)", Route.Dense, InferenceMethod.Mcmc, "The dense route", "bym2 has no dense basis")]
    [InlineData(
        "moran(id, rank=3) + moran(id, rank=3, by=nonwhite74)", Route.Dense, InferenceMethod.Mcmc, "The dense route", "one precision")]
    [InlineData("bym2(id)", Route.Kronecker, InferenceMethod.Mcmc, "The kronecker route", "JointModel.Term")]
    [InlineData("bym2(id)", Route.Krylov, InferenceMethod.Laplace, "The krylov route", "no approximate method")]
    public void ARouteThatCannotTakeAModelSaysWhyAndWritesNothing(
        string effects, Route route, InferenceMethod method, string what, string why)
    {
        var options = new FitOptions { Device = DeviceKind.Cpu, Route = route, Method = method, Folder = scratch["run"] };

        Check.Refused(() => Sids.Fit(effects, options: options), what, why, "FitOptions.Route");

        Assert.False(Directory.Exists(scratch["run"]));
    }

    [Fact]
    public void TheRunRecordsItsRouteAndDivergences()
    {
        Run.Tessera([.. Run.Example, "--route", "krylov", "--draws", "50", "--quiet", "--out", scratch["run"]]).Succeeded();

        using var manifest = JsonDocument.Parse(File.ReadAllText(scratch["run/run.json"]));
        var root = manifest.RootElement;
        Assert.Equal(("krylov", "it was asked for"), (root.GetProperty("route").GetString(), root.GetProperty("route_reason").GetString()));
        var opened = FittedModel.Open(scratch["run"]);
        Assert.Equal((Route.Krylov, root.GetProperty("divergences").GetInt32()), (opened.Route, opened.Divergences));
    }

    /// <summary>
    /// Sparse counts in many small groups, with an sd that may be anything. The likelihood has a wall on one side of each effect and is
    /// flat on the other, so with no warm-up the steps are far too long wherever the sd is large.
    /// </summary>
    [Fact]
    public void AFunnelSampledBadlyReportsDivergences()
    {
        var data = new Table()
            .With("g", Enumerable.Range(0, 40).Select(group => $"g{group}"))
            .With("y", Enumerable.Range(0, 40).Select(group => group % 10 == 0 ? 30.0 : 0));
        var model = Formula.Parse("y ~ iid(g, sd=halfnormal(sd=30))", Family.Poisson);

        var fit = Regression.Fit(model, data, options: Sids.Quick with { Warmup = 0, Draws = 200 });

        Assert.InRange(fit.Divergences!.Value, 40, int.MaxValue);
        Assert.False(fit.Converged);
        Assert.Contains($"{fit.Divergences} divergent transitions", fit.Warnings[0], StringComparison.Ordinal);
        Assert.Equal(0, Sids.Fit("bym2(id)", options: Short).Divergences);
    }

    /// <summary>The last is the Kronecker route with terms of the predictors' own.</summary>
    [Theory]
    [InlineData(null, Route.Krylov)]
    [InlineData("mcar(id)", Route.Sparse)]
    [InlineData("mcar(id, model=multifold)", Route.Auto)]
    public void AStoppedRunOfSeveralPredictorsResumesOnItsRouteToTheSameDraws(string? term, Route route)
    {
        RegressionModel[] responses =
        [
            Sids.Model("icar(id)") with { Family = Family.ZeroInflatedPoisson, Zero = Formula.ParseZero("~ s(nonwhite74, knots=4)") },
            Formula.Parse("sids79 ~ offset(log(births79))", Family.NegativeBinomial),
        ];
        var model = new JointModel(responses) { Term = term is null ? null : Formula.ParseJoint(term) };
        var options = Short with { Route = route, Chains = 2 };
        using var stop = new CancellationTokenSource();
        var watcher = new Watcher(step => (step is { Stage: FitStage.Sampling, Done: > 0 } ? stop : null)?.Cancel());
        Assert.Throws<OperationCanceledException>(
            () => JointRegression.Fit(model, Sids.Data, Sids.Graph, options with { Folder = scratch["run"] }, watcher, stop.Token));

        var resumed = (JointFit)FittedModel.Resume(scratch["run"]);

        var whole = JointRegression.Fit(model, Sids.Data, Sids.Graph, options);
        Assert.Equal(whole.Parameters.SelectMany(one => one.AllDraws), resumed.Parameters.SelectMany(one => one.AllDraws));
        Assert.Equal((whole.Route, whole.Divergences), (resumed.Route, resumed.Divergences));
    }
}
