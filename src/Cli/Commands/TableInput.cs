using System.CommandLine;
using static Tessera.Cli.Commands.Switches;

namespace Tessera.Cli.Commands;

/// <summary>The options that name a table and say how to read it.</summary>
internal sealed class TableInput(Command command, string description, bool isRequired = true)
{
    private readonly Option<string> path = command.With(Text("--data", "FILE", description, isRequired));

    private readonly Option<string> sheet = command.With(Text("--sheet", "NAME", "The workbook's sheet. Default: the first with a table."));

    private readonly Option<char?> decimalMark = command.With(
        Choice<char>(
            "--decimal",
            new() { ["point"] = '.', ["comma"] = ',' },
            "The table's decimal mark, where its numbers leave that open."
        )
    );

    public Option<string> Layer { get; } = command.With(Switches.Layer());

    public bool IsGiven(ParseResult given) => given.GetValue(path) is not null;

    public bool Names(ParseResult given, string file) =>
        IsGiven(given) && file.Length > 0 && Path.GetFullPath(file) == Path.GetFullPath(given.GetRequiredValue(path));

    public Table Read(ParseResult given) =>
        TableFile.Read(
            given.GetRequiredValue(path),
            new()
            {
                Sheet = given.GetValue(sheet),
                Layer = given.GetValue(Layer),
                DecimalMark = given.GetValue(decimalMark),
            }
        );
}
