namespace Tessera.Models.Regression;

/// <summary>The responses of one fit. Each is compiled when it is first wanted, since it may share a term of a later one.</summary>
internal sealed class ResponseSet(IReadOnlyList<RegressionModel> models, Table data, CompileSetting setting)
{
    private readonly Dictionary<int, CompiledRegression?> compiled = [];

    /// <summary>What the names of a response's results begin with.</summary>
    public static string PrefixOf(RegressionModel response, int responses) => responses > 1 ? $"{response.Response.Label}." : "";

    public CompiledRegression Compile(int index)
    {
        if (compiled.TryAdd(index, null))
        {
            var model = models[index].MapTerms((predictor, place) => predictor.Terms.Select(term => Bound(term, index, place)));
            compiled[index] = new(model, data, setting, PrefixOf(model, models.Count), this);
        }

        return compiled[index] ?? throw new TesseraInputException(
            $"The formula of {models[index].Response.Label} both lends a term to another and shares one of that one's. "
                + "Put both terms in one formula, and shared() in the other.");
    }

    /// <summary>The same response, compiled afresh with another setting.</summary>
    public CompiledRegression Again(CompiledRegression response, CompileSetting other) =>
        new ResponseSet(models, data, other).Compile(compiled.First(entry => entry.Value == response).Key);

    private Term Bound(Term term, int response, int predictor)
    {
        if (term is not SharedTerm shared)
        {
            return term;
        }

        var others = Lenders().Where(lender => (lender.Source.Response, lender.Source.Predictor) != (response, predictor)).ToList();
        var named = others.FindAll(lender => lender.FullName == shared.Target);
        if (named.Count == 0)
        {
            // A part for zeros may have repeated the response's own terms, names and all.
            named = others.FindAll(lender => lender.Name == shared.Target);
            named = named.FindAll(lender => lender.Source.Predictor == named.Min(one => one.Source.Predictor));
        }

        if (named is not [var only])
        {
            string remedy = others.Count == 0
                ? "Give the term a name= in one formula, and write shared(that name) in another."
                : $"The other formulas have {Wording.FirstFew(others.Select(lender => lender.FullName), 8)}.";
            throw new TesseraInputException(
                $"{shared} names {(named.Count == 0 ? "no" : "more than one")} term of another formula. {remedy}");
        }

        if (only.Source.Response == response && only.Source.Predictor > predictor)
        {
            throw new TesseraInputException(
                $"{shared} names a term of a later part of the same response. Put the term in the main formula, and shared() in the part.");
        }

        return shared.Of(only.Source with { IsOfSameResponse = only.Source.Response == response });
    }

    private IEnumerable<(string Name, string FullName, TermSource Source)> Lenders()
    {
        foreach (var (response, model) in models.Index())
        {
            foreach (var (place, predictor) in model.Parts.Prepend(model).Index())
            {
                string prefix = PrefixOf(model, models.Count) + ResultNames.OfPredictor(model, place);
                foreach (var (k, (term, name)) in predictor.Terms.Zip(ResultNames.OfTerms(predictor)).Index())
                {
                    if (term is not SharedTerm && !term.IsJoint)
                    {
                        yield return (name, prefix + name, new(term, response, place, k));
                    }
                }
            }
        }
    }
}
