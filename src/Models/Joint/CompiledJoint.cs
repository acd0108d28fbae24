namespace Tessera.Models;

/// <summary>
/// A joint model bound to its data. A draw is each part's coefficients and field, what the coupling reports, and each ln φ.
/// </summary>
internal sealed class CompiledJoint : ISampledModel
{
    private const int MostResponses = 12;

    private readonly Device device;
    private readonly CompiledCoupling? coupling;

    public CompiledJoint(JointModel model, Table data, CompileSetting setting)
    {
        (device, Term) = (setting.Device, TermOf(model, setting.Graph));
        bool isSeveral = model.Responses.Count > 1;
        Responses = [.. model.Responses.Select(response => new CompiledRegression(WithFields(model, response, isSeveral), data, setting))];
        Parts = [.. Responses.SelectMany(response => PartsOf(response, isSeveral))];
        if (Parts.FirstOrDefault(part => part.Model.CoefficientNames.Count == 0) is { } bare)
        {
            throw new TesseraInputException($"The formula of {bare.Name} has no intercept and no covariate. Add one.");
        }

        coupling = Term?.Couple(
            new(Term.Kind, data, [], new([]), Responses[0].Units, 1, setting),
            [.. Parts.Where(part => part.Model.Terms.Count > 0)]
        );
        ParameterNames =
        [
            .. Parts.SelectMany(part => part.Model.ParameterNames.Select(name => part.Prefix + name)),
            .. coupling?.Names ?? [],
        ];
        CompiledRegression.RequireDistinct(ParameterNames);
    }

    public JointTerm? Term { get; }

    public CompiledRegression[] Responses { get; }

    public NamedPart[] Parts { get; }

    /// <summary>Each part's coefficients and dispersion, and then the joint term's.</summary>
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

    public ILatentSampler CreateSampler(ChainSettings settings, CancellationToken cancellation, double reserved = 0)
    {
        double rows = Parts.Sum(part => (double)part.Model.Rows.RowCount * (8 + part.Model.CoefficientNames.Count)),
            bases = Parts.Sum(part => part.Model.Design.Blocks[^1].Basis?.Values.Length ?? 0.0);
        MemoryBudget.Require(
            reserved + settings.Groups * (2 * bases + (settings.Chains + 8.0) * (rows + (10 + Parts.Length) * DrawSize)),
            "Sampling this model",
            "Use fewer chains, or a lower rank."
        );
        JointPart[] parts = [.. Parts.Select(part => ToSampled(part.Model))];
        return new JointSampler(
            device,
            new(parts, coupling?.Create, Term?.IsRestricted ?? false),
            CouplingCount + Parts.Sum(part => part.Model.Hyperparameters.Count),
            settings,
            cancellation
        );
    }

    public void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters)
    {
        hyper[..CouplingCount].CopyTo(parameters[^CouplingCount..]);
        hyper = hyper[CouplingCount..];
        foreach (var (_, _, part) in Parts)
        {
            part.Report(latent, hyper[..part.Hyperparameters.Count], parameters);
            latent = latent[part.Design.Size..];
            hyper = hyper[part.Hyperparameters.Count..];
            parameters = parameters[part.ParameterNames.Count..];
        }
    }

    /// <summary>Where a part's coefficients begin in a draw. Its field follows them.</summary>
    public int StartOf(CompiledRegression part) => Parts.TakeWhile(other => other.Model != part).Sum(other => other.Model.Design.Size);

    /// <summary>Where a response's own coefficients, fields and ln φ lie in a draw.</summary>
    public int[] ElementsOf(CompiledRegression response)
    {
        var earlier = Parts.Select(part => part.Model).TakeWhile(part => part != response).ToList();
        return
        [
            .. Enumerable.Range(StartOf(response), response.Design.Size + (response.Presence?.Design.Size ?? 0)),
            .. Enumerable.Range(
                LatentSize + CouplingCount + earlier.Sum(part => part.Hyperparameters.Count), response.Hyperparameters.Count),
        ];
    }

    private static NamedPart[] PartsOf(CompiledRegression response, bool isSeveral)
    {
        string name = response.Model.Response.Label, presence = PresenceName(name, isSeveral);
        NamedPart own = new(name, isSeveral ? $"{name}." : "", response);
        return response.Presence is null ? [own] : [own, new(presence, $"{presence}.", response.Presence)];
    }

    private static JointPart ToSampled(CompiledRegression part)
    {
        var (family, rows) = (part.Model.Family, part.LikelihoodOf(part.Responses.Informative));
        return new(
            family.Likelihood,
            rows.Data,
            rows.With(part.Design.Blocks.Skip(1)),
            rows.Start,
            part.CoefficientPrior.Sd,
            part.Dispersion?.Unbounded
        )
        {
            Zeros = family.Zeros,
        };
    }

    private static string PresenceName(string response, bool isSeveral) => isSeveral ? $"{response}.presence" : "presence";

    /// <summary>The model's joint term; or independent Moran effects, if that is what its formulas have.</summary>
    private static JointTerm? TermOf(JointModel model, Graph? graph)
    {
        var lists = model.Responses.SelectMany(response => new[] { response.Terms, response.Zero?.Terms ?? [] }).ToList();
        var own = lists.SelectMany(terms => terms).ToList();
        string? problem =
            model.Responses.Count is 0 or > MostResponses
                ? $"A joint model has from 1 to {MostResponses} responses, and this has {model.Responses.Count}."
            : model.Responses.CountBy(response => response.Response.Label).FirstOrDefault(label => label.Value > 1).Key is { } repeated
                ? $"{repeated} is the response of two formulas. Keep one."
            : model.Term is not null && own is [var extra, ..]
                ? $"With {OptionNames.Joint} the formulas have covariates and offsets only. Remove {extra}."
            : own.Find(term => term is PointTerm) is { } atPoints
                ? $"{atPoints} cannot go with several responses or a part for zeros. Fit each response alone; "
                    + "for many zeros, use the negative-binomial family, or fit presence with the bernoulli one."
            : own.Find(term =>
                term is not MoranTerm { By: null, Name: null, Precision: null, Sd: null }
                || $"{term}" != $"{own[0]}"
                || lists.Exists(terms => terms.Count > 1)
            )
                is { } other
                ? "With several responses or a part for zeros, a formula's only term can be moran(), "
                    + $"with the same rank in each and no prior. Replace {other}; for an effect in each area, use {OptionNames.Mcar}."
            : model.Term is not null && graph is null
                ? $"{model.Term} needs to know which areas are neighbours. {OptionNames.GiveAGraph}"
            : null;
        return problem is not null ? throw new TesseraInputException(problem)
            : own is [MoranTerm first, ..]
                ? new JointMoranTerm(first.NodeColumn)
                {
                    Rank = first.Rank,
                    Threshold = first.Threshold,
                    Restricted = first.Restricted,
                    Correlated = false,
                }
            : model.Term;
    }

    private RegressionModel WithFields(JointModel model, RegressionModel response, bool isSeveral)
    {
        string name = response.Response.Label;
        var zero =
            response.Zero
            ?? (
                response.Family.Zeros is null
                    ? null
                    : new()
                    {
                        Intercept = response.Intercept,
                        Covariates = response.Covariates,
                        Terms = response.Terms,
                    }
            );
        return response with
        {
            Id = model.Id,
            Terms = Field(name, response),
            Zero = zero is null ? null : zero with { Terms = Field(PresenceName(name, isSeveral), zero.For(response)) },
        };

        Term[] Field(string part, RegressionModel own) =>
            Term is null || (model.Term is null && own.Terms.Count == 0)
                ? []
                :
                [
                    new SharedField(
                        Term,
                        $"{own.Intercept}, {string.Join(" + ", own.Covariates)}{(response.DropMissing ? $", rows of {name}" : "")}"
                    )
                    {
                        Name = $"{Term.Kind}.{part}",
                    },
                ];
    }
}
