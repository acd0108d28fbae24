using System.CommandLine;
using static Tessera.Cli.Switches;

namespace Tessera.Cli;

/// <summary>The options that name a table and say how to read it.</summary>
internal sealed class TableInput(Command command, string description)
{
    private readonly Option<string> path = command.With(Text("--data", "FILE", description, required: true));

    private readonly Option<char?> decimalMark = command.With(
        Choice<char>("--decimal", new() { ["point"] = '.', ["comma"] = ',' }, "The table's decimal mark, where its numbers leave that open."));

    public Table Read(ParseResult given) =>
        TableFile.Read(given.GetRequiredValue(path), new() { DecimalMark = given.GetValue(decimalMark) });
}
