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

    private readonly Option<string[]> missing = command.With(new Option<string[]>("--missing")
    {
        HelpName = "CODES",
        Description = "More words or numbers that mean missing, such as -999,-888; or age=99, for one column. It may be repeated.",
    });

    private readonly Option<string[]> notMissing = command.With(new Option<string[]>("--not-missing")
    {
        HelpName = "VALUES",
        Description = "Values that are real although they look like such codes, such as NA for Namibia.",
    });

    private readonly Option<bool> keepTotals = command.With(Flag("--keep-totals", "Keep rows that look like totals of other rows."));

    private readonly Option<DateOrder?> dateOrder = command.With(Choice<DateOrder>(
        "--date-order",
        new() { ["dmy"] = DateOrder.DayFirst, ["mdy"] = DateOrder.MonthFirst, ["ymd"] = DateOrder.YearFirst },
        "Whether 01/02/2024 has its day or its month first, where the dates leave that open."));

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
                Missing = Codes(given.GetValue(missing)),
                NotMissing = Codes(given.GetValue(notMissing)),
                KeepTotals = given.GetValue(keepTotals),
                DateOrder = given.GetValue(dateOrder),
            }
        );

    /// <summary>In age=98,99 both codes are for that column.</summary>
    private static List<string> Codes(string[]? lists)
    {
        List<string> codes = [];
        foreach (string list in lists ?? [])
        {
            string column = "";
            foreach (string code in list.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries))
            {
                int equals = code.IndexOf('=');
                codes.Add(equals > 0 ? code : column + code);
                column = equals > 0 && char.IsLetter(code[0]) ? code[..(equals + 1)] : column;
            }
        }

        return codes;
    }
}
