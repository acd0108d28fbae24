namespace Tessera.Models.Data;

/// <summary>R's <c>scale(x)</c>: x less its mean, over its sd. Once it is fitted, it keeps those two for any new rows.</summary>
internal sealed class ScaledVariable(Variable argument, bool centres, bool scales) : Variable
{
    private (double Centre, double Spread)? fitted;

    public Variable Argument => argument;

    internal override IEnumerable<string> ColumnsUsed => argument.ColumnsUsed;

    internal override bool DependsOnAllRows => true;

    public override string ToString() => $"scale({argument}{(centres ? "" : ", center=false")}{(scales ? "" : ", scale=false")})";

    internal override Variable FittedTo(Table rows)
    {
        var inner = argument.FittedTo(rows);
        double[] values = Array.FindAll(inner.Evaluate(rows), double.IsFinite);
        double centre = centres && values.Length > 0 ? values.Average() : 0;
        double spread = scales ? Math.Sqrt(values.Sum(value => (value - centre) * (value - centre)) / (values.Length - 1)) : 1;
        if (!(spread > 0))
        {
            throw new TesseraInputException($"{argument.Label} is constant, so {this} is undefined. Remove it from the formula.");
        }

        return new ScaledVariable(inner, centres, scales) { fitted = (centre, spread) };
    }

    internal override double[] Evaluate(Table table) => fitted is var (centre, spread)
        ? Array.ConvertAll(argument.Evaluate(table), value => (value - centre) / spread)
        : FittedTo(table).Evaluate(table);
}

/// <summary>R's <c>poly(x, degree)</c>: polynomials in x that are orthonormal over the fitted rows, and orthogonal to a constant.</summary>
internal sealed class PolynomialVariable(Variable argument, int degree) : Variable
{
    public const int HighestDegree = 20;

    public Variable Argument => argument;

    internal override IEnumerable<string> ColumnsUsed => argument.ColumnsUsed;

    internal override bool DependsOnAllRows => true;

    public override string ToString() => $"poly({argument}, {degree})";

    /// <summary>One variable for each degree. Their recurrence, p₊ = (x − α) p − β p₋, is found by Stieltjes's procedure.</summary>
    public List<Variable> ColumnsFittedTo(Table rows)
    {
        var inner = argument.FittedTo(rows);
        double[] x = inner.EvaluateFinite(rows);
        if (x.Distinct().Count() <= degree)
        {
            throw new TesseraInputException($"{this} needs more than {degree} different values of {argument.Label}. Lower its degree.");
        }

        List<Variable> columns = [];
        List<Step> steps = [];
        double[] current = Array.ConvertAll(x, _ => 1.0);
        double norm = Math.Sqrt(x.Length);
        for (int k = 1; k <= degree; k++)
        {
            double alpha = x.Zip(current, (at, height) => at * height * height).Sum() / (norm * norm);
            steps.Add(new(alpha, Beta: k == 1 ? 0 : Math.Pow(norm / steps[^1].NormBefore, 2), NormBefore: norm));
            current = Array.ConvertAll(x, at => Height(steps, at));
            norm = Math.Sqrt(current.Sum(height => height * height));
            columns.Add(new Degree(this, inner, [.. steps], norm));
        }

        return columns;
    }

    internal override double[] Evaluate(Table table) =>
        throw new TesseraInputException($"{this} stands where one number is needed. Use it as a covariate on its own.");

    private static double Height(List<Step> steps, double x)
    {
        double previous = 0;
        double current = 1;
        foreach (var step in steps)
        {
            (previous, current) = (current, (x - step.Alpha) * current - step.Beta * previous);
        }

        return current;
    }

    private sealed record Step(double Alpha, double Beta, double NormBefore);

    private sealed class Degree(PolynomialVariable whole, Variable argument, List<Step> steps, double norm) : Variable
    {
        internal override IEnumerable<string> ColumnsUsed => argument.ColumnsUsed;

        public override string ToString() => $"{whole}";

        internal override double[] Evaluate(Table table) => Array.ConvertAll(argument.Evaluate(table), x => Height(steps, x) / norm);
    }
}
