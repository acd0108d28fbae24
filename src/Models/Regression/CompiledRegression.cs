namespace Tessera.Models;

/// <summary>A regression bound to its data and checked. The latent field is the coefficients, then each term's.</summary>
internal sealed class CompiledRegression
{
    private readonly Device device;
    private readonly FixedEffects fixedEffects;

    public CompiledRegression(RegressionModel model, Table data, CompileSetting setting)
    {
        (Model, device) = (model, setting.Device);
        CheckParts(model, setting);
        KeptRows = RowSelection.Usable(model, data, setting.Graph, setting.Notes);
        Rows = data.SelectColumns(model.ColumnsUsed).SelectRows(KeptRows);
        Responses = Responses.Read(model, Rows);
        int[] informative = Responses.Informative;
        if (informative.Length == 0)
        {
            throw new TesseraInputException($"{data.Source.Name} has no usable row with a value of {model.Response.Label}. Check the table.");
        }

        if (Responses.Y.Count(double.IsNaN) is > 0 and int missing)
        {
            setting.Notes.Notice($"{model.Response.Label} is missing in {Wording.Count(missing, "row")}, which the fit predicts.");
        }

        var observed = Responses.ToObservations().Select(informative);
        var units = model.Family.Units(observed);
        ExceedanceThreshold = model.ExceedanceThreshold ?? model.Family.OverallRate(observed);
        CoefficientPrior = model.CoefficientPrior?.Require("the coefficients", "normal") ?? Prior.Normal(sd: 10 * units.Level);
        Dispersion = model.Family.Dispersion(model.DispersionPrior, units);

        fixedEffects = new(model, Rows);
        MemoryBudget.Require(6.0 * Rows.RowCount * CoefficientNames.Count, "The design matrix", "Use fewer covariates or rows.");
        var covariates = fixedEffects.Evaluate(Rows);
        fixedEffects.RequireFullRank(covariates, informative);
        Terms = [.. model.Terms.Zip(TermNames(model), (term, name) =>
            term.Compile(new(name, Rows, covariates, units, CoefficientPrior["sd"], setting)))];
        Hyperparameters = [.. Terms.Select(term => term.Precision), .. Dispersion is null ? [] : new[] { Dispersion }];
        ParameterNames = [.. CoefficientNames, .. Hyperparameters.Select(hyper => hyper.Name)];
        if (ParameterNames.CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } repeated)
        {
            throw new TesseraInputException($"Two parameters would be called {Wording.Quote(repeated)}. Rename a column, or give a term a name=.");
        }

        Design = DesignFor(Rows);
        if (setting.Graph is { } graph)
        {
            Nodes = model.Id is null ? null : graph.NodesOf(Rows, model.Id, setting.Notes);
            NoteUnusedNodes(graph, setting.Notes);
        }
    }

    public RegressionModel Model { get; }

    /// <summary>The positions in the user's table of <see cref="Rows"/>.</summary>
    public int[] KeptRows { get; }

    public Table Rows { get; }

    /// <summary>Each row's node, if there is a graph and an id.</summary>
    public int[]? Nodes { get; }

    public Responses Responses { get; }

    public Design Design { get; }

    public IReadOnlyList<CompiledTerm> Terms { get; }

    public IReadOnlyList<string> CoefficientNames => fixedEffects.Names;

    public Prior CoefficientPrior { get; }

    public ModelHyperparameter? Dispersion { get; }

    /// <summary>The terms' hyperparameters, then the dispersion.</summary>
    public IReadOnlyList<ModelHyperparameter> Hyperparameters { get; }

    /// <summary>The coefficients, then the hyperparameters.</summary>
    public IReadOnlyList<string> ParameterNames { get; }

    public double ExceedanceThreshold { get; }

    /// <summary>Every prior, in words.</summary>
    public IEnumerable<string> Priors =>
    [
        $"each coefficient ~ {CoefficientPrior}",
        .. Terms.Select(term => $"{term.Name}: {term.Description}"),
        .. Hyperparameters.Select(hyper => hyper.PriorText),
    ];

    public Design DesignFor(Table rows)
    {
        var covariates = fixedEffects.Evaluate(rows);
        var x = SparseMatrix.FromDense(Matrix.Build(rows.RowCount, covariates.Count, (i, j) => covariates[j][i]));
        return new([new(x), .. Terms.Select(term => term.Design(rows))]);
    }

    public ILatentSampler CreateSampler(ChainSettings settings, CancellationToken cancellation)
    {
        // In the order of the graph, so that the order of the table's rows changes nothing.
        int[] rows = [.. Responses.Informative.OrderBy(row => Nodes?[row] ?? 0)];
        var data = Responses.ToObservations().Select(rows);
        var design = Design.SelectRows(rows);

        // Samplers draw the coefficients less their prior mean.
        Vectors.AddScaled(data.Offset, CoefficientPrior["mean"], design.Blocks[0].Incidence.Apply([.. CoefficientNames.Select(_ => 1.0)]));
        MemoryBudget.Require(5.0 * rows.Length * design.Size, "Sampling this model", "Choose a lower rank.");

        double precision = Math.Pow(CoefficientPrior["sd"], -2);
        var model = new DenseModel(
            Model.Family.Likelihood,
            data,
            design,
            [.. data.Y.Zip(data.Trials, Model.Family.StartingPredictor)],
            [.. CoefficientNames.Select(_ => precision), .. Terms.SelectMany(term => term.Fixed)],
            [.. CoefficientNames.Select(_ => 0.0), .. Terms.SelectMany(term => term.Penalty)],
            Terms.SingleOrDefault()?.Precision.Unbounded,
            Dispersion?.Unbounded);
        return new DenseSampler(device, model, settings, cancellation);
    }

    private static void CheckParts(RegressionModel model, CompileSetting setting)
    {
        string? problem =
            model.Family.HasTrials && model.Trials is null
                ? "The binomial family needs the number of trials. Name its column with --trials, or use the bernoulli family for zeros and ones."
            : !model.Family.HasTrials && model.Trials is not null
                ? $"The {model.Family} family has no trials. Use the binomial family, or remove --trials."
            : !model.Intercept && model.Covariates.Count + model.Terms.Count == 0
                ? "The model has nothing to estimate. Add an intercept, a covariate or a term."
            : model.IsSpatial && setting.Graph is null
                ? $"{model.Terms.First(term => term.NodeColumn is not null)} needs to know which areas are neighbours. Give a graph with --graph."
            : model.IsSpatial && setting.Graph!.EdgeCount == 0
                ? "The graph has no neighbours at all, so there is nothing to smooth over. Check the graph."
            : model.Covariates.FirstOrDefault(covariate => $"{covariate}" == $"{model.Response}") is { } response
                ? $"{response} is both the response and a covariate. Remove it from the right of the formula."
            : model.ExceedanceThreshold is { } threshold && !double.IsFinite(threshold)
                ? "The exceedance threshold is not a finite number. Give a rate."
            : model.Terms.Count > 1
                ? "A model can have one random term. Remove the others."
            : null;
        if (problem is not null)
        {
            throw new TesseraInputException(problem);
        }
    }

    private static IEnumerable<string> TermNames(RegressionModel model) =>
        model.Terms.Select(term => term.Name ?? (term.By is null ? term.Kind : $"{term.Kind}:{term.By}"));

    private void NoteUnusedNodes(Graph graph, Notes notes)
    {
        if (Nodes is null)
        {
            notes.Notice("The model has no spatial term, so the graph is unused. For maps and the residuals' Moran's I, name the id column with --id.");
        }
        else if (Model.IsSpatial && Enumerable.Range(0, graph.NodeCount).Except(Nodes).ToList() is { Count: > 0 } empty)
        {
            notes.Notice($"The table has no row for {Wording.Count(empty.Count, "node")} of the graph "
                + $"({Wording.FirstFew(empty.Select(node => graph.Ids[node]))}). Their spatial effects are predicted from their neighbours.");
        }
    }
}
