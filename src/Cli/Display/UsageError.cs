using System.CommandLine;

namespace Tessera.Cli.Display;

/// <summary>One message for a command line that cannot be parsed.</summary>
internal static class UsageError
{
    public static string Describe(ParseResult parsed)
    {
        var command = parsed.CommandResult.Command;
        string help = $"See 'tessera {(command is RootCommand ? "" : command.Name + " ")}--help'.";
        string[] names = [.. command.Options.Select(option => option.Name), .. command.Subcommands.Select(sub => sub.Name)];

        // A misspelt option may have been taken for an argument, and so not be among the unmatched words.
        string? unknown = parsed.Tokens.Select(token => token.Value)
            .FirstOrDefault(word => word.StartsWith("--", StringComparison.Ordinal) && !names.Contains(word))
            ?? (parsed.UnmatchedTokens is [var first, ..] ? first : null);
        return unknown is null ? $"{parsed.Errors[0].Message.ReplaceLineEndings(" ").Replace("\t", "")} {help}"
            : unknown.StartsWith('-') || command is RootCommand
                ? $"There is no {(unknown.StartsWith('-') ? "option" : "command")} '{unknown}'. "
                    + (Wording.Nearest(unknown, names) is { } near ? $"Did you mean '{near}'?" : help)
            : $"'{unknown}' was not expected. Put a formula, or a path with spaces, in quotes. {help}";
    }
}
