using Tessera.Samplers.Algebra;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Sparse;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Joint;

/// <summary>
/// The predictors' own terms, beside a joint one. They, θ and the covariates' coefficients take a sweep of the sparse route, in which the
/// joint term is an offset. The Kronecker route's moves take them as an offset in turn. Both move the coefficients, so that neither kind
/// of term is pinned by an intercept that cannot follow it.
/// </summary>
internal sealed class OwnTermMoves : IUncoupledMoves, IDisposable
{
    private readonly Device device;
    private readonly JointChains joint;
    private readonly SparseStructure structure;
    private readonly SparseMoves moves;

    /// <summary>The whole model's column for each of the own terms' model.</summary>
    private readonly int[] columns;

    private readonly DeviceSparse toField, fromField;
    private readonly DeviceMatrix change;
    private readonly Matrix fieldOnHost, thetaOnHost;

    /// <param name="context">The chains.</param>
    /// <param name="model">The whole model.</param>
    /// <param name="structure">That of <see cref="WithoutCoupled"/>. It is disposed with these moves.</param>
    /// <param name="joint">The Kronecker route's state.</param>
    /// <param name="layout">Its coordinates.</param>
    /// <param name="warmupLength">The number of iterations to record.</param>
    /// <param name="cancellation">Stops the set-up.</param>
    public OwnTermMoves(
        ChainContext context,
        LatentModel model,
        SparseStructure structure,
        JointChains joint,
        JointLayout layout,
        int warmupLength,
        CancellationToken cancellation)
    {
        var memory = context.Memory;
        device = context.Device;
        this.joint = joint;
        this.structure = structure;
        moves = new(context, structure, warmupLength, cancellation);
        columns = UncoupledColumns(model);

        var (to, from) = layout.CoefficientMaps(structure.Size, column => structure.Visible[Array.BinarySearch(columns, column)]);
        toField = to.Upload(memory);
        fromField = from.Upload(memory);
        change = memory.Matrix(layout.CoefficientCount, context.Lanes);
        fieldOnHost = new(structure.Size, context.Lanes);
        thetaOnHost = new(model.Hyperparameters.Length, context.Lanes);
        joint.Offsets = memory.Matrix(structure.Rows.Count, context.Lanes);
        Own.Evaluator.Offsets = memory.Matrix(structure.Rows.Count, context.Lanes);
        HandBack();
    }

    public double Cost => 30.0 * structure.Cholesky.Slots * (3 + thetaOnHost.Rows);

    private SparseChains Own => moves.Chains;

    /// <summary>Whether a joint model has anything beside covariates, dispersions and its joint term.</summary>
    public static bool AreNeededBy(LatentModel model) =>
        model.Blocks.Count > 1 + model.Tables.Sum(table => table.Predictors.Count) || model.Groups.Any(group => group.Shape is not null);

    /// <summary>A joint model with its joint term taken out, ready to be factored.</summary>
    public static SparseAnalysis WithoutCoupled(LatentModel model)
    {
        int[] columns = UncoupledColumns(model);
        var blocks =
            model.Blocks.Where(block => block != model.Coupled).Select(block => block with { FirstColumns = Renumber(block.FirstColumns) });
        var groups = model.Tables.Select(table => table with { Predictors = [.. table.Predictors.Select(Trim)] });
        var copies = model.Copies.Select(copy => copy with
        {
            FirstColumn = Array.BinarySearch(columns, copy.FirstColumn),
            SourceColumn = Array.BinarySearch(columns, copy.SourceColumn),
        });
        return new(new([.. blocks], [.. groups]) { Copies = [.. copies] }, isCut: false, withSums: false);

        int[] Renumber(int[] old) => Array.ConvertAll(old, column => Array.BinarySearch(columns, column));

        LinearPredictor Trim(LinearPredictor predictor)
        {
            int kept = predictor.FirstColumns.Except(model.Coupled!.FirstColumns).Count();
            return predictor with
            {
                Design = new([.. predictor.Design.Blocks.Take(kept)]),
                FirstColumns = Renumber(predictor.FirstColumns[..kept])
            };
        }
    }

    public void Sweep()
    {
        TakeOffsets();
        device.Run(new Combine(joint.Coefficients(joint.State), change));
        device.Run(new SparseProduct(fromField, Own.Field, change, scale: -1, keep: 1));
        device.Run(new SparseProduct(toField, change, Own.Field, keep: 1));
        Own.Rewhiten();
        moves.Sweep();
        HandBack();
    }

    public void Write(DrawBlock block, int draw)
    {
        device.Read(Own.Field, fieldOnHost.Values);
        device.Read(Own.Theta, thetaOnHost.Values);
        for (int chain = 0; chain < joint.Count; chain++)
        {
            int row = chain * block.Length + draw;
            for (int j = 0; j < columns.Length; j++)
            {
                block.Latent[row, columns[j]] = fieldOnHost[structure.Visible[j], chain];
            }

            thetaOnHost.Column(chain).CopyTo(block.Hyper.Row(row)[^thetaOnHost.Rows..]);
        }
    }

    public void Record(int iteration) => moves.Record(iteration);

    public void Retune(WarmupSchedule warmup) => moves.Retune(warmup);

    /// <summary>The Kronecker route's state must have been restored first.</summary>
    public void Transfer(SamplerState state)
    {
        if (state.IsRestoring)
        {
            TakeOffsets();
        }

        moves.Transfer(state);
        if (state.IsRestoring)
        {
            HandBack();
        }
    }

    public void Dispose() => moves.Dispose();

    private static int[] UncoupledColumns(LatentModel model) => [.. Enumerable.Range(0, model.ColumnCount).Except(model.Coupled!.Columns)];

    /// <summary>Gives the own terms the joint term's share of each row.</summary>
    private void TakeOffsets()
    {
        device.Run(new Combine(joint.Fields(joint.State), joint.Fields(joint.Trial)));
        device.Run(new Combine(joint.Coefficients(joint.State), joint.Coefficients(joint.Trial), scale: 0));
        joint.Predict(joint.Trial, Own.Evaluator.Offsets);
    }

    /// <summary>Gives the Kronecker route the coefficients, the dispersions, and the own terms' share of each row.</summary>
    private void HandBack()
    {
        var coefficients = joint.Coefficients(joint.State);
        device.Run(new SparseProduct(fromField, Own.Field, coefficients));
        device.Run(new Combine(Own.Gaussian.Hypers.Dispersions, joint.Dispersions));
        device.Run(new Combine(Own.Field, Own.TrialField));
        device.Run(new SparseProduct(toField, coefficients, Own.TrialField, scale: -1, keep: 1));
        Own.Evaluator.Design.Predict(Own.Gaussian.Hypers, Own.TrialField, joint.Offsets);
    }
}
