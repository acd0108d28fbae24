using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Couplings;

/// <summary>The prior of one field in one area, given all the rest, under a precision A ⊗ D + B ⊗ I + C ⊗ N.</summary>
/// <param name="degrees">D's diagonal.</param>
/// <param name="adjacency">N.</param>
/// <param name="weightsOf">From what a draw reports of the prior to A, B and C, end to end.</param>
internal sealed class AreaConditionals(double[] degrees, SparseMatrix adjacency, Func<double[], double[]> weightsOf)
{
    public int Nodes => degrees.Length;

    /// <summary>The conditional means and variances, with a row for each of the nodes and a column for each draw.</summary>
    /// <param name="memory">Owns them.</param>
    /// <param name="fields">Each field's draws, with a row for each area.</param>
    /// <param name="reported">A row for each draw.</param>
    /// <param name="field">The one that is wanted.</param>
    /// <param name="nodes">The areas where it is wanted.</param>
    public (DeviceMatrix Means, DeviceMatrix Variances) Of(Workspace memory, DeviceMatrix[] fields, Matrix reported, int field, int[] nodes)
    {
        var device = memory.Device;
        int count = fields.Length;
        var weights = memory.Upload(Matrix.FromRows([.. reported.Values.Chunk(reported.Columns).Select(weightsOf)]).Transpose());
        SparseMatrix[] spatial = [SparseAlgebra.Diagonal(degrees), SparseMatrix.Identity(Nodes), adjacency];
        var means = memory.Matrix(nodes.Length, reported.Rows);
        var precisions = memory.Matrix(nodes.Length, reported.Rows);
        var product = memory.Matrix(nodes.Length, reported.Rows);
        var ones = memory.Upload(Matrix.Build(Nodes, reported.Rows, (_, _) => 1));

        // The diagonal of the precision is the conditional precision, and the rest of its row pulls on the mean.
        foreach (var (part, structure) in spatial.Index())
        {
            var rows = structure.SelectRows(nodes).Upload(memory);
            for (int other = 0; other < count; other++)
            {
                var weight = weights.Row((part * count + field) * count + other);
                bool isDiagonal = other == field && structure != adjacency;
                device.Run(new SparseProduct(rows, isDiagonal ? ones : fields[other], product));
                device.Run(new Hadamard(product, weight, isDiagonal ? precisions : means, scale: isDiagonal ? 1 : -1, keep: 1));
            }
        }

        var variances = ones.SliceRows(0, nodes.Length);
        device.Run(new Divide(precisions, variances));
        device.Run(new Hadamard(means, variances, product));
        return (product, variances);
    }
}
