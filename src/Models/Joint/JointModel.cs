namespace Tessera;

/// <summary>Regressions on one table, whose spatial effects may be correlated; or one of a family with two parts.</summary>
/// <param name="Responses">
/// Each has its own family, covariates, offsets, trials and terms.
/// </param>
public sealed record JointModel(IReadOnlyList<RegressionModel> Responses)
{
    /// <summary>The regressions.</summary>
    public IReadOnlyList<RegressionModel> Responses { get; init => field = Arguments.Copy(value, nameof(Responses)); } =
        Arguments.Copy(Responses);

    /// <summary>
    /// A spatial effect for every response and every part for zeros, beside their own terms. Without it, the predictors' effects are
    /// independent.
    /// </summary>
    public JointTerm? Term { get; init; }

    /// <summary>The column that names each row's area.</summary>
    public string? Id =>
        Term?.Id
        ?? Responses.SelectMany(response => response.Parts.Prepend(response)).Select(part => part.Id).FirstOrDefault(id => id is not null);

    internal IEnumerable<string> ColumnsUsed => Responses.SelectMany(response => response.ColumnsUsed).Append(Id).OfType<string>();

    /// <summary>The formulas, and then the joint term.</summary>
    public override string ToString() =>
        string.Join("; ", Responses.Select(response => response.WithParts))
        + (Term is null ? "" : $"; jointly {Term}");
}
