namespace Tessera.Host.Formulas;

/// <summary>Reads lme4's random effects, such as <c>(1 | g)</c>, as independent terms.</summary>
internal static class GroupSyntax
{
    public static List<Term> Read(SourceText source, OperationSyntax bar)
    {
        if (bar.Right is not NameSyntax group)
        {
            throw source.Error(
                bar.Right.Position,
                "one column of groups must follow the |. "
                + "For nested groups, give the inner ones ids of their own, and write (1 | a) + (1 | b).");
        }

        bool hasIntercept = true;
        List<Term> slopes = [];
        foreach (var summand in Summands(bar.Left!))
        {
            switch (summand)
            {
                case NumberSyntax { Value: 0 or 1 } number:
                    hasIntercept = number.Value == 1;
                    break;
                case OperationSyntax { Operator: '-', Left: null, Right: NumberSyntax { Value: 1 } }:
                    hasIntercept = false;
                    break;
                case NameSyntax slope:
                    slopes.Add(new IidTerm(group.Name) { By = slope.Name });
                    break;
                default:
                    throw source.Error(summand.Position, "only 0, 1 and columns can stand before a |. Write (1 | g), in its own brackets.");
            }
        }

        List<Term> terms = hasIntercept ? [new IidTerm(group.Name), .. slopes] : slopes;
        if (terms.Count == 0 || (terms.Count > 1 && bar.Operator != OperationSyntax.DoubleBar))
        {
            throw source.Error(
                bar.Position, "a | takes one effect, since correlated ones cannot be fitted. Write (1 | g), (0 + x | g) or (1 + x || g).");
        }

        return terms;
    }

    private static List<Syntax> Summands(Syntax syntax) => syntax switch
    {
        OperationSyntax { Operator: '+', Left: { } left } sum => [.. Summands(left), sum.Right],
        OperationSyntax { Operator: '-', Left: { } left } difference => [.. Summands(left), difference with { Left = null }],
        _ => [syntax],
    };
}
