using Tessera.Models.Context;
using Tessera.Models.Families;
using Tessera.Models.Priors;
using Tessera.Models.Terms;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Latent;

namespace Tessera.Models.Regression;

/// <summary>A regression bound to its data and checked. The latent field is the coefficients, then each term's.</summary>
internal sealed class CompiledRegression : ISampledModel
{
    private readonly FixedEffects fixedEffects;
    private readonly CompileSetting setting;
    private readonly SparseMatrix covariateDesign;

    /// <param name="model">What to fit.</param>
    /// <param name="data">The table.</param>
    /// <param name="setting">The graph, the device and the notes.</param>
    /// <param name="prefix">What its results' names begin with, in a model of several predictors.</param>
    public CompiledRegression(RegressionModel model, Table data, CompileSetting setting, string prefix = "")
    {
        Model = model;
        Prefix = prefix;
        this.setting = setting;
        ModelChecks.Require(model, setting.Graph);
        KeptRows = RowSelection.Usable(model, data, setting.Graph, setting.Notes);
        Rows = data.SelectColumns(model.ColumnsUsed).SelectRows(KeptRows);
        Responses = Responses.Read(model, Rows);
        CheckResponses(data);

        var observed = Responses.ToObservations().Select(Responses.Informative);
        Units = model.Family.Units(observed);
        ExceedanceThreshold = model.ExceedanceThreshold ?? model.Family.OverallRate(observed);
        Dispersion = model.Family.Dispersion(model.DispersionPrior, Units)?.WithPrefix(prefix);
        Categories = model.Family == Family.Ordinal ? new(model.Response.Label, observed.Y, ExceedanceThreshold, setting.Notes) : null;

        fixedEffects = new(model with { Intercept = model.Intercept || Categories is not null }, Rows);
        var span = CompleteCovariates();
        var covariates = fixedEffects.Evaluate(Rows);
        Nodes = model.Id is null ? null : setting.Graph?.NodesOf(Rows, model.Id, setting.Notes);
        CoefficientPrior = ChooseCoefficientPrior(covariates, SampledRows);
        covariateDesign = CovariatesOf(Rows);

        Terms = CompileTerms(covariates, span);
        Hyperparameters = [.. Terms.SelectMany(term => term.Hyperparameters).Append(Dispersion).OfType<ModelHyperparameter>()];
        ParameterNames = [.. CoefficientParameters, .. Hyperparameters.Select(hyper => hyper.Name)];
        ResultNames.RequireDistinct(ParameterNames.Append("lp__"));
        Presence = model.Zero is null ? null : new(model.Zero.For(model), Rows, setting, $"{prefix}presence.") { KeptRows = KeptRows };
        Design = DesignFor(Rows);
        RowSelection.NoteUnusedNodes(model, Nodes, setting);
    }

    public string Prefix { get; }

    public RegressionModel Model { get; }

    /// <summary>The positions in the user's table of <see cref="Rows"/>.</summary>
    public int[] KeptRows { get; private init; }

    public Table Rows { get; }

    /// <summary>Each row's node, if there is a graph and an id.</summary>
    public int[]? Nodes { get; }

    public Responses Responses { get; }

    public Design Design { get; }

    /// <summary>The zero part, on the same rows. Its coefficients follow these in a draw.</summary>
    public CompiledRegression? Presence { get; }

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

    public ModelHyperparameter? Dispersion { get; }

    /// <summary>The terms' hyperparameters, then the dispersion.</summary>
    public IReadOnlyList<ModelHyperparameter> Hyperparameters { get; }

    /// <summary>The coefficients, then the hyperparameters.</summary>
    public IReadOnlyList<string> ParameterNames { get; }

    public int DrawSize => Design.Size + Hyperparameters.Count;

    /// <summary>The likelihood's rows, in the graph's order, so that with a row for each area the table's order changes nothing.</summary>
    public int[] SampledRows => [.. Responses.Informative.OrderBy(row => Nodes?[row] ?? 0)];

    public double ExceedanceThreshold { get; }

    /// <summary>Its terms, and those of any part for zeros.</summary>
    public IEnumerable<CompiledTerm> AllTerms => Predictors.SelectMany(predictor => predictor.Terms);

    /// <summary>It, and any part for zeros.</summary>
    public IReadOnlyList<CompiledRegression> Predictors => Presence is null ? [this] : [this, Presence];

    public string CoefficientPriorText =>
        $"each coefficient ~ {CoefficientPrior.Describe(CoefficientNames)}"
        + (Categories is null ? "" : "; so is each cut, given that they are in order");

    /// <summary>Every prior, in words.</summary>
    public IEnumerable<string> Priors =>
    [
        CoefficientPriorText,
        .. Terms.Where(term => !term.IsShared).Select(term => $"{term.Name}: {term.Description}"),
        .. Hyperparameters.Select(hyper => hyper.PriorText),
    ];

    public Design DesignFor(Table rows)
    {
        var covariates = rows == Rows ? covariateDesign : CovariatesOf(rows);
        return new([new(covariates), .. Terms.Select(term => term.Design(rows))]) { Presence = Presence?.DesignFor(rows) };
    }

    /// <summary>The response's distribution at one value of the coefficients and of ln φ.</summary>
    public IOutcome OutcomeAt(ReadOnlySpan<double> coefficients, double logDispersion) =>
        Categories is not null ? new OrdinalOutcome(Categories.Values, [.. coefficients[..Categories.CutCount]])
        : Model.Family.Zeros is { } zeros ? new TwoPartOutcome(zeros)
        : new FamilyOutcome(Model.Family, logDispersion);

    [MethodImpl(Hot)]
    public void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters)
    {
        int coefficients = Design.Blocks[0].Size;
        double mean = CoefficientPrior.Mean;
        CoefficientPrior.Standardisation.ToOriginal(latent);
        for (int j = 0; j < coefficients; j++)
        {
            parameters[j] = latent[j] += mean;
        }

        for (int k = 0; k < hyper.Length; k++)
        {
            parameters[coefficients + k] = Hyperparameters[k].Report(hyper[k]);
        }
    }

    public LatentModel ToLatent() => LatentCompiler.Of(this);

    public LikelihoodRows LikelihoodOf(int[] rows)
    {
        var data = Responses.ToObservations().Select(rows);
        var plain = new LikelihoodRows(
            data,
            [.. data.Y.Zip(data.Trials, Model.Family.StartingPredictor)],
            covariateDesign.SelectRows(rows),
            rows
        );
        var likelihood = Categories?.Expand(plain) ?? plain;

        // Samplers draw the standardised coefficients, less their prior mean.
        Vectors.AddScaled(
            likelihood.Data.Offset,
            CoefficientPrior.Mean,
            likelihood.Covariates.Apply([.. CoefficientNames.Select(_ => 1.0)])
        );
        return likelihood with { Covariates = CoefficientPrior.Standardisation.Standardise(likelihood.Covariates) };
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

    private void CheckResponses(Table data)
    {
        NoteBareOffset(setting.Notes);
        if (Responses.Informative.Length == 0)
        {
            throw new TesseraInputException(
                $"{data.Source.Name} has no usable row with a value of {Model.Response.Label}. Check the table.");
        }

        if (Responses.Y.Count(double.IsNaN) is > 0 and int missing)
        {
            setting.Notes.Notice($"{Model.Response.Label} is missing in {Wording.Count(missing, "row")}, which the fit predicts.");
        }

        RowSelection.WarnOfRepeats(Model, Rows, isMap: data.Outlines is not null, setting.Notes);
    }

    /// <summary>Checks the covariates, and adds the average slope of each term that has a by= column. Returns what they span.</summary>
    private ColumnSpan CompleteCovariates()
    {
        MemoryBudget.Require(6.0 * Rows.RowCount * CoefficientNames.Count, "The design matrix", "Use fewer covariates or rows.");
        var span = fixedEffects.RequireFullRank(Rows, Responses.Informative);
        fixedEffects.WarnOfManyLevels(Rows.RowCount, setting.Notes);
        foreach (string by in Model.Terms.Select(term => term.By).OfType<string>())
        {
            if (span.TryAdd(Variable.Column(by).EvaluateFinite(Rows)))
            {
                fixedEffects.Add(by);
                setting.Notes.Notice($"{by} was added as a covariate: it is the average slope, about which a term with by={by} varies.");
            }
        }

        return span;
    }

    private CompiledTerm[] CompileTerms(List<double[]> covariates, ColumnSpan span)
    {
        var context = new TermContext("", Rows, covariates, span, Units, CoefficientPrior.Sd, setting)
        {
            Prefix = Prefix,
            HasScaledPrior = CoefficientPrior.IsScaled,
            Training = new(Model, TrainingRows(), LikelihoodOf, Dispersion?.Unbounded, Units.Spread, CoefficientPrior.Sd),
        };
        var names = ResultNames.OfTerms(Model);
        return [.. Model.Terms.Zip(names, (term, name) => term.Compile(context with { Name = term.IsShared ? name : Prefix + name }))];
    }

    /// <summary>
    /// The rows that a term may tune itself to. A count with extra zeros is near enough to Poisson only where it is positive.
    /// </summary>
    private int[] TrainingRows()
    {
        const int Fewest = 30;
        int[] positive = Array.FindAll(Responses.Informative, row => Responses.Y[row] > 0);
        return Model.Family.Zeros is not null && positive.Length >= Fewest ? positive : Responses.Informative;
    }

    private void NoteBareOffset(Notes notes)
    {
        if (
            Model is { Family: { Link: "log", IsDiscrete: true }, Offsets: [var offset] }
            && Rows.Has(offset.Label)
            && Responses.OffsetSeemsAnExposure()
        )
        {
            notes.Warn($"The offset {offset} looks like an exposure, and not its logarithm. If it is one, write offset(log({offset})).");
        }
    }
}
