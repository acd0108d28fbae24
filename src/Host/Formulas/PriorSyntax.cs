namespace Tessera.Host.Formulas;

/// <summary>Reads a prior. Its arguments are always named, since rate and scale are so often confused.</summary>
internal static class PriorSyntax
{
    private static readonly Dictionary<string, Func<CallArguments, Prior>> Kinds = new()
    {
        ["normal"] = arguments => Prior.Normal(arguments.RequiredNumber("sd"), arguments.Number("mean") ?? 0),
        ["gamma"] = arguments => Prior.Gamma(arguments.RequiredNumber("shape"), Rate(arguments)),
        ["halfnormal"] = arguments => Prior.HalfNormal(arguments.RequiredNumber("sd")),
        ["exponential"] = arguments => Prior.Exponential(Rate(arguments)),
        ["beta"] = arguments => Prior.Beta(arguments.RequiredNumber("a"), arguments.RequiredNumber("b")),
        ["uniform"] = _ => Prior.Beta(1, 1),
        ["pc"] = arguments => Prior.PenalisedComplexity(arguments.RequiredNumber("u"), arguments.RequiredNumber("alpha")),
    };

    public static Prior Read(SourceText source, Syntax syntax)
    {
        if (syntax is not CallSyntax call)
        {
            throw source.Error(syntax.Position, "expected a prior. Write one such as gamma(shape=1, rate=0.01).");
        }

        if (!Kinds.TryGetValue(call.Function, out var read))
        {
            throw source.Error(call.Position, $"there is no prior {call.Function}(). {Wording.Suggest(call.Function, Kinds.Keys)}");
        }

        var arguments = new CallArguments(source, call);
        return arguments.Finish(read(arguments));
    }

    private static double Rate(CallArguments arguments) => (arguments.Number("rate"), arguments.Number("scale")) switch
    {
        ({ } rate, null) => rate,
        (null, { } scale) => 1 / scale,
        _ => throw arguments.Error("this prior takes either rate= or scale=, written with its name. Give one of them."),
    };
}
