namespace Tessera.Host.Formulas;

/// <summary>The arguments of one call. Each is taken once, and <see cref="Finish"/> refuses any that is left.</summary>
internal sealed class CallArguments
{
    private readonly SourceText source;
    private readonly CallSyntax call;
    private readonly Queue<Syntax> unnamed = [];
    private readonly Dictionary<string, Syntax> named = [];
    private readonly List<string> known = [];

    public CallArguments(SourceText source, CallSyntax call)
    {
        (this.source, this.call) = (source, call);
        foreach (var (name, value) in call.Arguments)
        {
            if (name is null)
            {
                unnamed.Enqueue(value);
            }
            else if (!named.TryAdd(name, value))
            {
                throw source.Error(value.Position, $"{name}= is given twice. Keep one.");
            }
        }
    }

    public SourceText Source => source;

    public Syntax Next(string what) => unnamed.TryDequeue(out var value) ? value
        : throw source.Error(call.Position, $"{call.Function}() lacks an argument. Give {what}.");

    public Syntax NamedOrNext(string name, string what) => Take(name) ?? Next(what);

    public string NextColumn(string what) => Next(what) is var value && value is NameSyntax column ? column.Name
        : throw source.Error(value.Position, $"{call.Function}() takes a column's name here. Give {what}.");

    public string? Word(string name) => Take(name) switch
    {
        null => null,
        NameSyntax word => word.Name,
        var other => throw Wrong(other, name, "a name"),
    };

    /// <summary>A term's <c>by=column</c> or <c>by=factor(column)</c>.</summary>
    public (string? Column, bool IsFactor) By() => Take("by") switch
    {
        null => (null, false),
        NameSyntax column => (column.Name, false),
        CallSyntax { Function: "factor" or "as.factor", Arguments: [(null, NameSyntax column)] } => (column.Name, true),
        var other => throw Wrong(other, "by", "a column's name, or factor(column) for numbers that are categories"),
    };

    public double? Number(string name) => Take(name) switch
    {
        null => null,
        NumberSyntax number => number.Value,
        OperationSyntax { Left: null, Operator: '-', Right: NumberSyntax number } => -number.Value,
        var other => throw Wrong(other, name, "a number"),
    };

    public double RequiredNumber(string name) => Number(name) ?? throw Missing(name);

    public int? Integer(string name) => Take(name) switch
    {
        null => null,
        NumberSyntax { Value: <= int.MaxValue } number when double.IsInteger(number.Value) => (int)number.Value,
        var other => throw Wrong(other, name, "a whole number, not below zero"),
    };

    public bool? Flag(string name) => Take(name) switch
    {
        null => null,
        NameSyntax { Name: "true" or "TRUE" or "True" or "T" } => true,
        NameSyntax { Name: "false" or "FALSE" or "False" or "F" } => false,
        var other => throw Wrong(other, name, "true or false"),
    };

    /// <summary>Takes the argument only if it is this word, as in <c>rank=auto</c>.</summary>
    public bool Is(string name, string word) =>
        named.GetValueOrDefault(name) is NameSyntax given && given.Name == word && Take(name) is not null;

    public Prior? Prior(string name) => Take(name) is { } value ? PriorSyntax.Read(source, value) : null;

    public TesseraInputException Error(string problem) => source.Error(call.Position, problem);

    public TesseraInputException Missing(string name) =>
        Error($"{call.Function}() needs {name}=…, written with its name. Add it.");

    public T Finish<T>(T result)
    {
        if (named.FirstOrDefault() is { Key: { } name, Value: var value })
        {
            throw source.Error(value.Position, $"{call.Function}() has no argument {Wording.Quote(name)}. {Wording.Suggest(name, known)}");
        }

        return unnamed.TryPeek(out var extra)
            ? throw source.Error(extra.Position, $"{call.Function}() has no use for this argument. "
                + (known.Count == 0 ? "Remove it." : $"Name it, as in {known[0]}=…, or remove it."))
            : result;
    }

    public Syntax? Take(string name)
    {
        known.Add(name);
        return named.Remove(name, out var value) ? value : null;
    }

    private TesseraInputException Wrong(Syntax value, string name, string expected) =>
        source.Error(value.Position, $"{name}= cannot be this. Give {expected}.");
}
