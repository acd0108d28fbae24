using Tessera.Models.Data;

namespace Tessera.Host.Formulas;

/// <summary>Reads lme4's random effects, such as <c>(1 | g)</c> and <c>(1 + x | g)</c>.</summary>
internal static class GroupSyntax
{
    /// <summary>One effect, or several with ||, are iid() terms.</summary>
    public static List<Term> Read(SourceText source, OperationSyntax bar)
    {
        var (group, hasIntercept, slopes) = Parts(source, bar);
        bool isIndependent = bar.Operator == OperationSyntax.DoubleBar;
        bool areColumns = slopes.TrueForAll(slope => slope is ColumnVariable);
        if (isIndependent && !areColumns)
        {
            throw source.Error(bar.Position, "only 0, 1 and columns can stand before ||. Make a column for each slope, or use one |.");
        }

        if (!isIndependent && (slopes.Count + (hasIntercept ? 1 : 0) > 1 || !areColumns))
        {
            return [new CorrelatedTerm(group, slopes) { Intercept = hasIntercept }];
        }

        var varying = slopes.Select(slope => new IidTerm(group) { By = slope.Label });
        return hasIntercept ? [new IidTerm(group), .. varying] : [.. varying];
    }

    /// <summary>The form that takes settings: <c>correlated(1 + x | g, lkj=1)</c>.</summary>
    public static CorrelatedTerm ReadCall(CallArguments arguments)
    {
        if (arguments.Next("effects and groups, as in 1 + x | g") is not OperationSyntax { Operator: '|' } bar)
        {
            throw arguments.Error("correlated() takes effects and groups. Write them as in correlated(1 + x | g).");
        }

        var (group, hasIntercept, slopes) = Parts(arguments.Source, bar);
        return new(group, slopes) { Intercept = hasIntercept, Lkj = arguments.Number("lkj") };
    }

    private static (string Group, bool HasIntercept, List<Variable> Slopes) Parts(SourceText source, OperationSyntax bar)
    {
        if (bar.Right is not NameSyntax group)
        {
            throw source.Error(
                bar.Right.Position,
                "one column of groups must follow the |. "
                + "For nested groups, give the inner ones ids of their own, and write (1 | a) + (1 | b).");
        }

        bool hasIntercept = true;
        List<Variable> slopes = [];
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
                case NameSyntax or CallSyntax:
                    slopes.AddRange(new VariableSyntax(source).ReadCovariate(summand));
                    break;
                default:
                    throw source.Error(
                        summand.Position,
                        "only 0, 1, columns and functions of them can stand before a |. Write (1 | g), in its own brackets.");
            }
        }

        return hasIntercept || slopes.Count > 0
            ? (group.Name, hasIntercept, slopes)
            : throw source.Error(bar.Position, "there is no effect before the |. Write (1 | g), (0 + x | g) or (1 + x | g).");
    }

    private static List<Syntax> Summands(Syntax syntax) => syntax switch
    {
        OperationSyntax { Operator: '+', Left: { } left } sum => [.. Summands(left), sum.Right],
        OperationSyntax { Operator: '-', Left: { } left } difference => [.. Summands(left), difference with { Left = null }],
        _ => [syntax],
    };
}
