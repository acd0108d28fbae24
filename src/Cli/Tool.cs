using System.CommandLine;
using Tessera.Cli.Commands;
using Tessera.Cli.Display;

namespace Tessera.Cli;

/// <summary>The <c>tessera</c> command. It exits with 0 when done, 2 on bad usage or input, and 1 on anything else.</summary>
internal static class Tool
{
    public const int Done = 0, Failed = 1, BadInput = 2;

    public static int Run(string[] arguments, Terminal terminal)
    {
        using var wording = new CommandLineWording();
        Cluster? cluster = null;
        try
        {
            // Under mpirun only the first process speaks, and its exit status is the job's. Only fits are shared.
            cluster = Cluster.Join(terminal.Cancellation);
            return cluster.Rank == 0 ? Invoke(arguments, terminal with { Cluster = cluster })
                : arguments is ["fit" or "fmri" or "copula" or "resume", ..]
                    ? Invoke(
                        arguments,
                        new(TextWriter.Null, TextWriter.Null, IsInteractive: false, terminal.Cancellation) { Cluster = cluster }
                    )
                : Done;
        }
        catch (Exception failure)
        {
            string reason = Describe(failure);
            (cluster is { Rank: > 0 } ? TextWriter.Null : terminal.Error).WriteLine(
                $"{(failure is OperationCanceledException ? "stopped" : "error")}: {reason}"
            );
            cluster?.Leave(reason);
            return cluster is { Rank: > 0 } ? Done : failure is TesseraInputException ? BadInput : Failed;
        }
        finally
        {
            cluster?.Dispose();
        }
    }

    private static string Describe(Exception failure) => failure switch
    {
        OutOfMemoryException => "The command ran out of memory. Use smaller inputs, or a machine with more.",
        TesseraInputException or TesseraDeviceException or NotConvergedException => failure.Message,
        IOException or UnauthorizedAccessException or OperationCanceledException => failure.Message,
        _ => $"Tessera itself failed. Please report this, with the command that you ran.\n{failure}",
    };

    private static int Invoke(string[] arguments, Terminal terminal)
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
        return parsed.Errors.Count > 0 && parsed.Action is System.CommandLine.Invocation.ParseErrorAction
            ? throw new TesseraInputException(UsageError.Describe(parsed))
            : parsed.Invoke(new() { Output = terminal.Output, Error = terminal.Error, EnableDefaultExceptionHandler = false });
    }
}
