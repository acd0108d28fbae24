using Tessera.Cli;

namespace Tessera.Tests;

/// <summary>One run of the tool, in this process.</summary>
internal sealed record Run(int ExitCode, string Output, string Error)
{
    public static string[] Example =>
        ["fit", Sids.Formula, "--data", Places.Example("ncsids.csv"), "--graph", Places.Example("ncsids.gal"), "--family", "poisson"];

    public static Run Tessera(params string[] arguments)
    {
        using StringWriter output = new(), error = new();
        int exitCode = Tool.Run(arguments, new(output, error, IsInteractive: false, CancellationToken.None));
        return new(exitCode, output.ToString(), error.ToString());
    }

    public Run Succeeded()
    {
        Assert.True(ExitCode == 0, Error);
        return this;
    }

    public void WasRefused(string phrase)
    {
        Assert.Equal((2, ""), (ExitCode, Output));
        Assert.Matches("^error: [^\n]*\n$", Error);
        Assert.Contains(phrase, Error, StringComparison.Ordinal);
    }
}
