using Tessera.Models.Priors;

namespace Tessera.Models.Regression;

/// <summary>
/// Where some responses' numbers lie in a draw: each predictor's coefficients and terms; then what any joint term reports; then each
/// predictor's terms' hyperparameters; and last each family's own.
/// </summary>
internal sealed class DrawLayout
{
    private readonly CompiledRegression[] predictors;

    /// <summary>The place of each hyperparameter among a draw's.</summary>
    private readonly Dictionary<ModelHyperparameter, int> places = new(ReferenceEqualityComparer.Instance);

    /// <param name="responses">The responses.</param>
    /// <param name="jointCount">How many numbers a joint term reports.</param>
    public DrawLayout(IReadOnlyList<CompiledRegression> responses, int jointCount)
    {
        predictors = [.. responses.SelectMany(response => response.Predictors)];
        var ofTerms = predictors.SelectMany(predictor => predictor.Terms).SelectMany(term => term.Hyperparameters);
        foreach (var hyper in ofTerms.Concat(responses.SelectMany(response => response.FamilyParameters)))
        {
            places.Add(hyper, jointCount + places.Count);
        }

        LatentSize = predictors.Sum(predictor => predictor.Design.Size);
        Size = LatentSize + jointCount + places.Count;
        ParameterNames = [.. predictors.SelectMany(predictor => predictor.OwnParameterNames)];
    }

    /// <summary>The number of coefficients and effects.</summary>
    public int LatentSize { get; }

    public int Size { get; }

    /// <summary>Each predictor's coefficients and hyperparameters.</summary>
    public IReadOnlyList<string> ParameterNames { get; }

    /// <inheritdoc cref="ISampledModel.Report"/>
    [MethodImpl(Hot)]
    public void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters)
    {
        foreach (var predictor in predictors)
        {
            var own = new double[predictor.Hyperparameters.Count];
            for (int k = 0; k < own.Length; k++)
            {
                own[k] = hyper[places[predictor.Hyperparameters[k]]];
            }

            predictor.ReportOwn(latent, own, parameters);
            latent = latent[predictor.Design.Size..];
            parameters = parameters[predictor.OwnParameterNames.Count..];
        }
    }

    /// <summary>Where a predictor's coefficients begin. Its terms' follow them.</summary>
    public int StartOf(CompiledRegression predictor) => predictors.TakeWhile(other => other != predictor).Sum(other => other.Design.Size);

    /// <summary>
    /// Where a response's own numbers lie: its predictors' coefficients, and then its <see cref="CompiledRegression.Kept"/>.
    /// </summary>
    public int[] ElementsOf(CompiledRegression response) =>
    [
        .. Enumerable.Range(StartOf(response), response.Predictors.Sum(predictor => predictor.Design.Size)),
        .. response.Kept.Select(hyper => LatentSize + places[hyper]),
    ];
}
