namespace Tessera;

/// <summary>Fits several responses at once, and counts with extra zeros.</summary>
public static class JointRegression
{
    /// <inheritdoc cref="Regression.Fit"/>
    public static JointFit Fit(
        JointModel model,
        Table data,
        Graph? graph = null,
        FitOptions? options = null,
        IProgress<FitProgress>? progress = null,
        CancellationToken cancellation = default
    ) =>
        options?.Method is null or InferenceMethod.Mcmc
            ? (JointFit)
                new JointState { Model = model, Options = options ?? new() }.Start(data, model.ColumnsUsed, graph, progress, cancellation)
            : throw new TesseraInputException("Joint models and parts for zeros have no approximate method. Remove --method.");
}
