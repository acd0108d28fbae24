namespace Tessera.Host.Formulas;

/// <summary>A piece of a formula. <c>Position</c> is where it starts in the text, for messages.</summary>
internal abstract record Syntax(int Position);

internal sealed record NameSyntax(int Position, string Name) : Syntax(Position);

internal sealed record NumberSyntax(int Position, double Value) : Syntax(Position);

/// <summary>A binary operation, or with no left side a sign.</summary>
internal sealed record OperationSyntax(int Position, Syntax? Left, char Operator, Syntax Right) : Syntax(Position)
{
    /// <summary>Stands for ||.</summary>
    public const char DoubleBar = '‖';
}

internal sealed record CallSyntax(int Position, string Function, IReadOnlyList<(string? Name, Syntax Value)> Arguments)
    : Syntax(Position);

/// <summary>The text being read, and what it is: "formula" or "prior".</summary>
internal sealed record SourceText(string Text, string Kind)
{
    public TesseraInputException Error(int position, string problem)
    {
        string place = position < Text.Length ? $"character {position + 1} ({Wording.Quote(Text[position..])})" : "its end";
        return new($"In the {Kind}, at {place}: {problem}");
    }
}
