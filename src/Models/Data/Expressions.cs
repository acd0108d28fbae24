namespace Tessera.Models.Data;

internal sealed class ColumnVariable(string name) : Variable
{
    public string Name { get; } = name;

    internal override string Label => Name;

    internal override IEnumerable<string> ColumnsUsed => [Name];

    /// <summary>A name as a formula spells it: in backticks, unless it is an identifier.</summary>
    public static string Spell(string name) =>
        name.Length > 0 && IsNameStart(name[0]) && name.All(IsNamePart) ? name : $"`{name.Replace("`", "``")}`";

    public static bool IsNameStart(char letter) => char.IsLetter(letter) || letter == '_';

    public static bool IsNamePart(char letter) => char.IsLetterOrDigit(letter) || letter is '_' or '.';

    public override string ToString() => Spell(Name);

    internal override double[] Evaluate(Table table) => [.. table.Numbers(Name)];
}

internal sealed class ConstantVariable(double value) : Variable
{
    public double Value { get; } = value;

    internal override IEnumerable<string> ColumnsUsed => [];

    public override string ToString() => Wording.Exact(Value);

    internal override double[] Evaluate(Table table) => [.. Enumerable.Repeat(Value, table.RowCount)];
}

internal sealed class FunctionVariable(string function, Variable argument) : Variable
{
    public static IReadOnlyDictionary<string, Converter<double, double>> Functions { get; } =
        new Dictionary<string, Converter<double, double>>
        {
            ["I"] = x => x,
            ["as.numeric"] = x => x,
            ["as.Date"] = x => x,
            ["log"] = Math.Log,
            ["log2"] = Math.Log2,
            ["log10"] = Math.Log10,
            ["log1p"] = x => PortableLane.First(Elementary.Log1P<PortableLane>(x)),
            ["exp"] = Math.Exp,
            ["sqrt"] = Math.Sqrt,
            ["abs"] = Math.Abs,
            ["sin"] = Math.Sin,
            ["cos"] = Math.Cos,
        };

    internal override IEnumerable<string> ColumnsUsed => argument.ColumnsUsed;

    internal override bool DependsOnAllRows => argument.DependsOnAllRows;

    public override string ToString() => $"{function}({argument})";

    internal override Variable FittedTo(Table rows) => new FunctionVariable(function, argument.FittedTo(rows));

    internal override double[] Evaluate(Table table) => Array.ConvertAll(argument.Evaluate(table), Functions[function]);
}

/// <summary>left ∘ right for one of + − * / ^; with no left, a negation.</summary>
internal sealed class ArithmeticVariable(Variable? left, char operation, Variable right) : Variable
{
    internal override IEnumerable<string> ColumnsUsed => [.. left?.ColumnsUsed ?? [], .. right.ColumnsUsed];

    internal override bool DependsOnAllRows => left?.DependsOnAllRows == true || right.DependsOnAllRows;

    private int Precedence => left is null ? 3 : operation switch { '+' or '-' => 1, '*' or '/' => 2, _ => 4 };

    public override string ToString()
    {
        string sign = Precedence == 1 ? $" {operation} " : $"{operation}";
        return Spell(left, Precedence + (operation == '^' ? 1 : 0)) + sign + Spell(right, Precedence + (operation == '^' ? 0 : 1));
    }

    /// <summary>The left side, if this is its difference from the given variable.</summary>
    public Variable? MinuendOf(Variable subtracted) => operation == '-' && $"{right}" == $"{subtracted}" ? left : null;

    internal override Variable FittedTo(Table rows) => new ArithmeticVariable(left?.FittedTo(rows), operation, right.FittedTo(rows));

    internal override double[] Evaluate(Table table) =>
        [.. (left?.Evaluate(table) ?? new double[table.RowCount]).Zip(right.Evaluate(table), (a, b) => operation switch
        {
            '+' => a + b,
            '-' => a - b,
            '*' => a * b,
            '/' => a / b,
            _ => Math.Pow(a, b),
        })];

    private static string Spell(Variable? operand, int least) =>
        operand is ArithmeticVariable inner && inner.Precedence < least ? $"({operand})" : $"{operand}";
}

internal sealed class FactorVariable(string column, string? reference = null) : Variable
{
    public string Name { get; } = column;

    /// <summary>The level that has no coefficient; by default the first.</summary>
    public string? Reference => reference;

    internal override string Label => $"factor({ColumnVariable.Spell(Name)})";

    internal override IEnumerable<string> ColumnsUsed => [Name];

    public override string ToString() =>
        reference is null ? Label : $"factor({ColumnVariable.Spell(Name)}, ref={ColumnVariable.Spell(reference)})";

    internal override double[] Evaluate(Table table) =>
        throw new TesseraInputException($"{this} stands where a number is needed. Use it as a covariate on its own.");
}

internal sealed class InteractionVariable(IEnumerable<Variable> parts) : Variable
{
    public IReadOnlyList<Variable> Parts { get; } = [.. parts.SelectMany(PartsOf).DistinctBy(part => part.ToString())];

    internal override IEnumerable<string> ColumnsUsed => Parts.SelectMany(part => part.ColumnsUsed);

    internal override bool DependsOnAllRows => Parts.Any(part => part.DependsOnAllRows);

    public static IReadOnlyList<Variable> PartsOf(Variable variable) =>
        variable is InteractionVariable interaction ? interaction.Parts : [variable];

    /// <summary>The same for a:b and b:a.</summary>
    public static string Key(IEnumerable<Variable> parts) =>
        string.Join(':', parts.Select(part => part is FactorVariable ? part.Label : $"{part}").Order(StringComparer.Ordinal));

    public override string ToString() => string.Join(':', Parts);

    internal override double[] Evaluate(Table table) =>
        throw new TesseraInputException($"{this} stands where one number is needed. Use it as a covariate on its own.");
}
