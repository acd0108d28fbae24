using Tessera.Models.Regression;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Couplings;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Joint;

/// <summary>Several predictors bound to their data.</summary>
internal sealed class CompiledJoint : ISampledModel
{
    private readonly CompiledCoupling? coupling;

    public CompiledJoint(JointModel model, Table data, CompileSetting setting)
    {
        var formulas = new JointFormulas(model, setting.Graph);
        Term = formulas.Term;
        var responses = new ResponseSet(formulas.Responses, data, setting);
        Responses = [.. formulas.Responses.Select((_, index) => responses.Compile(index))];
        Parts = [.. from response in Responses from part in response.Predictors select new NamedPart(part.Title, part)];

        NamedPart[] fields = [.. Parts.Where(part => part.Model.Terms.Any(term => term.IsJoint))];
        if (Term is not null && Array.Find(Parts, part => part.Model.CoefficientNames.Count == 0) is { } bare)
        {
            throw new TesseraInputException($"The formula of {bare.Name} has no intercept and no covariate. Add one.");
        }

        coupling = Term?.Couple(new(Term.Kind, data, [], new([]), Responses[0].Units, 1, setting), fields);
        Layout = new(Responses, CouplingCount);
        ParameterNames = [.. Layout.ParameterNames, .. coupling?.Names ?? []];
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

    public DrawLayout Layout { get; }

    public int DrawSize => Layout.Size;

    /// <summary>The joint term's priors, in words.</summary>
    public string[] Priors => coupling?.Priors ?? [];

    /// <inheritdoc cref="CompiledCoupling.Conditionals"/>
    public AreaConditionals? Conditionals => coupling?.Conditionals;

    /// <summary>Where what the coupling reports lies in a draw.</summary>
    public int[] CouplingElements => [.. Enumerable.Range(Layout.LatentSize, CouplingCount)];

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
        Layout.Report(latent, hyper, parameters);
    }
}
