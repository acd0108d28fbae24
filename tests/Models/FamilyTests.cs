namespace Tessera.Tests;

/// <summary>The ordinal family, and a host app's own.</summary>
public sealed class FamilyTests : IDisposable
{
    private static readonly Table Grades = new Table()
        .With("x", Sample.Normals(300, 1))
        .With(
            "y",
            Sample
                .Normals(300, 1)
                .Zip(Sample.Normals(300, 2), (x, noise) => x + 1.7 * noise)
                .Select(latent =>
                    latent < -1 ? 1.0
                    : latent < 0.5 ? 2
                    : latent < 2 ? 4
                    : 5
                )
        );

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [SkippableTheory]
    [InlineData(InferenceMethod.Mcmc)]
    [InlineData(InferenceMethod.Laplace)]
    public void AnOrdinalFitIsNearRsPolr(InferenceMethod method)
    {
        TableFile.Write(Grades, scratch["grades.csv"]);
        string script =
            $"f <- MASS::polr(factor(y) ~ x, read.csv('{scratch["grades.csv"]}')); cat(f$zeta, coef(f), AIC(f), fitted(f)[1, ])";
        double[] polr = Array.ConvertAll(ChildProcess.Run(Places.Program("Rscript"), "-e", script).Output.Split(' '), Column.ParseNumber);

        var fit = Regression.Fit(Formula.Parse("y ~ x", Family.Ordinal), Grades, null, Sids.Quick with { Method = method });

        // The posterior mean and the maximum of the likelihood differ by a fraction of an sd.
        Assert.Equal(["ordinal.cut1", "ordinal.cut2", "ordinal.cut3", "x"], fit.Parameters.Select(parameter => parameter.Name));
        Assert.All(
            fit.Parameters.Zip(polr),
            pair => Check.WithinErrors(pair.Second, pair.First.Mean, pair.First.Sd, pair.First.Name, errors: 0.25)
        );
        Assert.InRange(fit.Criteria.Dic - polr[4], -0.6, 0.6);
        Assert.InRange(fit.Criteria.Waic - polr[4], -1, 1);
        Check.Close(polr[5..], new[] { 1, 2, 4, 5 }.Select(value => fit.Predict(Grades).Numbers($"prob_{value}")[0]), 0.005);
        Assert.DoesNotContain(fit.Response.PredictiveCheck.Statistics, statistic => statistic.IsSurprising);
    }

    [Theory]
    [InlineData("picar(x, w, rank=8)", InferenceMethod.Mcmc)]
    [InlineData("s(w, knots=5)", InferenceMethod.Mcmc)]
    [InlineData("w", InferenceMethod.Laplace)]
    public void ACategoryWithOneResponseConverges(string term, InferenceMethod method)
    {
        var fit = Regression.Fit(
            Formula.Parse($"y ~ x + {term}", Family.Ordinal),
            Grades.With("w", Sample.Normals(300, 3)).With("y", 7, "3"),
            null,
            Sids.Quick with
            {
                Draws = 1000,
                Method = method,
            }
        );

        Assert.True(fit.Converged, string.Concat(fit.Warnings));
        Assert.All(fit["ordinal.cut2"].AllDraws.Zip(fit["ordinal.cut3"].AllDraws), cuts => Assert.True(cuts.First < cuts.Second));
    }

    [Theory]
    [InlineData("2.5", "is not a whole number")]
    [InlineData("good", "is not a number")]
    public void BadCategoriesAreRefused(string cell, string phrase) =>
        Check.Refused(() => Regression.Fit(Formula.Parse("y ~ x", Family.Ordinal), Grades.With("y", 3, cell)), "row 4", phrase);

    [SkippableTheory]
    [InlineData(DeviceKind.Cuda, "cuda", "picar(x, w, rank=2, vertices=50, buffer=2, sd=halfnormal(sd=1))")]
    [InlineData(DeviceKind.Cuda, "cuda", "gp(x, w, sd=halfnormal(sd=1), range=gamma(shape=9, rate=9))")]
    [InlineData(DeviceKind.IlgpuCpu, "ilgpu-cpu", "w")]
    public void ACustomFamilyFitsOnAnAccelerator(DeviceKind kind, string name, string term)
    {
        using var driver = TestDevices.Require(kind);
        var data = new Table()
            .With("x", Sample.Normals(12, 1))
            .With("w", Sample.Normals(12, 2))
            .With("y", Sample.Normals(12, 3).Select(Math.Exp));
        var model = Formula.Parse($"y ~ {term}", PlainFamily.Custom) with { DispersionPrior = Prior.Gamma(shape: 30, rate: 30) };

        var (cpu, fit) = (
            Regression.Fit(model, data, null, Sids.Quick),
            Regression.Fit(
                model,
                data,
                null,
                new()
                {
                    Chains = 2,
                    Draws = 150,
                    Warmup = 30,
                    Device = kind,
                }
            )
        );

        Assert.StartsWith(name, fit.Device, StringComparison.Ordinal);
        Assert.All(
            cpu.Parameters.Zip(fit.Parameters),
            pair => Check.WithinErrors(pair.First.Mean, pair.Second.Mean, double.Hypot(pair.First.Mcse, pair.Second.Mcse), pair.First.Name)
        );
    }

    [Fact]
    public void ARunOfACustomFamilyOpensOnlyWhereTheFamilyIsKnown()
    {
        var fit = Regression.Fit(Formula.Parse("y ~ x", PlainFamily.Custom), Grades, null, Sids.Quick with { Folder = scratch["run"] });

        Assert.Equal(fit.Fitted.Numbers("mean"), Regression.Open(scratch["run"]).Fitted.Numbers("mean"));
        Assert.DoesNotContain("NaN", File.ReadAllText(scratch["run/report.html"]), StringComparison.Ordinal);
        var tool = ChildProcess.Run(ChildProcess.Dotnet, typeof(Cli.Tool).Assembly.Location, "report", scratch["run"]);
        Assert.Equal(2, tool.ExitCode);
        Assert.Contains("is defined by a host app", tool.Error, StringComparison.Ordinal);
        Check.Refused(() => Regression.Fit(fit.Model, Grades.With("y", 1, "-2")), "row 2", "no finite density");
    }
}
