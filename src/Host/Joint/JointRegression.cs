using Tessera.Host.Joint;
using Tessera.Host.Maps;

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
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        var state = new JointState { Model = model, Options = options ?? new() };
        var columns = model.ColumnsUsed.Concat(TimeColumn.ToKeep(model.Id, data));
        RegressionModel[] responses = [.. model.Responses.Select(response => response with { Id = model.Id })];
        return (JointFit)state.Start(responses, data, columns, graph, progress, cancellation);
    }
}
