namespace Tessera.Models.Regression;

/// <summary>What a model's terms and parameters are called in its results.</summary>
internal static class ResultNames
{
    /// <summary>A term is named for its kind; where kinds repeat, for its columns too.</summary>
    public static List<string> OfTerms(RegressionModel model)
    {
        List<string> plain = [.. model.Terms.Select(term => term.Name ?? term.DefaultName + Suffix(term))];
        List<string> names = [.. model.Terms.Zip(plain, Distinguished)];
        RequireDistinct(names);
        return names;

        string Distinguished(Term term, string name)
        {
            bool isRepeated = term.Name is null && plain.Count(other => other == name) > 1;
            return isRepeated ? $"{term.Kind}_{string.Join('_', term.Columns)}{Suffix(term)}" : name;
        }
    }

    /// <summary>What the names of a response's first, second or third predictor begin with, after the response's own prefix.</summary>
    public static string OfPredictor(RegressionModel model, int place)
    {
        if (place == 0)
        {
            return "";
        }

        return place == 1 && model.Zero is not null ? "presence." : "dispersion.";
    }

    public static void RequireDistinct(IEnumerable<string> names)
    {
        if (names.CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } repeated)
        {
            throw new TesseraInputException(
                $"Two parts of the model would be called {Wording.Quote(repeated)}. Rename a column, or give a term a name=.");
        }
    }

    private static string Suffix(Term term) => term.By is null ? "" : $":{term.By}";
}
