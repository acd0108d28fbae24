using Tessera.Samplers.Likelihoods;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.State;

namespace Tessera.Samplers.Dense;

/// <summary>
/// A run of independence Metropolis steps for each chain. The proposals do not depend on which are accepted, so all
/// are evaluated in one batch and then accepted or rejected in turn. Each proposes the hyperparameters from their
/// table, and either draws z afresh or keeps it; both ways the ratio is that of exp(residual) / table density.
/// </summary>
internal sealed class IndependenceMove
{
    private readonly Device device;
    private readonly Surrogate surrogate;
    private readonly ChainContext context;
    private readonly int length;
    private readonly bool redrawsField;
    private readonly Points current, pool, proposals;
    private readonly PosteriorEvaluator evaluator;
    private readonly DeviceIndices visited, last;

    public IndependenceMove(ChainContext context, Surrogate surrogate, Points current, int length, bool redrawsField)
    {
        var memory = context.Memory;
        device = context.Device;
        this.context = context;
        this.surrogate = surrogate;
        this.current = current;
        this.length = length;
        this.redrawsField = redrawsField;

        // The current states, then each chain's proposals.
        pool = Points.Allocate(memory, current.Count * (1 + length), current.Size);
        proposals = pool.Slice(current.Count, current.Count * length);
        evaluator = new(memory, surrogate, proposals, withGradient: false);
        visited = memory.Indices(proposals.Count);
        last = memory.Indices(current.Count);
    }

    /// <summary>Takes the steps, each with the random numbers of an iteration.</summary>
    public void Step()
    {
        device.Run(new Combine(current.All, pool.Slice(0, current.Count).All));
        device.Run(new ProposeHypers(
            surrogate.Hypers, surrogate.Whitening.Weight, length, context.Stream(RandomUse.HyperProposal), proposals.Scalars));
        device.Run(new ProposeField(
            current.Standardised, length, redrawsField ? 1 : 0, context.Stream(RandomUse.FieldProposal), proposals.Standardised));
        evaluator.Evaluate();
        device.Run(new AcceptInTurn(pool.Scalars, length, context.Stream(RandomUse.ProposalAcceptance), visited, last));
        device.Run(new GatherRows(pool.All, last, current.All));
        context.Tick(length);
    }

    /// <summary>Copies out the state after each of the last run's steps, chain after chain.</summary>
    public void Record(Points history) => device.Run(new GatherRows(pool.All, visited, history.All));

    /// <summary>The log importance weights of the last run's proposals.</summary>
    public IEnumerable<double> LogWeights()
    {
        var scalars = device.Read(proposals.Scalars);
        return Enumerable.Range(0, scalars.Rows).Select(i => scalars[i, Scalars.Residual] - scalars[i, Scalars.LogProposal]);
    }
}

/// <summary>Draws a cell of the table, then a point within it. Row chain · length + t is that chain's t-th proposal.</summary>
internal readonly struct ProposeHypers(
    HyperProposal table, DataWeight weight, int length, RandomStream random, DeviceMatrix scalars) : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(scalars.Rows, cost: 3000);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        var stream = random.After(row % length);
        stream.Uniforms(row / length, 0, out T choice, out _);
        stream.Uniforms(row / length, 1, out T across, out T down);
        int cell = 0;
        for (int end = table.Cumulative.Columns - 1; end - cell > 1;)
        {
            int middle = (cell + end) >> 1;
            bool below = T.First(choice) < table.Cumulative.Read<T>(0, middle);
            (cell, end) = (below ? cell : middle, below ? middle : end);
        }

        T p = (across + cell % table.Precision.Cells) / table.Precision.Cells;
        T q = (down + cell / table.Precision.Cells) / table.Dispersion.Cells;
        T logPrecision = table.Precision.At(p), logDispersion = table.Dispersion.At(q);
        T logMass = Elementary.Log<T>(table.Cumulative.Read<T>(0, cell + 1) - table.Cumulative.Read<T>(0, cell));
        Write(row, Scalars.LogProposal, logMass - table.Precision.LogStretch(p) - table.Dispersion.LogStretch(q));
        Write(row, Scalars.LogPrecision, logPrecision);
        Write(row, Scalars.LogDispersion, logDispersion);
        WriteExp(row, Scalars.Precision, logPrecision);
        WriteExp(row, Scalars.Dispersion, logDispersion);
        WriteExp(row, Scalars.DataWeight, weight.Log(logDispersion));
    }

    [MethodImpl(Inline)]
    private void Write<T>(int row, int column, T value) where T : struct, ILane<T> => scalars.Write<T>(row, column, T.First(value));

    [MethodImpl(Hot)]
    private void WriteExp<T>(int row, int column, T log) where T : struct, ILane<T> => Write(row, column, Elementary.Exp(log));
}

/// <summary>Gives each proposal a standard normal z if <paramref name="redraw"/> is 1, or else its chain's.</summary>
internal readonly struct ProposeField(DeviceMatrix current, int length, int redraw, RandomStream random, DeviceMatrix proposed)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(proposed, cost: 8 + 150 * redraw);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        T z = redraw == 1 ? random.After(row % length).Normal<T>(row / length, column) : current.Load<T>(row / length, column);
        proposed.Store(row, column, proposed.Unpadded(column, z));
    }
}

/// <summary>Runs each chain through its proposals, noting the row of the pool that it occupies after each.</summary>
internal readonly struct AcceptInTurn(DeviceMatrix pool, int length, RandomStream random, DeviceIndices visited, DeviceIndices last)
    : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(last.Length, cost: 1000L * length);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int state = row;
        for (int step = 0; step < length; step++)
        {
            int proposal = last.Length + row * length + step;
            random.After(step).Uniforms(row, 0, out T uniform, out _);
            T probability = MetropolisTest.Probability<T>(LogWeight<T>(proposal) - LogWeight<T>(state));
            state = T.AnyLess(T.First(uniform), probability) ? proposal : state;
            T.Write(visited, row * length + step, state);
        }

        T.Write(last, row, state);
    }

    [MethodImpl(Inline)]
    private double LogWeight<T>(int row) where T : struct, ILane<T> =>
        pool.Read<T>(row, Scalars.Residual) - pool.Read<T>(row, Scalars.LogProposal);
}
