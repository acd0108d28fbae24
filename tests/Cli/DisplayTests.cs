using System.Globalization;
using System.Text.RegularExpressions;

namespace Tessera.Tests;

public sealed class DisplayTests
{
    [Fact]
    public void TermsAreShownAsSdsWithMediansFirstAndTheSummaryKeepsItsPrecisions()
    {
        using var scratch = new Scratch();
        string[] command = [.. Run.Example, "--out", scratch["run"]];
        command[1] = "sids74 ~ offset(log(births74)) + nonwhite74 + bym(id)";
        command[^3] = "negative-binomial";

        string output = Run.Tessera(command).Succeeded().Output;

        var summary = TableFile.Read(scratch["run/summary.csv"]);
        Assert.Equal(
            ["Intercept", "nonwhite74", "bym.precision", "bym.iid_precision", "negative-binomial.size"], summary.Text("parameter"));
        string report = File.ReadAllText(scratch["run/report.html"]);
        foreach (var (row, name) in new[] { (2, "bym.sd"), (3, "bym.iid_sd") })
        {
            double median = 1 / Math.Sqrt(summary.Numbers("q50")[row]);
            Check.Close(median, FirstNumber(output, $"(?m)^{name} +"), 1e-3);
            Check.Close(median, FirstNumber(report, $">{name}</t[dh]><td[^>]*>"), 1e-3);
        }

        // The data are nearly Poisson, so the size has no finite mean either.
        Assert.Matches(@"(?m)^ +median +2\.5%", output);
        Assert.Matches(@"(?m)^negative-binomial\.size( +[\d.]+){3}( +-){3} ", output);
    }

    [Fact]
    public void OnlyATermsPrecisionOrVarianceHasAnSd()
    {
        var data = Sids.Data.With("precision", Sids.Data.Numbers("nonwhite74"))
            .With("share", Sids.Data.Numbers("nonwhite74").Select(x => 0.1 + x / 2));
        var options = Sids.Quick with { Draws = 20, Warmup = 20 };
        var single = Regression.Fit(Formula.Parse("share ~ precision + icar(id)", Family.Beta), data, Sids.Graph, options);
        var joint = JointRegression.Fit(
            new([Formula.Parse("precision ~ 1", Family.Gaussian)]) { Term = new McarTerm("id") }, data, Sids.Graph, options);

        Assert.Equal([null, null, "icar.sd", null], single.Parameters.Select(parameter => parameter.AsSd?.Name));
        Assert.Equal([null, null, "mcar.sd.precision", null], joint.Parameters.Select(parameter => parameter.AsSd?.Name));
        Check.Close(joint.Parameters[2].Draws(1).Select(Math.Sqrt), joint.Parameters[2].AsSd!.Draws(1));
    }

    [Fact]
    public void ACovariateThatIsAlsoSquaredHasNoRatio()
    {
        using var scratch = new Scratch();
        Sids.Fit("nonwhite74 + I(nonwhite74^2) + log(births79)", options: Sids.Quick with { Draws = 20 }).WriteReport(scratch["a.html"]);

        var rows = File.ReadAllText(scratch["a.html"]).Split("<tr>");
        Assert.DoesNotMatch(@"\([\d.]+ to", Assert.Single(rows, row => Regex.IsMatch(row, "^<t[dh][^>]*>nonwhite74<")));
        Assert.Matches(@"\([\d.]+ to", Assert.Single(rows, row => Regex.IsMatch(row, @"^<t[dh][^>]*>log\(births79\)<")));
    }

    private static double FirstNumber(string text, string before) =>
        double.Parse(Regex.Match(text, before + @"([\d.]+)").Groups[1].Value, CultureInfo.InvariantCulture);
}
