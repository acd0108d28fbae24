namespace Tessera.Samplers.Symbols;

/// <summary>A function of some hyperparameters, on their unbounded scales.</summary>
internal delegate Symbol HyperFunction(ReadOnlySpan<Symbol> theta);

/// <summary>The steps of a <see cref="SymbolProgram"/>.</summary>
internal enum Operation
{
    Constant,
    Input,
    Add,
    Subtract,
    Multiply,
    Divide,
    Exp,
    Log,
    Sqrt,
    IfNegative,
}

/// <summary>
/// A number that may not be known yet. Arithmetic on known ones is done at once, and on any other it is recorded. So a function of
/// the hyperparameters is written once, and is either called on the host or traced into a <see cref="SymbolProgram"/> for a device.
/// </summary>
internal readonly struct Symbol
{
    private readonly double known;

    [MethodImpl(Inline)]
    private Symbol(double value) => known = value;

    private Symbol(Operation operation, params Symbol[] operands) => Recipe = new(operation, operands);

    /// <summary>How to compute it; null if it is known.</summary>
    public SymbolRecipe? Recipe { get; }

    public double Value => Recipe is null ? known : throw new InvalidOperationException("The symbol depends on a program's inputs.");

    public static Symbol Input(int index) => new(Operation.Input, index);

    public static Symbol[] Known(ReadOnlySpan<double> values)
    {
        var symbols = new Symbol[values.Length];
        for (int k = 0; k < values.Length; k++)
        {
            symbols[k] = values[k];
        }

        return symbols;
    }

    public static double[] Values(Symbol[] symbols) => Array.ConvertAll(symbols, symbol => symbol.Value);

    [MethodImpl(Inline)]
    public static implicit operator Symbol(double value) => new(value);

    [MethodImpl(Inline)]
    public static Symbol operator +(Symbol a, Symbol b) => AreKnown(a, b) ? a.known + b.known : Record(Operation.Add, a, b);

    [MethodImpl(Inline)]
    public static Symbol operator -(Symbol a, Symbol b) => AreKnown(a, b) ? a.known - b.known : Record(Operation.Subtract, a, b);

    [MethodImpl(Inline)]
    public static Symbol operator *(Symbol a, Symbol b) => AreKnown(a, b) ? a.known * b.known : Record(Operation.Multiply, a, b);

    [MethodImpl(Inline)]
    public static Symbol operator /(Symbol a, Symbol b) => AreKnown(a, b) ? a.known / b.known : Record(Operation.Divide, a, b);

    public static Symbol operator -(Symbol a) => 0 - a;

    public static Symbol Exp(Symbol a) => a.Recipe is null ? Math.Exp(a.known) : new Symbol(Operation.Exp, a);

    public static Symbol Log(Symbol a) => a.Recipe is null ? Math.Log(a.known) : new Symbol(Operation.Log, a);

    public static Symbol Sqrt(Symbol a) => a.Recipe is null ? Math.Sqrt(a.known) : new Symbol(Operation.Sqrt, a);

    /// <summary>a &lt; b ? then : otherwise. A NaN in the comparison gives <paramref name="otherwise"/>.</summary>
    public static Symbol IfLess(Symbol a, Symbol b, Symbol then, Symbol otherwise)
    {
        if (AreKnown(a, b))
        {
            return a.known < b.known ? then : otherwise;
        }

        return new(Operation.IfNegative, a - b, then, otherwise);
    }

    public static Symbol Min(Symbol a, Symbol b) => IfLess(b, a, b, a);

    public static Symbol Max(Symbol a, Symbol b) => IfLess(a, b, b, a);

    public static Symbol Abs(Symbol a) => Max(a, -a);

    public static Symbol Sinh(Symbol a) => (Exp(a) - Exp(-a)) / 2;

    public static Symbol Asinh(Symbol a)
    {
        var magnitude = Log(Abs(a) + Sqrt(a * a + 1));
        return IfLess(a, 0, -magnitude, magnitude);
    }

    public static Symbol Tanh(Symbol a) => 1 - 2 / (Exp(2 * a) + 1);

    /// <summary>ln cosh a, without overflow.</summary>
    public static Symbol LogCosh(Symbol a) => a - LogSigmoid(2 * a) - Math.Log(2);

    /// <summary>ln p for the proportion whose logit is a, without overflow. For ln(1 − p), negate a.</summary>
    public static Symbol LogSigmoid(Symbol a) => Min(a, 0) - Log(1 + Exp(-Abs(a)));

    /// <summary>The sum of products, over the length of the first.</summary>
    public static Symbol Dot(ReadOnlySpan<Symbol> a, ReadOnlySpan<Symbol> b)
    {
        Symbol sum = 0;
        for (int k = 0; k < a.Length; k++)
        {
            sum += a[k] * b[k];
        }

        return sum;
    }

    [MethodImpl(Inline)]
    private static bool AreKnown(Symbol a, Symbol b) => a.Recipe is null && b.Recipe is null;

    private static Symbol Record(Operation operation, Symbol a, Symbol b) => new(operation, a, b);
}

/// <summary>One recorded step. An input's operand is its index.</summary>
internal sealed class SymbolRecipe(Operation operation, Symbol[] operands)
{
    public Operation Operation { get; } = operation;

    public Symbol[] Operands { get; } = operands;
}
