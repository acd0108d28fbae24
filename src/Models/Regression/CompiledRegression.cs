using Tessera.Models.Context;
using Tessera.Models.Families;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Likelihoods;

namespace Tessera.Models.Regression;

/// <summary>A regression bound to its data and checked. The latent field is the coefficients, then each term's.</summary>
internal sealed class CompiledRegression : ISampledModel
{
    /// <summary>The most rows from which a weighted response's units and overall rate are taken.</summary>
    private const int MostRepresentative = 1 << 20;

    private readonly FixedEffects fixedEffects;
    private readonly CompileSetting setting;
    private readonly SparseMatrix covariateDesign;
    private readonly ResponseSet? siblings;
    private readonly CompiledRegression? whole;
    private readonly List<CompiledRegression> predictors;

    /// <param name="model">What to fit.</param>
    /// <param name="data">The table.</param>
    /// <param name="setting">The graph, the device and the notes.</param>
    /// <param name="prefix">What its results' names begin with, in a model of several responses.</param>
    /// <param name="siblings">The fit's responses, whose terms it may share.</param>
    public CompiledRegression(RegressionModel model, Table data, CompileSetting setting, string prefix = "", ResponseSet? siblings = null)
        : this(model, UsableRows.Read(model, data, setting), setting, prefix, siblings, whole: null)
    {
        if (model.Zero is { } zero)
        {
            Presence = AddPart(zero.For(model) with { Family = new PresenceFamily((TwoPartFamily)model.Family) }, y => y > 0 ? 1 : 0);
        }

        if (model.Dispersion is { } dispersion)
        {
            var family = new DispersionFamily(model.Family, Units);
            DispersionPredictor = AddPart(dispersion.For(model) with { Family = family }, _ => family.Start);
        }

        Design = new(Design.Blocks) { Further = [.. predictors.Skip(1).Select(part => part.Design)] };
        ResultNames.RequireDistinct(ParameterNames);
        RowSelection.NoteUnusedNodes(model, Nodes, setting);
    }

    /// <summary>One predictor, which is <paramref name="whole"/>'s if that is given.</summary>
    private CompiledRegression(
        RegressionModel model, UsableRows usable, CompileSetting setting, string prefix, ResponseSet? siblings, CompiledRegression? whole)
    {
        Model = model;
        Prefix = prefix;
        this.setting = setting;
        this.siblings = siblings;
        this.whole = whole;
        predictors = [this];
        (KeptRows, Rows, Responses) = usable;

        int[] typicalRows = model.Weights is null ? Responses.Informative : Responses.Representative(MostRepresentative);
        var observed = Responses.ToObservations().Select(typicalRows);
        Units = model.Family.Units(observed);
        ExceedanceThreshold = model.ExceedanceThreshold ?? model.Family.OverallRate(observed);
        Shape = model.Family.Shape?.Reported.WithPrefix(prefix);
        if (model.StandardErrors is null && model.Dispersion is null)
        {
            Dispersion = model.Family.Dispersion(model.DispersionPrior, Units)?.WithPrefix(prefix);
        }

        if (model.Family == Family.Ordinal)
        {
            Categories =
                new(model.Response.Label, [.. Responses.Informative.Select(row => Responses.Y[row])], ExceedanceThreshold, setting.Notes);
        }

        fixedEffects = new(model with { Intercept = model.Intercept || Categories is not null }, Rows);
        var span = CompleteCovariates();
        var covariates = fixedEffects.Evaluate(Rows);
        Nodes = model.Id is null ? null : setting.Graph?.NodesOf(Rows, model.Id, setting.Notes);
        CoefficientPrior = ChooseCoefficientPrior(covariates, SampledRows);
        covariateDesign = CovariatesOf(Rows);
        Terms = CompileTerms(covariates, span);

        Hyperparameters = [.. Terms.SelectMany(term => term.Hyperparameters), .. FamilyParameters];
        OwnParameterNames = [.. CoefficientParameters, .. Hyperparameters.Select(hyper => hyper.Name)];
        ResultNames.RequireDistinct(OwnParameterNames.Append("lp__"));
        Design = DesignFor(Rows);
    }

    public string Prefix { get; }

    /// <summary>What this predictor is called.</summary>
    public string Title => Prefix == "" ? Model.Response.Label : Prefix[..^1];

    public RegressionModel Model { get; }

    /// <summary>The positions in the user's table of <see cref="Rows"/>.</summary>
    public int[] KeptRows { get; }

    public Table Rows { get; }

    /// <summary>Each row's node, if there is a graph and an id.</summary>
    public int[]? Nodes { get; }

    public Responses Responses { get; }

    public Design Design { get; }

    /// <summary>The zero part, on the same rows. Its coefficients follow these in a draw.</summary>
    public CompiledRegression? Presence { get; }

    /// <summary>Any model of the dispersion. Its coefficients come last.</summary>
    public CompiledRegression? DispersionPredictor { get; }

    /// <summary>What is wrapped round the family's density.</summary>
    public RowForm Form => new(Model.Family.Zeros, Shape is null ? 0 : 1, Model.Dispersion is null ? 0 : Model.Family.DispersionSlope);

    public PredictorUnits Units { get; }

    public IReadOnlyList<CompiledTerm> Terms { get; }

    /// <summary>Null unless the response is ordinal.</summary>
    public Categories? Categories { get; }

    /// <summary>An ordinal response has its cuts in place of the intercept.</summary>
    public IReadOnlyList<string> CoefficientNames =>
        Categories is null ? fixedEffects.Names : [.. Categories.CutNames, .. fixedEffects.Names.Skip(1)];

    /// <summary>The coefficients' names among the parameters.</summary>
    public IEnumerable<string> CoefficientParameters => CoefficientNames.Select(name => Prefix + name);

    /// <inheritdoc cref="CovariateKind.Conditional"/>
    public IEnumerable<string> ConditionalCoefficients =>
        CovariateKind.Conditional(fixedEffects.Kinds, fixedEffects.Names).Select(name => Prefix + name);

    public CoefficientPrior CoefficientPrior { get; }

    /// <summary>Null if the family has none, or if it is known or modelled.</summary>
    public ModelHyperparameter? Dispersion { get; }

    public ModelHyperparameter? Shape { get; }

    /// <summary>Any shape, and then any dispersion.</summary>
    public IEnumerable<ModelHyperparameter> FamilyParameters => new[] { Shape, Dispersion }.OfType<ModelHyperparameter>();

    /// <summary>This predictor's terms' hyperparameters, then the family's.</summary>
    public IReadOnlyList<ModelHyperparameter> Hyperparameters { get; }

    /// <summary>The hyperparameters that end a draw of this response alone: each of its predictors' terms', then the family's.</summary>
    public IReadOnlyList<ModelHyperparameter> Kept => [.. AllTerms.SelectMany(term => term.Kept), .. FamilyParameters];

    /// <summary>This predictor's coefficients, then its hyperparameters.</summary>
    public IReadOnlyList<string> OwnParameterNames { get; }

    /// <summary>That of a fit of this response alone.</summary>
    public DrawLayout Layout => field ??= new([this], jointCount: 0);

    public IReadOnlyList<string> ParameterNames => Layout.ParameterNames;

    public int DrawSize => Layout.Size;

    /// <summary>A typical ln φ, with any that the rows add to it.</summary>
    public double StartingLogDispersion
    {
        get
        {
            if (Model.StandardErrors is not null)
            {
                return Responses.Informative.Average(row => Responses.DetailOf(row).LogDispersion);
            }

            return (Dispersion ?? Model.Family.AnyDispersion(Units))?.Unbounded.Start ?? 0;
        }
    }

    /// <summary>The likelihood's rows, in the graph's order, so that with a row for each area the table's order changes nothing.</summary>
    public int[] SampledRows => [.. Responses.Informative.OrderBy(row => Nodes?[row] ?? 0)];

    /// <summary>The user's, or else the rate of all the data pooled. See <see cref="PoolsFittedRates"/>.</summary>
    public double ExceedanceThreshold { get; }

    /// <summary>
    /// Whether the default threshold must be the fitted rates pooled. The data's own average is not what a model with no effects would fit
    /// if rows are censored or unequally noisy, or if the predictor is not of the mean.
    /// </summary>
    public bool PoolsFittedRates =>
        Model.ExceedanceThreshold is null
        && (Responses.IsCensored || Model.StandardErrors is not null || Model.Dispersion is not null
            || Model.Family.Likelihood.HasMeanFactor);

    /// <summary>Its terms, and those of its other predictors.</summary>
    public IEnumerable<CompiledTerm> AllTerms => Predictors.SelectMany(predictor => predictor.Terms);

    /// <summary>It, any part for zeros, and any model of the dispersion.</summary>
    public IReadOnlyList<CompiledRegression> Predictors => predictors;

    public string CoefficientPriorText =>
        $"each coefficient ~ {CoefficientPrior.Describe(CoefficientNames)}"
        + (Categories is null ? "" : "; so is each cut, given that they are in order");

    /// <summary>Every prior of every predictor, in words.</summary>
    public IEnumerable<string> AllPriors => predictors.SelectMany(predictor => predictor.Priors);

    private IEnumerable<string> Priors =>
    [
        (Model.Family is IPartFamily part ? $"{part.Meaning}; " : "") + CoefficientPriorText,
        .. Terms.Where(term => !term.IsJoint).Select(term => $"{term.Name}: {term.Description}"),
        .. Hyperparameters.Select(hyper => hyper.PriorText),
    ];

    /// <summary>The same model, compiled afresh.</summary>
    public CompiledRegression Again(Table data, CompileSetting other) => siblings?.Again(this, other) ?? new(Model, data, other, Prefix);

    public Design DesignFor(Table rows)
    {
        var covariates = rows == Rows ? covariateDesign : CovariatesOf(rows);
        return new([new(covariates), .. Terms.Select(term => term.Design(rows))])
        {
            Further = [.. predictors.Skip(1).Select(part => part.DesignFor(rows))],
        };
    }

    /// <summary>The response's distribution in one draw, which has any cuts first and the <see cref="FamilyParameters"/> last.</summary>
    public IOutcome OutcomeAt(ReadOnlySpan<double> draw)
    {
        if (Categories is not null)
        {
            return new OrdinalOutcome(Categories.Values, [.. draw[..Categories.CutCount]]);
        }

        return new FamilyOutcome(Model.Family, LogDispersionAt(draw), ShapeAt(draw));
    }

    public double LogDispersionAt(ReadOnlySpan<double> draw) => Dispersion is null ? 0 : draw[^1];

    public double? ShapeAt(ReadOnlySpan<double> draw) => Shape?.Report(draw[Dispersion is null ? ^1 : ^2]);

    /// <summary>A row's predictors, from their values without offsets.</summary>
    [MethodImpl(Hot)]
    public Predictor PredictorOf(Responses responses, int row, double linear, double presence, double dispersion)
    {
        double modelled = DispersionPredictor is null ? 0 : dispersion * Model.Family.DispersionSlope;
        return new(linear + responses.Offset[row], presence, modelled + responses.DetailOf(row).LogDispersion);
    }

    public void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters) =>
        Layout.Report(latent, hyper, parameters);

    /// <summary><see cref="Report"/> for this predictor alone.</summary>
    [MethodImpl(Hot)]
    public void ReportOwn(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters)
    {
        int coefficients = Design.Blocks[0].Size;
        double mean = CoefficientPrior.Mean;
        CoefficientPrior.Standardisation.ToOriginal(latent);
        for (int j = 0; j < coefficients; j++)
        {
            parameters[j] = latent[j] += mean;
        }

        var reported = parameters.Slice(coefficients, hyper.Length);
        for (int k = 0; k < hyper.Length; k++)
        {
            reported[k] = Hyperparameters[k].Report(hyper[k]);
        }

        latent = latent[coefficients..];
        foreach (var term in Terms)
        {
            term.Finish?.Invoke(latent[..term.Effect.Size], reported[..term.Hyperparameters.Count]);
            latent = latent[term.Effect.Size..];
            reported = reported[term.Hyperparameters.Count..];
        }
    }

    public LatentModel ToLatent() => LatentCompiler.Of(this);

    public LikelihoodRows LikelihoodOf(int[] rows)
    {
        var data = Responses.ToObservations().Select(rows);
        var plain = new LikelihoodRows(data, Model.Family.StartingPredictors(data), covariateDesign.SelectRows(rows), rows);
        var likelihood = Categories?.Expand(plain) ?? plain;

        // Samplers draw the standardised coefficients, less their prior mean.
        Vectors.AddScaled(
            likelihood.Data.Offset,
            CoefficientPrior.Mean,
            likelihood.Covariates.Apply([.. CoefficientNames.Select(_ => 1.0)])
        );
        return likelihood with { Covariates = CoefficientPrior.Standardisation.Standardise(likelihood.Covariates) };
    }

    /// <param name="part">Another predictor of the same rows.</param>
    /// <param name="standIn">From the response to the one that the part starts from.</param>
    private CompiledRegression AddPart(RegressionModel part, Func<double, double> standIn)
    {
        ModelChecks.Require(part, setting.Graph);
        var usable = new UsableRows(KeptRows, Rows, Responses.ForPart(part.Family, standIn));
        predictors.Add(new(part, usable, setting, Prefix + ResultNames.OfPredictor(Model, predictors.Count), siblings, whole: this));
        return predictors[^1];
    }

    private CoefficientPrior ChooseCoefficientPrior(List<double[]> covariates, int[] rows)
    {
        var prior = CoefficientPrior.Choose(Model.CoefficientPrior, Units.Level, setting, Standardise);
        return Categories is null ? prior : prior.WithCutsForIntercept(Categories.CutCount);

        Standardisation Standardise()
        {
            var observed = covariates.ConvertAll(column => Array.ConvertAll(rows, row => column[row]));
            return CovariateStandardiser.Of(fixedEffects.Kinds, observed, flat: []);
        }
    }

    private SparseMatrix CovariatesOf(Table rows)
    {
        var covariates = fixedEffects.Evaluate(rows);
        covariates = Categories is null
            ? covariates
            : [.. Enumerable.Repeat(new double[rows.RowCount], Categories.CutCount), .. covariates.Skip(1)];
        return SparseMatrix.FromColumns(rows.RowCount, covariates);
    }

    /// <summary>Checks the covariates, and adds the averages about which terms vary. Returns what they span.</summary>
    private ColumnSpan CompleteCovariates()
    {
        MemoryBudget.Require(6.0 * Rows.RowCount * CoefficientNames.Count, "The design matrix", "Use fewer covariates or rows.");
        var span = fixedEffects.RequireFullRank(Rows, Responses.Informative);
        fixedEffects.WarnOfManyLevels(Rows.RowCount, setting.Notes);
        foreach (var term in Model.Terms)
        {
            AverageEffects.Add(term, fixedEffects, Rows, span, setting.Notes);
        }

        return span;
    }

    private CompiledTerm[] CompileTerms(List<double[]> covariates, ColumnSpan span)
    {
        var context = new TermContext("", Rows, covariates, span, Units, CoefficientPrior.Sd, setting)
        {
            Prefix = Prefix,
            HasScaledPrior = CoefficientPrior.IsScaled,
            Training = new(Model, TrainingRows(), LikelihoodOf, Dispersion?.Unbounded, Units.Spread, CoefficientPrior.Sd)
            {
                StartingLogDispersion = StartingLogDispersion,
            },
        };
        var named = Model.Terms.Zip(ResultNames.OfTerms(Model), (term, name) => (Term: term, Name: name)).ToList();
        var companions = named.SelectMany(one => one.Term.Companions(one.Name)).Select(term => (Term: term, Name: term.Name!));

        // A share of a joint term must be the last.
        var all = named.Concat(companions).OrderBy(one => one.Term.IsJoint);
        return [.. all.Select(one => Lent(one.Term).Compile(context with { Name = one.Term.IsJoint ? one.Name : Prefix + one.Name }))];
    }

    /// <summary>Gives a shared term the compiled one that it repeats.</summary>
    private Term Lent(Term term)
    {
        if (term is not SharedTerm { Source: { } source } shared)
        {
            return term;
        }

        var lender = (source.IsOfSameResponse ? whole! : siblings!.Compile(source.Response)).Predictors[source.Predictor];
        return shared.Repeating(lender.Terms[source.Index], lender.Units);
    }

    /// <summary>
    /// The rows that a term may tune itself to. A response with extra zeros is near enough to its own family only where it is positive.
    /// </summary>
    private int[] TrainingRows()
    {
        const int Fewest = 30;
        int[] positive = Array.FindAll(Responses.Informative, row => Responses.Y[row] > 0);
        return Model.Family.HasZeroPart && (positive.Length >= Fewest || !Model.Family.IsDiscrete) ? positive : Responses.Informative;
    }
}
