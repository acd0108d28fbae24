namespace Tessera.Host;

/// <summary>The random terms that a formula may name, and their arguments.</summary>
internal static class TermSyntax
{
    private const string IdColumn = "the column that names each row's area";

    private static readonly Dictionary<string, Func<CallArguments, Term>> Kinds = new()
    {
        ["moran"] = Moran,
    };

    public static IEnumerable<string> Names => Kinds.Keys;

    /// <summary>The term, or null if the call is not one.</summary>
    public static Term? Read(SourceText source, CallSyntax call)
    {
        if (!Kinds.TryGetValue(call.Function, out var read))
        {
            return null;
        }

        var arguments = new CallArguments(source, call);
        return arguments.Finish(read(arguments).With(
            arguments.Word("name"), arguments.Word("by"), arguments.Prior("precision"), arguments.Prior("sd")));
    }

    private static MoranTerm Moran(CallArguments arguments)
    {
        bool isAuto = arguments.Is("rank", "auto");
        var term = new MoranTerm(arguments.NextColumn(IdColumn))
        {
            Rank = arguments.Integer("rank"),
            Threshold = arguments.Number("threshold"),
            Restricted = arguments.Flag("restricted") ?? true,
        };
        return isAuto && term.Threshold is not null
            ? throw arguments.Error("moran() has both rank=auto and a threshold. Keep one.")
            : term;
    }
}
