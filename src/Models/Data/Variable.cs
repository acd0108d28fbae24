using Tessera.Models.Data;

namespace Tessera;

/// <summary>A column of the data, or a function of columns. A string converts to the column of that name.</summary>
public abstract class Variable
{
    private protected Variable()
    {
    }

    /// <summary>What a coefficient of this variable is called: a column's own name, or else the formula's text.</summary>
    internal virtual string Label => ToString();

    internal abstract IEnumerable<string> ColumnsUsed { get; }

    /// <summary>Whether a row's value depends on the other rows, as a centred one does.</summary>
    internal virtual bool DependsOnAllRows => false;

    /// <summary>The column of this name.</summary>
    public static implicit operator Variable(string name) => Column(name);

    /// <summary>The column of this name. A column of text is a factor.</summary>
    public static Variable Column(string name) => new ColumnVariable(Arguments.NotNull(name));

    /// <summary>The natural logarithm.</summary>
    public static Variable Log(Variable argument) => new FunctionVariable("log", Arguments.NotNull(argument));

    /// <summary>The square root.</summary>
    public static Variable Sqrt(Variable argument) => new FunctionVariable("sqrt", Arguments.NotNull(argument));

    /// <summary>A column as categories, even if it holds numbers. The first in sorted order is the reference.</summary>
    public static Variable Factor(string column) => new FactorVariable(Arguments.NotNull(column));

    /// <summary>A column as categories, with the level that the others are compared with.</summary>
    public static Variable Factor(string column, string reference) =>
        new FactorVariable(Arguments.NotNull(column), Arguments.NotNull(reference));

    /// <summary>A variable less its mean, over its standard deviation. Predictions use those of the fitted rows.</summary>
    public static Variable Scale(Variable argument) => new ScaledVariable(Arguments.NotNull(argument), centres: true, scales: true);

    /// <summary>Orthonormal polynomials of each degree from 1 to <paramref name="degree"/>, as R's <c>poly</c> makes them.</summary>
    public static Variable Polynomial(Variable argument, int degree)
    {
        ArgumentNullException.ThrowIfNull(argument);
        if (degree is < 1 or > PolynomialVariable.HighestDegree)
        {
            throw new TesseraInputException(
                $"A polynomial cannot have degree {degree}. Give from 1 to {PolynomialVariable.HighestDegree}.");
        }

        return new PolynomialVariable(argument, degree);
    }

    /// <summary>The product of covariates: <c>a:b</c> in a formula.</summary>
    public static Variable Interaction(params IReadOnlyList<Variable> parts)
    {
        var copy = Arguments.Copy(parts);
        return copy.Count > 0 ? new InteractionVariable(copy) : throw new ArgumentException("An interaction needs a part.", nameof(parts));
    }

    /// <summary>The variable as a formula spells it.</summary>
    public abstract override string ToString();

    internal abstract double[] Evaluate(Table table);

    /// <summary>The variable with whatever it takes from all the rows fixed at these rows' values.</summary>
    internal virtual Variable FittedTo(Table rows) => this;

    /// <summary>The values, none of which may be infinite or undefined.</summary>
    internal double[] EvaluateFinite(Table table)
    {
        double[] values = Evaluate(table);
        table.Refuse(
            row => !double.IsFinite(values[row]),
            row => $"{Label} is {(double.IsNaN(values[row]) ? "undefined" : "infinite")}, where {Inputs(table, row)}. "
                + "Correct the data, or change the transformation.");
        return values;
    }

    /// <summary>"x = 0, y = 3": the cells behind one value.</summary>
    internal string Inputs(Table table, int row) =>
        string.Join(", ", ColumnsUsed.Distinct().Select(name => $"{name} = {table.Find(name).Text[row]}"));
}
