using Tessera.Models.Regression;

namespace Tessera.Models.Joint;

/// <summary>A joint model's formulas as they are compiled: each with its part for zeros, and with its share of any joint term.</summary>
internal sealed class JointFormulas
{
    private const int MostResponses = 12;

    private readonly JointModel model;

    /// <summary>Whether <see cref="Term"/> stands for the formulas' own terms. See <see cref="CommonMoran"/>.</summary>
    private readonly bool replacesOwnTerms;

    public JointFormulas(JointModel model, Graph? graph)
    {
        this.model = model;
        Check(graph);
        Term = model.Term ?? CommonMoran();
        replacesOwnTerms = Term != model.Term;
        Responses = [.. model.Responses.Select(Complete)];
    }

    public JointTerm? Term { get; }

    public RegressionModel[] Responses { get; }

    private void Check(Graph? graph)
    {
        if (model.Responses.Count is 0 or > MostResponses)
        {
            throw new TesseraInputException(
                $"A joint model has from 1 to {MostResponses} responses, and this has {model.Responses.Count}.");
        }

        if (model.Responses.CountBy(response => response.Response.Label).FirstOrDefault(label => label.Value > 1).Key is { } repeated)
        {
            throw new TesseraInputException($"{repeated} is the response of two formulas. Keep one.");
        }

        if (model.Term is not null && graph is null)
        {
            throw new TesseraInputException($"{model.Term} needs to know which areas are neighbours. {OptionNames.GiveAGraph}");
        }
    }

    /// <summary>
    /// Formulas whose only term is one and the same plain moran() are Musgrove's (2016) model with independent effects, which has its
    /// own prior and names. For any others it is null.
    /// </summary>
    private JointMoranTerm? CommonMoran()
    {
        var lists = model.Responses.SelectMany(response => new[] { response.Terms, response.Zero?.Terms ?? [] }).ToList();
        var terms = lists.SelectMany(list => list).ToList();
        if (terms is not [MoranTerm { By: null, Name: null, Precision: null, Sd: null } first, ..])
        {
            return null;
        }

        if (lists.Exists(list => list.Count > 1) || terms.Exists(term => $"{term}" != $"{first}"))
        {
            return null;
        }

        return new(first.NodeColumn) { Rank = first.Rank, Threshold = first.Threshold, Restricted = first.Restricted, Correlated = false };
    }

    private RegressionModel Complete(RegressionModel response)
    {
        var zero = response.Zero;
        if (zero is null && response.Family.HasZeroPart)
        {
            zero = new() { Intercept = response.Intercept, Covariates = response.Covariates, Terms = response.Terms };
        }

        if (zero is not null)
        {
            zero = zero with
            {
                Terms =
                TermsOf(zero.For(response), $"{ResponseSet.PrefixOf(response, model.Responses.Count)}presence", response)
            };
        }

        return response with { Id = model.Id, Terms = TermsOf(response, response.Response.Label, response), Zero = zero };
    }

    /// <param name="predictor">The response, or its part for zeros.</param>
    /// <param name="name">What that is called.</param>
    /// <param name="response">The response.</param>
    private IReadOnlyList<Term> TermsOf(RegressionModel predictor, string name, RegressionModel response)
    {
        if (Term is null || (replacesOwnTerms && predictor.Terms.Count == 0))
        {
            return predictor.Terms;
        }

        // Predictors with the same design share a restricted basis. A by= column may add a covariate.
        var covariates =
            predictor.Covariates.Select(covariate => $"{covariate}").Concat(predictor.Terms.Select(term => term.By).OfType<string>());
        string rows = response.DropMissing ? $", rows of {response.Response.Label}" : "";
        var share =
            new SharedField(Term, $"{predictor.Intercept}, {string.Join(" + ", covariates)}{rows}") { Name = $"{Term.Kind}.{name}" };
        return replacesOwnTerms ? [share] : [.. predictor.Terms, share];
    }
}
