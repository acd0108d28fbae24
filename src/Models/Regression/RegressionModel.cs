using Tessera.Models.Data;

namespace Tessera;

/// <summary>link(E response) = offsets + intercept + covariates + terms.</summary>
/// <param name="Response">What is modelled. A row where it is missing is predicted.</param>
/// <param name="Family">Its distribution.</param>
public sealed record RegressionModel(Variable Response, Family Family)
{
    /// <summary>What is modelled. A row where it is missing is predicted.</summary>
    public Variable Response { get; init => field = Arguments.NotNull(value, nameof(Response)); } = Arguments.NotNull(Response);

    /// <summary>Its distribution.</summary>
    public Family Family { get; init => field = Arguments.NotNull(value, nameof(Family)); } = Arguments.NotNull(Family);

    /// <summary>Whether there is an intercept; true by default.</summary>
    public bool Intercept { get; init; } = true;

    /// <summary>The fixed effects.</summary>
    public IReadOnlyList<Variable> Covariates { get; init => field = Arguments.Copy(value, nameof(Covariates)); } = [];

    /// <summary>What is added to the linear predictor with no coefficient, such as the logarithm of an exposure.</summary>
    public IReadOnlyList<Variable> Offsets { get; init => field = Arguments.Copy(value, nameof(Offsets)); } = [];

    /// <summary>The random effects.</summary>
    public IReadOnlyList<Term> Terms { get; init => field = Arguments.Copy(value, nameof(Terms)); } = [];

    /// <summary>
    /// The column that names each row's area, by which results are labelled and mapped. By default it is that of the
    /// first spatial term; a model with none needs it for maps and for the residuals' Moran's I.
    /// </summary>
    public string? Id
    {
        get => field ?? Terms.Select(term => term.NodeColumn).FirstOrDefault(column => column is not null);
        init;
    }

    /// <summary>
    /// For a hurdle or zero-inflated family, the part for the zeros. By default it is the same as the count's, without offsets.
    /// </summary>
    public ZeroPart? Zero { get; init; }

    /// <summary>A model of the family's own parameter, which is otherwise one number. Its results begin <c>dispersion.</c>.</summary>
    public DispersionPart? Dispersion { get; init; }

    /// <summary>What each row's log likelihood is multiplied by. A weight of 2 counts the row twice, and 0 leaves it out.</summary>
    public Variable? Weights { get; init; }

    /// <summary>Each row's known standard error, which takes the place of the Gaussian's sd or the t's scale.</summary>
    public Variable? StandardErrors { get; init; }

    /// <summary>
    /// Says how each row is censored: <c>left</c>, <c>none</c>, <c>right</c> or <c>interval</c>, or −1, 0, 1 or 2. The true value is then
    /// at most the response, equal to it, above it, or above it and at most <see cref="Upper"/>.
    /// </summary>
    public Variable? Censored { get; init; }

    /// <summary>The end of each row's interval, where it is <see cref="Censored"/> to one.</summary>
    public Variable? Upper { get; init; }

    /// <summary>The column with the binomial family's number of trials.</summary>
    public string? Trials { get; init; }

    /// <summary>
    /// The normal prior of the intercept and of each coefficient. By default its sd is 10; with the identity link,
    /// 10 times the root mean square of the response.
    /// </summary>
    public Prior? CoefficientPrior { get; init; }

    /// <summary>
    /// The prior of the family's own parameter, such as the Gaussian's sd or precision; or the normal prior of the coefficients of a
    /// <see cref="Dispersion"/>.
    /// </summary>
    public Prior? DispersionPrior { get; init; }

    /// <summary>Whether to drop rows that lack a covariate, or whose id is not in the graph. By default they are refused.</summary>
    public bool DropMissing { get; init; }

    /// <summary>The rate whose probability of being exceeded is reported for each row. By default, the overall rate.</summary>
    public double? ExceedanceThreshold { get; init; }

    /// <summary>For images, what the noise is like. By default it is smooth.</summary>
    public ImageNoise? Noise { get; init => field = value is { } given ? Arguments.Defined(given, nameof(Noise)) : null; }

    /// <summary>
    /// For Gaussian images, the column with each row's image of variances, as a first-level fit gives them. The variance between
    /// subjects is then estimated in each voxel, and added to those.
    /// </summary>
    public string? Variance { get; init; }

    /// <summary>For Gaussian images, how many permutations or sign flips correct the p-values; 1,000 by default, or 0 for none.</summary>
    public int? Permutations { get; init; }

    /// <summary>The second column of a response that is written <c>cbind(successes, failures)</c>.</summary>
    internal Variable? Failures { get; init; }

    /// <summary>The number of trials, however it was given. That of <c>cbind(y, n - y)</c> is n, which a row with no y still has.</summary>
    internal Variable? TrialCount => Failures switch
    {
        null => Trials is null ? null : Variable.Column(Trials),
        ArithmeticVariable difference when difference.MinuendOf(Response) is { } total => total,
        _ => new ArithmeticVariable(Response, '+', Failures),
    };

    /// <summary>The columns that a row needs in order to be predicted.</summary>
    internal IEnumerable<string> PredictorColumns =>
        Covariates.Concat(Offsets).SelectMany(variable => variable.ColumnsUsed).Concat(Terms.SelectMany(term => term.ColumnsUsed))
            .Concat(Parts.SelectMany(part => part.PredictorColumns)).Distinct();

    internal IEnumerable<string> ColumnsUsed =>
    [
        .. Response.ColumnsUsed,
        .. PredictorColumns,
        .. TrialCount?.ColumnsUsed ?? [],
        .. new[] { Id, Variance }.OfType<string>(),
        .. Details.SelectMany(variable => variable.ColumnsUsed),
    ];

    /// <summary>The variables that say more about each row's response.</summary>
    internal IEnumerable<Variable> Details => new[] { Weights, StandardErrors, Censored, Upper }.OfType<Variable>();

    /// <summary>Any part for zeros, and then any for the dispersion.</summary>
    internal IEnumerable<RegressionModel> Parts => new[] { Zero?.For(this), Dispersion?.For(this) }.OfType<RegressionModel>();

    /// <summary>Its covariates, and those of its parts.</summary>
    internal IEnumerable<Variable> AllCovariates => Covariates.Concat(Parts.SelectMany(part => part.Covariates));

    /// <summary>Its terms, and those of its parts.</summary>
    internal IEnumerable<Term> AllTerms => Terms.Concat(Zero?.Terms ?? []).Concat(Dispersion?.Terms ?? []);

    /// <summary>The formula, and those of its parts.</summary>
    internal string WithParts =>
        $"{this}{(Zero is null ? "" : $", zero part {Zero}")}{(Dispersion is null ? "" : $", dispersion {Dispersion}")}";

    /// <summary>Whether any term lives on the graph.</summary>
    internal bool IsSpatial => Terms.Any(term => term.NodeColumn is not null);

    /// <summary>The columns that are joined to the graph's ids, if there is a graph.</summary>
    internal IEnumerable<string> NodeColumns => AllTerms.Select(term => term.NodeColumn).Append(Id).OfType<string>().Distinct();

    /// <summary>The model with other terms in each predictor. The function is given the predictor, and its place among them.</summary>
    internal RegressionModel MapTerms(Func<RegressionModel, int, IEnumerable<Term>> termsOf) => this with
    {
        Terms = [.. termsOf(this, 0)],
        Zero = Zero is null ? null : Zero with { Terms = [.. termsOf(Zero.For(this), 1)] },
        Dispersion = Dispersion is null ? null : Dispersion with { Terms = [.. termsOf(Dispersion.For(this), Zero is null ? 1 : 2)] },
    };

    /// <summary>The model's formula.</summary>
    public override string ToString()
    {
        string[] parts = [.. Intercept ? [] : new[] { "0" }, .. Offsets.Select(offset => $"offset({offset})"),
            .. Covariates.Select(covariate => $"{covariate}"), .. Terms.Select(term => $"{term}")];
        string left = Failures is null ? $"{Response}" : $"cbind({Response}, {Failures})";
        return $"{left} ~ {(parts.Length == 0 ? "1" : string.Join(" + ", parts))}";
    }
}
