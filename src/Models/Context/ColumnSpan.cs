using Tessera.Samplers.Algebra;

namespace Tessera.Models.Context;

/// <summary>The space spanned, over the rows with a response, by the model's unpenalised columns so far.</summary>
internal sealed class ColumnSpan(int[] observed)
{
    private readonly Orthonormal basis = new();

    /// <summary>Adds a column unless the data could not tell it from the others.</summary>
    public bool TryAdd(double[] column) => TryAdd(column, out _);

    /// <inheritdoc cref="Orthonormal.TryAdd"/>
    public bool TryAdd(double[] vector, out int[] madeOf) => basis.TryAdd(Array.ConvertAll(observed, row => vector[row]), out madeOf);
}
