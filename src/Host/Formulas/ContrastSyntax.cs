namespace Tessera.Host.Formulas;

/// <summary>Reads a weighted sum of conditions, such as <c>faces - (houses + chairs) / 2</c>, with an optional <c>name =</c>.</summary>
internal static class ContrastSyntax
{
    public static Contrast Read(string text)
    {
        var (name, sum) =
            text.Split('=', 2) is [var before, var after] && !before.Contains('`') ? (before.Trim(), after.Trim()) : (null, text);
        var source = new SourceText(sum, "contrast");
        var weights = Weights(SyntaxParser.Parse(source), 1)
            .AggregateBy(term => term.Name, 0.0, (total, term) => total + term.Weight)
            .ToList();
        string plain = string.Concat(
            weights.Select(
                (term, i) =>
                    (
                        term.Value < 0 ? "-minus-"
                        : i > 0 ? "-plus-"
                        : ""
                    )
                    + (Math.Abs(term.Value) == 1 ? "" : Wording.Rounded(Math.Abs(term.Value)))
                    + term.Key
            )
        );
        return new(name ?? plain.TrimStart('-'), weights.ToDictionary());

        IEnumerable<(string Name, double Weight)> Weights(Syntax syntax, double scale) =>
            syntax switch
            {
                NameSyntax condition => [(condition.Name, scale)],
                OperationSyntax { Operator: '+' or '-' } both =>
                [
                    .. both.Left is null ? [] : Weights(both.Left, scale),
                    .. Weights(both.Right, both.Operator == '-' ? -scale : scale),
                ],
                OperationSyntax { Operator: '*', Left: { } left } both when Number(left) is { } factor => Weights(
                    both.Right,
                    scale * factor
                ),
                OperationSyntax { Operator: '*' or '/', Left: { } left } both when Number(both.Right) is { } factor => Weights(
                    left,
                    both.Operator == '*' ? scale * factor : scale / factor
                ),
                _ => throw source.Error(
                    syntax.Position,
                    "expected a weighted sum of conditions, such as a - (b + c) / 2. A name that starts with a digit goes in backticks."
                ),
            };
    }

    private static double? Number(Syntax? syntax) => syntax switch
    {
        NumberSyntax number => number.Value,
        OperationSyntax { Left: null, Operator: '-' } negated => -Number(negated.Right),
        OperationSyntax { Operator: '/' } ratio => Number(ratio.Left) / Number(ratio.Right),
        _ => null,
    };
}
