using System.Text.RegularExpressions;

namespace Tessera.Tests;

public sealed class ReportTests : IDisposable
{
    private const string Attack = "<script>document.title=1</script>,\"x\"";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    /// <summary>The figures are those of spdep 1.2-7's moran.test, with binary weights.</summary>
    [Fact]
    public void MoransIMatchesR()
    {
        var found = ResidualAutocorrelation.Of(
            Sids.Graph,
            [.. Sids.Data.Numbers("sids79").Zip(Sids.Data.Numbers("births79"), (y, n) => y / n)]
        )!;
        Check.Close([0.110676875793, -0.010101010101, 0.0243685130661], [found.MoransI, found.Expected, found.PValue], 1e-9);
    }

    [Fact]
    public void TheChecksTellAPoorModelFromAGoodOne()
    {
        RegressionFit poor = Regression.Fit(Sids.Model("1") with { Id = "id" }, Sids.Data, Sids.Graph, Sids.Quick),
            good = Sids.Fit("nonwhite74 + moran(id, rank=30, sd=halfnormal(sd=1))");
        Assert.InRange(poor.Response.Autocorrelation!.PValue, 0, 0.001);
        Assert.True(poor.Response.PredictiveCheck.Statistics[^1].IsSurprising);
        Assert.InRange(good.Response.Autocorrelation!.PValue, 0.05, 1);
        Assert.DoesNotContain(good.Response.PredictiveCheck.Statistics, statistic => statistic.IsSurprising);
    }

    [Fact]
    public void UsersTextStaysText()
    {
        FitAwkwardNames();
        string report = File.ReadAllText(scratch["run/report.html"]);
        Assert.DoesNotContain("<script", report, StringComparison.Ordinal);
        Assert.Contains("&lt;script&gt;", report, StringComparison.Ordinal);
        Assert.DoesNotMatch(@"(src|href)=""(?!#)|url\(|@import", report);

        string effects = Assert.Single(Directory.GetFiles(scratch["run/effects"]));
        Assert.All([scratch["run/summary.csv"], scratch["run/draws-1.csv"], scratch["run/fitted.csv"], effects], path =>
        {
            Assert.Contains("\"'=<script>", File.ReadAllText(path), StringComparison.Ordinal);
            Assert.DoesNotMatch("(?m)(^|,)\"?=", File.ReadAllText(path));
        });
        Assert.Equal(["Intercept", $"={Attack}", $"../{Attack}.precision"], TableFile.Read(scratch["run/summary.csv"]).Text("parameter"));
        Assert.Equal($"={Attack}37009", TableFile.Read(scratch["run/fitted.csv"]).Text("id")[0]);
        Assert.Equal($"={Attack}37009", TableFile.Read(effects).Text("id")[0]);
    }

    [Fact]
    public void FittedValuesAsGeoJsonAreTheSameMapAndTheSameNumbers()
    {
        var fit = FitAwkwardNames();
        var map = TableFile.Read(scratch["run/fitted.geojson"]);
        Assert.Equal(fit.Fitted.Text("id"), map.Text("id"));
        Assert.Equal(fit.Fitted.Numbers("exceedance"), map.Numbers("exceedance"));
        Assert.Equal(
            GraphFileTests.EdgesOf(fit.State.Graph!),
            GraphFileTests.EdgesOf(GraphFile.FromPolygons(map, new() { IdField = "id" })!)
        );
    }

    [Fact]
    public void TheVerdictComesFirstAndIsPlain()
    {
        Sids.Fit("1", options: Sids.Quick with { Draws = 20 }).WriteReport(scratch["short.html"]);
        Assert.Equal(
            "The chains have not converged. Do not rely on this page.",
            Regex.Match(File.ReadAllText(scratch["short.html"]), "<h2>(.*?)</h2>").Groups[1].Value
        );
    }

    /// <summary>A page of the test's own frames the report, and asks the browser what it drew.</summary>
    [SkippableFact]
    public void ABrowserDrawsTheMapsAndRunsNothing()
    {
        string browser = Places.Program("chromium", "chromium-browser", "google-chrome");
        FitAwkwardNames();
        string probe = scratch.Write("probe.html", """
            <iframe src="run/report.html" width="1100" height="900" onload="
              const page = this.contentDocument, all = query => [...page.querySelectorAll(query)];
              const drawn = query => all(query).filter(one => one.getBoundingClientRect().width > 5 && one.getBoundingClientRect().height > 5);
              document.body.textContent = [
                'title', page.title, 'scripts', page.scripts.length, 'requests', this.contentWindow.performance.getEntriesByType('resource').length,
                'sections', all('section').map(one => one.id), 'areas', drawn('.map use').length,
                'colours', new Set(all('.map:first-child use').map(one => getComputedStyle(one).fill)).size,
                'traces', drawn('#traces polyline').length, 'overflow', page.documentElement.scrollWidth > 1100].join(' ')"></iframe>
            """
        );
        var shown = ChildProcess.Run(
            browser,
            [
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--host-resolver-rules=MAP * ~NOTFOUND",
                "--allow-file-access-from-files",
                $"--user-data-dir={scratch["profile"]}",
                .. Environment.IsPrivilegedProcess ? new[] { "--no-sandbox" } : [],
                "--dump-dom",
                new Uri(probe).AbsoluteUri,
            ]
        );
        Assert.Contains(
            "title sids74: Tessera report scripts 0 requests 0 sections verdict,estimates,maps,checks,traces,model areas 300 colours 6 traces 12 overflow false",
            shown.Output,
            StringComparison.Ordinal);
    }

    private RegressionFit FitAwkwardNames()
    {
        var map = TableFile.Read(Places.Example("ncsids.geojson"));
        var graph = GraphFile.FromPolygons(map.With("id", map.Text("id").Select(id => $"={Attack}{id}")), new() { IdField = "id" });
        var data = Sids
            .Data.With("id", Sids.Data.Text("id").Select(id => $"={Attack}{id}"))
            .With($"={Attack}", Sids.Data.Numbers("nonwhite74"));
        return Regression.Fit(
            Sids.Model($"`={Attack}` + moran(id, name=`../{Attack}`)"),
            data,
            graph,
            Sids.Quick with
            {
                Folder = scratch["run"],
            }
        );
    }
}
