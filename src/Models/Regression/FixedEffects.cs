using Tessera.Models.Context;
using Tessera.Models.Data;
using Tessera.Models.Priors;
using Tessera.Samplers.Algebra;

namespace Tessera.Models.Regression;

/// <summary>The columns of X, coded as R's <c>model.matrix</c> codes them, and repeatably for new rows.</summary>
internal sealed class FixedEffects
{
    public const int MostCoefficients = 1000;

    /// <summary>Each column is a product of these; the intercept is the empty product.</summary>
    private readonly List<Piece[]> columns = [];

    public FixedEffects(RegressionModel model, Table rows)
    {
        var effects = model.Covariates.Select(InteractionVariable.PartsOf).DistinctBy(InteractionVariable.Key)
            .OrderBy(parts => parts.Count).ToList();
        HashSet<string> present = [.. effects.Select(InteractionVariable.Key)];
        if (model.Intercept)
        {
            columns.Add([]);
            present.Add("");
        }

        foreach (var parts in effects)
        {
            List<Piece[]> products = [[]];
            foreach (var part in parts)
            {
                // A factor loses its first level where the rest of the effect is in the model already. With no
                // intercept, the first factor on its own takes the intercept's place.
                string rest = InteractionVariable.Key(parts.Where(other => other != part));
                var pieces = Pieces(part, rows, dropFirst: present.Contains(rest));
                if (parts.Count == 1 && pieces[0].Levels is not null)
                {
                    present.Add("");
                }

                if (columns.Count + (long)products.Count * pieces.Count > MostCoefficients)
                {
                    throw new TesseraInputException(
                        $"With {part.Label} the model has more than {MostCoefficients} coefficients. "
                        + "A factor with so many levels belongs in iid().");
                }

                products = [.. pieces.SelectMany(piece => products.Select(Piece[] (product) => [.. product, piece]))];
            }

            columns.AddRange(products);
        }

        Names = [.. columns.Select(pieces => pieces.Length == 0 ? "Intercept" : string.Join(':', pieces.Select(piece => piece.Name)))];
    }

    public List<string> Names { get; }

    public List<CovariateKind> Kinds => columns.ConvertAll(pieces => new CovariateKind(
        string.Join(':', pieces.Select(piece => piece.Variable.Label)),
        [.. pieces.Where(piece => piece.Levels is null).SelectMany(piece => piece.Variable.ColumnsUsed)],
        [.. pieces.Where(piece => piece.Levels is not null).SelectMany(piece => piece.Variable.ColumnsUsed)]));

    /// <summary>A column of text that differs in most rows is seldom meant as a factor.</summary>
    public void WarnOfManyLevels(int rows, Notes notes)
    {
        const int ManyLevels = 10;
        foreach (var piece in columns.SelectMany(pieces => pieces).Where(piece => piece.Variable is ColumnVariable))
        {
            if (piece.Levels is { Count: >= ManyLevels and var levels } && 2 * levels > rows)
            {
                notes.Warn(
                    $"{piece.Variable.Label} holds text, such as {Wording.Quote(piece.Levels.Labels[0])}, and so is a factor with {levels} "
                    + $"levels for {rows} rows. If it is meant as numbers or dates, correct it; if not, write factor({piece.Variable}).");
            }
        }
    }

    /// <summary>Adds at the end whichever of a covariate's columns the others do not span, and returns whether there were any.</summary>
    public bool Complete(Variable covariate, Table rows, ColumnSpan span)
    {
        // A factor's first level comes last, so that it is the one left out.
        var pieces = Pieces(covariate, rows, dropFirst: false);
        int before = columns.Count;
        foreach (var piece in pieces.OrderBy(piece => piece is { Levels: not null, Level: 0 }))
        {
            double[] values = piece.Values(rows);
            if (span.TryAdd(piece.Levels is null ? values : Array.ConvertAll(values, level => level == piece.Level ? 1.0 : 0)))
            {
                columns.Add([piece]);
                Names.Add(piece.Name);
            }
        }

        return columns.Count > before;
    }

    /// <summary>Adds a numeric column at the end.</summary>
    public void Add(string column)
    {
        columns.Add([new(column)]);
        Names.Add(column);
    }

    public List<double[]> Evaluate(Table rows)
    {
        Dictionary<Variable, double[]> values = [];
        return columns.ConvertAll(pieces =>
        {
            double[] product = [.. Enumerable.Repeat(1.0, rows.RowCount)];
            foreach (var piece in pieces)
            {
                double[] factor = values.GetValueOrDefault(piece.Variable) ?? (values[piece.Variable] = piece.Values(rows));
                for (int row = 0; row < product.Length; row++)
                {
                    product[row] *= piece.Levels is null ? factor[row] : factor[row] == piece.Level ? 1 : 0;
                }
            }

            return product;
        });
    }

    /// <summary>Refuses columns that the observed rows cannot tell apart, and returns the space that they span.</summary>
    public ColumnSpan RequireFullRank(Table rows, int[] observed)
    {
        var values = Evaluate(rows);
        if (values.Count > observed.Length)
        {
            throw new TesseraInputException(
                $"The model has {values.Count} coefficients but only {Wording.Count(observed.Length, "row")} with a response. Use fewer covariates."
            );
        }

        var span = new ColumnSpan(observed);
        for (int j = 0; j < values.Count; j++)
        {
            if (!span.TryAdd(values[j], out int[] madeOf))
            {
                string cause = madeOf switch
                {
                    [] => "is zero in every row with a response",
                    [0] when columns[0].Length == 0 => "is constant, or nearly so, and so duplicates the intercept",
                    _ => $"is collinear with {Wording.FirstFew(madeOf.Select(k => Wording.Quote(Names[k])), 8)}",
                };
                throw new TesseraInputException(
                    $"The covariate {Wording.Quote(Names[j])} {cause}. "
                        + (
                            columns[j].Any(piece => piece.Levels is not null) && columns[j].Length > 1
                                ? "Write the interaction as a * b, and merge categories that never occur together."
                                : "Remove it from the formula."
                        )
                );
            }
        }

        return span;
    }

    private static List<Piece> Pieces(Variable part, Table rows, bool dropFirst)
    {
        if (part is PolynomialVariable polynomial)
        {
            return [.. polynomial.ColumnsFittedTo(rows).Select((column, k) => new Piece(column) { Suffix = $"{k + 1}" })];
        }

        if (part is not FactorVariable && (part is not ColumnVariable column || rows.Find(column.Name).IsMostlyNumeric))
        {
            return [new(part.FittedTo(rows))];
        }

        var levels = Levels.OfFactor(rows, part.ColumnsUsed.Single(), part.Label);
        if (part is FactorVariable { Reference: { } reference })
        {
            levels = levels.StartingWith(reference, part.Label);
        }

        return [.. Enumerable.Range(0, levels.Count).Skip(dropFirst ? 1 : 0).Select(level => new Piece(part, levels, level))];
    }

    /// <summary>A number, or the indicator of one level of a factor.</summary>
    private sealed record Piece(Variable Variable, Levels? Levels = null, int Level = 0)
    {
        /// <summary>Tells it from the other pieces of its variable.</summary>
        public string Suffix { get; init; } = Levels?.Labels[Level] ?? "";

        public string Name => Variable.Label + Suffix;

        /// <summary>Each row's number, or the index of its level.</summary>
        public double[] Values(Table rows) => Levels is null ? Variable.EvaluateFinite(rows) : Array.ConvertAll(
            Levels.MatchAll(rows, Variable.ColumnsUsed.Single(), "the fitted data", "Use a level that was fitted.", _ => { }),
            level => (double)level);
    }
}
