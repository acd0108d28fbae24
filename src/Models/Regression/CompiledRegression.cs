namespace Tessera.Models;

/// <summary>A regression bound to its data and checked. The latent field is the coefficients, then each term's.</summary>
internal sealed class CompiledRegression : ISampledModel
{
    private readonly FixedEffects fixedEffects;
    private readonly CompileSetting setting;
    private readonly SparseMatrix covariateDesign;

    public CompiledRegression(RegressionModel model, Table data, CompileSetting setting)
    {
        Model = model;
        this.setting = setting;
        ModelChecks.Require(model, setting.Graph);
        KeptRows = RowSelection.Usable(model, data, setting.Graph, setting.Notes);
        Rows = data.SelectColumns(model.ColumnsUsed).SelectRows(KeptRows);
        Responses = Responses.Read(model, Rows);
        NoteBareOffset(setting.Notes);
        int[] informative = Responses.Informative;
        if (informative.Length == 0)
        {
            throw new TesseraInputException(
                $"{data.Source.Name} has no usable row with a value of {model.Response.Label}. Check the table."
            );
        }

        if (Responses.Y.Count(double.IsNaN) is > 0 and int missing)
        {
            setting.Notes.Notice($"{model.Response.Label} is missing in {Wording.Count(missing, "row")}, which the fit predicts.");
        }

        RowSelection.WarnOfRepeats(model, Rows, isMap: data.Outlines is not null, setting.Notes);
        var observed = Responses.ToObservations().Select(informative);
        Units = model.Family.Units(observed);
        ExceedanceThreshold = model.ExceedanceThreshold ?? model.Family.OverallRate(observed);
        Dispersion = model.Family.Dispersion(model.DispersionPrior, Units);

        Categories = model.Family == Family.Ordinal ? new(model.Response.Label, observed.Y, ExceedanceThreshold, setting.Notes) : null;
        fixedEffects = new(model with { Intercept = model.Intercept || Categories is not null }, Rows);
        MemoryBudget.Require(6.0 * Rows.RowCount * CoefficientNames.Count, "The design matrix", "Use fewer covariates or rows.");
        var span = fixedEffects.RequireFullRank(Rows, informative);
        foreach (
            string by in model
                .Terms.Select(term => term.By)
                .OfType<string>()
                .Where(by => span.TryAdd(Variable.Column(by).EvaluateFinite(Rows)))
        )
        {
            fixedEffects.Add(by);
            setting.Notes.Notice($"{by} was added as a covariate: it is the average slope, about which a term with by={by} varies.");
        }

        var covariates = fixedEffects.Evaluate(Rows);
        Nodes = model.Id is null ? null : setting.Graph?.NodesOf(Rows, model.Id, setting.Notes);
        CoefficientPrior = ChooseCoefficientPrior(covariates, SampledRows);
        covariateDesign = CovariatesOf(Rows);
        var context = new TermContext("", Rows, covariates, span, Units, CoefficientPrior.Sd, setting)
        {
            HasScaledPrior = CoefficientPrior.IsScaled,
            Training = new(model, informative, LikelihoodOf, Dispersion?.Unbounded, Units.Spread, CoefficientPrior.Sd),
        };
        Terms = [.. model.Terms.Zip(TermNames(model), (term, name) => term.Compile(context with { Name = name }))];
        Hyperparameters = [.. Terms.SelectMany(term => term.Hyperparameters).Append(Dispersion).OfType<ModelHyperparameter>()];
        ParameterNames = [.. CoefficientNames, .. Hyperparameters.Select(hyper => hyper.Name)];
        RequireDistinct(ParameterNames.Append("lp__"));
        Presence = model.Zero is null ? null : new(model.Zero.For(model), Rows, setting) { KeptRows = KeptRows };
        Design = DesignFor(Rows);
        if (setting.Graph is { } graph)
        {
            NoteUnusedNodes(graph, setting.Notes);
        }
    }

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

    /// <inheritdoc cref="CovariateKind.Conditional"/>
    public IEnumerable<string> ConditionalCoefficients => CovariateKind.Conditional(fixedEffects.Kinds, fixedEffects.Names);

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

    public RegressionRoutes Routes => new(this, setting);

    public string CoefficientPriorText =>
        $"each coefficient ~ {CoefficientPrior.Describe(CoefficientNames)}"
        + (Categories is null ? "" : "; so is each cut, given that they are in order");

    /// <summary>Every prior, in words.</summary>
    public IEnumerable<string> Priors =>
    [
        CoefficientPriorText,
        .. Terms.Select(term => $"{term.Name}: {term.Description}"),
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

    public ILatentSampler CreateSampler(ChainSettings settings, CancellationToken cancellation, double reserved = 0) =>
        Routes.CreateSampler(settings, reserved, cancellation);

    /// <summary>A term is named for its kind; where kinds repeat, for its columns too.</summary>
    public static List<string> TermNames(RegressionModel model)
    {
        List<string> plain = [.. model.Terms.Select(term => term.Name ?? term.Kind + Suffix(term))];
        List<string> names =
        [
            .. model.Terms.Select(
                (term, k) =>
                    term.Name is null && plain.Count(name => name == plain[k]) > 1
                        ? $"{term.Kind}_{string.Join('_', term.Columns)}{Suffix(term)}"
                        : plain[k]
            ),
        ];
        RequireDistinct(names);
        return names;

        static string Suffix(Term term) => term.By is null ? "" : $":{term.By}";
    }

    public static void RequireDistinct(IEnumerable<string> names)
    {
        if (names.CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } repeated)
        {
            throw new TesseraInputException(
                $"Two parts of the model would be called {Wording.Quote(repeated)}. Rename a column, or give a term a name=."
            );
        }
    }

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

    public LatentModel ToLatent()
    {
        var rows = LikelihoodOf(SampledRows);
        return new(
            Model.Family.Likelihood,
            rows.Data,
            rows.With(Design.Blocks.Skip(1)),
            rows.Start,
            [FieldPrior.Known(CoefficientNames.Count, Math.Pow(CoefficientPrior.Sd, -2)), .. Terms.SelectMany(term => term.Priors)],
            Dispersion?.Unbounded);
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

    private void NoteUnusedNodes(Graph graph, Notes notes)
    {
        if (Nodes is null)
        {
            notes.Notice(
                "The model has no spatial term, so the graph is unused. "
                    + $"For maps and the residuals' Moran's I, name the id column with {OptionNames.Id}."
            );
        }
        else if (Model.IsSpatial && Enumerable.Range(0, graph.NodeCount).Except(Nodes).ToList() is { Count: > 0 } empty)
        {
            notes.Notice(
                $"The table has no usable row for {Wording.Count(empty.Count, "node")} of the graph "
                    + $"({Wording.FirstFew(empty.Select(node => graph.Ids[node]))}). Their spatial effects are predicted from their neighbours."
            );
        }
    }
}
