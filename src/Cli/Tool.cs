using System.CommandLine;

namespace Tessera.Cli;

/// <summary>The <c>tessera</c> command. It exits with 0 when done, 2 on bad usage or input, and 1 on anything else.</summary>
internal static class Tool
{
    public const int Done = 0, Failed = 1, BadInput = 2;

    public static int Run(string[] arguments, Terminal terminal)
    {
        var root = new RootCommand("Exact Bayesian inference on spatial data.")
        {
            new FitCommand(terminal),
            new FmriCommand(terminal),
            new CopulaCommand(terminal),
            new ResumeCommand(terminal),
            new PredictCommand(terminal),
            new CompareCommand(terminal),
            new ReportCommand(terminal),
            new GraphCommand(terminal),
            new CovselCommand(terminal),
            new SimulateCommand(terminal),
            new DevicesCommand(terminal),
        };
        var parsed = root.Parse(arguments.Length == 0 ? ["--help"] : arguments, new() { ResponseFileTokenReplacer = null });
        try
        {
            return parsed.Errors.Count > 0 && parsed.Action is System.CommandLine.Invocation.ParseErrorAction
                ? throw new TesseraInputException(UsageError.Describe(parsed))
                : parsed.Invoke(new() { Output = terminal.Output, Error = terminal.Error, EnableDefaultExceptionHandler = false });
        }
        catch (Exception failure)
        {
            terminal.Error.WriteLine(failure switch
            {
                TesseraInputException or NotConvergedException or IOException or UnauthorizedAccessException => $"error: {failure.Message}",
                OperationCanceledException => $"stopped: {failure.Message}",
                _ => $"error: Tessera itself failed. Please report this, with the command that you ran.\n{failure}",
            });
            return failure is TesseraInputException ? BadInput : Failed;
        }
    }
}
