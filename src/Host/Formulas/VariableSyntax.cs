using Tessera.Models.Data;

namespace Tessera.Host.Formulas;

/// <summary>Reads the variables of a formula: columns, arithmetic, and R's functions of them.</summary>
internal sealed class VariableSyntax(SourceText source)
{
    private const string AnExpression = "a column, or an expression in columns";

    private static readonly string[] Factors = ["factor", "as.factor", "relevel"];

    /// <summary>A covariate, which may be a factor or a polynomial. Raw powers are a variable each.</summary>
    public List<Variable> ReadCovariate(Syntax syntax) => syntax switch
    {
        CallSyntax call when Factors.Contains(call.Function) => [Factor(call)],
        CallSyntax { Function: "poly" } call => Polynomial(call),
        _ => [Read(syntax)],
    };

    /// <summary>One number for each row.</summary>
    public Variable Read(Syntax syntax) => syntax switch
    {
        NameSyntax name => Variable.Column(name.Name),
        NumberSyntax number => new ConstantVariable(number.Value),
        OperationSyntax { Left: null, Operator: '+' } sign => Read(sign.Right),
        OperationSyntax { Operator: '+' or '-' or '*' or '/' or '^' } operation =>
            new ArithmeticVariable(operation.Left is null ? null : Read(operation.Left), operation.Operator, Read(operation.Right)),
        CallSyntax { Function: "scale" } call => Scaled(call),
        CallSyntax call when FunctionVariable.Functions.ContainsKey(call.Function) =>
            new FunctionVariable(call.Function, OnlyArgument(call)),
        CallSyntax call => throw source.Error(call.Position, UnknownFunction(call.Function)),
        _ => throw source.Error(syntax.Position, "this is not arithmetic. Use + - * / and ^ here, and only one ~."),
    };

    /// <summary>The left of a formula: a variable, or <c>cbind(successes, failures)</c>.</summary>
    public (Variable Response, Variable? Failures) ReadResponse(Syntax syntax)
    {
        if (syntax is CallSyntax { Function: "Surv" } or OperationSyntax { Operator: '|' })
        {
            throw source.Error(
                syntax.Position,
                $"the response stands alone before the ~. Give the rest with {OptionNames.Censored}, {OptionNames.Weights}, "
                    + $"{OptionNames.StandardErrors} or {OptionNames.Trials}. "
                    + "For a column where 1 is an event, the censoring is I(1 - event).");
        }

        if (syntax is not CallSyntax { Function: "cbind" } call)
        {
            return (Read(syntax), null);
        }

        const string Both = "the successes, and then the failures";
        var arguments = new CallArguments(source, call);
        return arguments.Finish((Read(arguments.Next(Both)), Read(arguments.Next(Both))));
    }

    public Variable OnlyArgument(CallSyntax call)
    {
        var arguments = new CallArguments(source, call);
        return arguments.Finish(Read(arguments.Next(AnExpression)));
    }

    private static string UnknownFunction(string name)
    {
        string[] summands = [.. TermSyntax.Names, "offset", "poly", .. Factors];
        if (name == "cbind")
        {
            return "cbind() can only be the response, as cbind(successes, failures).";
        }

        return summands.Contains(name)
            ? $"{name}() cannot stand inside another expression. Add it on its own with +; a term takes by= for a varying coefficient."
            : $"there is no function {name}(). {Wording.Suggest(name, [.. summands, "scale", .. FunctionVariable.Functions.Keys])}";
    }

    /// <summary><c>factor(g)</c>, <c>factor(g, ref=b)</c> or <c>relevel(factor(g), b)</c>.</summary>
    private FactorVariable Factor(CallSyntax call)
    {
        var arguments = new CallArguments(source, call);
        string column = arguments.Next("the column of categories") switch
        {
            NameSyntax name => name.Name,
            CallSyntax inner when Factors.Contains(inner.Function) => Factor(inner).Name,
            var other =>
                throw source.Error(other.Position, $"{call.Function}() takes a column's name here. Give the column of categories."),
        };
        var level = call.Function == "relevel" ? arguments.NamedOrNext("ref", "the reference level, as ref=") : arguments.Take("ref");
        string? reference = level switch
        {
            null => null,
            NameSyntax name => name.Name,
            NumberSyntax number => Wording.Exact(number.Value),
            _ => throw source.Error(level.Position, "this is not a level. Put it in quotes."),
        };
        return arguments.Finish(new FactorVariable(column, reference));
    }

    private ScaledVariable Scaled(CallSyntax call)
    {
        var arguments = new CallArguments(source, call);
        var argument = Read(arguments.Next(AnExpression));
        return arguments.Finish(new ScaledVariable(argument, arguments.Flag("center") ?? true, arguments.Flag("scale") ?? true));
    }

    private List<Variable> Polynomial(CallSyntax call)
    {
        var arguments = new CallArguments(source, call);
        var argument = Read(arguments.Next(AnExpression));
        var given = arguments.NamedOrNext("degree", "its degree, as in poly(x, 2)");
        if (given is not NumberSyntax { Value: >= 1 and <= PolynomialVariable.HighestDegree and var degree } || !double.IsInteger(degree))
        {
            throw source.Error(given.Position, $"this is not a degree. Give a whole number from 1 to {PolynomialVariable.HighestDegree}.");
        }

        if (!arguments.Finish(arguments.Flag("raw") ?? false))
        {
            return [Variable.Polynomial(argument, (int)degree)];
        }

        var powers = Enumerable.Range(2, (int)degree - 1)
            .Select(power => new FunctionVariable("I", new ArithmeticVariable(argument, '^', new ConstantVariable(power))));
        return [argument is ColumnVariable ? argument : new FunctionVariable("I", argument), .. powers];
    }
}
