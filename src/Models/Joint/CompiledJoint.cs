using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Joint;

/// <summary>
/// Several predictors bound to their data. A draw is each one's coefficients and terms; then what any joint term reports; then each
/// one's terms' hyperparameters; and last each ln φ.
/// </summary>
internal sealed class CompiledJoint : ISampledModel
{
    private readonly CompiledCoupling? coupling;

    /// <summary>For each part, where its hyperparameters are among a draw's.</summary>
    private readonly int[][] hyperPlaces;

    public CompiledJoint(JointModel model, Table data, CompileSetting setting)
    {
        var formulas = new JointFormulas(model, setting.Graph);
        Term = formulas.Term;
        Responses =
            [.. formulas.Responses.Select(response => new CompiledRegression(response, data, setting, formulas.PrefixOf(response)))];
        Parts = [.. from response in Responses from part in response.Predictors select new NamedPart(NameOf(part), part)];

        NamedPart[] fields = [.. Parts.Where(part => part.Model.Terms.Any(term => term.IsShared))];
        if (Term is not null && Array.Find(Parts, part => part.Model.CoefficientNames.Count == 0) is { } bare)
        {
            throw new TesseraInputException($"The formula of {bare.Name} has no intercept and no covariate. Add one.");
        }

        coupling = Term?.Couple(new(Term.Kind, data, [], new([]), Responses[0].Units, 1, setting), fields);
        hyperPlaces = PlaceHyperparameters();
        ParameterNames = [.. Parts.SelectMany(part => part.Model.ParameterNames), .. coupling?.Names ?? []];
        ResultNames.RequireDistinct(ParameterNames);
        ResultNames.RequireDistinct(Parts.SelectMany(part => part.Model.Terms).Select(term => term.Name));
    }

    public JointTerm? Term { get; }

    /// <summary>Whether the joint term, or any predictor's own, is orthogonal to the covariates.</summary>
    public bool IsRestricted =>
        Term is { IsRestricted: true } || Parts.SelectMany(part => part.Model.Model.Terms).Any(term => term.IsRestricted);

    public CompiledRegression[] Responses { get; }

    public NamedPart[] Parts { get; }

    /// <summary>Each part's coefficients and hyperparameters, and then the joint term's.</summary>
    public IReadOnlyList<string> ParameterNames { get; }

    public int DrawSize => Parts.Sum(part => part.Model.DrawSize) + CouplingCount;

    /// <summary>The joint term's priors, in words.</summary>
    public string[] Priors => coupling?.Priors ?? [];

    /// <inheritdoc cref="CompiledCoupling.Conditionals"/>
    public AreaConditionals? Conditionals => coupling?.Conditionals;

    /// <summary>The number of coefficients and effects, with which a draw begins.</summary>
    public int LatentSize => Parts.Sum(part => part.Model.Design.Size);

    /// <summary>Where what the coupling reports lies in a draw.</summary>
    public int[] CouplingElements => [.. Enumerable.Range(LatentSize, CouplingCount)];

    private int CouplingCount => coupling?.Names.Length ?? 0;

    public LatentModel ToLatent()
    {
        if (Term is null || coupling is null)
        {
            return LatentCompiler.OfJoint(Responses, joint: null);
        }

        var precision = new CoupledPrecision(coupling.Create, CouplingCount, Term.IsRestricted) { AsSum = coupling.AsSum };
        return LatentCompiler.OfJoint(Responses, ($"{Term}", precision));
    }

    public void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters)
    {
        hyper[..CouplingCount].CopyTo(parameters[^CouplingCount..]);
        foreach (var (part, places) in Parts.Zip(hyperPlaces))
        {
            var own = new double[places.Length];
            for (int k = 0; k < own.Length; k++)
            {
                own[k] = hyper[places[k]];
            }

            part.Model.Report(latent, own, parameters);
            latent = latent[part.Model.Design.Size..];
            parameters = parameters[part.Model.ParameterNames.Count..];
        }
    }

    /// <summary>Where a part's coefficients begin in a draw. Its terms' follow them.</summary>
    public int StartOf(CompiledRegression part) => Parts.TakeWhile(other => other.Model != part).Sum(other => other.Model.Design.Size);

    /// <summary>
    /// Where a response's own numbers lie in a draw: its coefficients and terms, its zero part's, that part's hyperparameters, and last
    /// its own.
    /// </summary>
    public int[] ElementsOf(CompiledRegression response)
    {
        var places = response.Predictors.Reverse().SelectMany(part => hyperPlaces[Array.FindIndex(Parts, named => named.Model == part)]);
        var coefficients = Enumerable.Range(StartOf(response), response.Predictors.Sum(part => part.Design.Size));
        return [.. coefficients, .. places.Select(place => LatentSize + place)];
    }

    private static string NameOf(CompiledRegression part) => part.Prefix == "" ? part.Model.Response.Label : part.Prefix[..^1];

    private int[][] PlaceHyperparameters()
    {
        int nextOfTerms = CouplingCount;
        int nextDispersion = CouplingCount + Parts.Sum(part => part.Model.Terms.Sum(term => term.Hyperparameters.Count));
        return Array.ConvertAll(Parts, PlacesOf);

        int[] PlacesOf(NamedPart part) =>
            [.. part.Model.Hyperparameters.Select(
                hyper => ReferenceEquals(hyper, part.Model.Dispersion) ? nextDispersion++ : nextOfTerms++)];
    }
}
