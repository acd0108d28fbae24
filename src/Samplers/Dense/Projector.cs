using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

/// <summary>A dense design and its data on the device, laid out for <see cref="Projection{TDensity}"/>.</summary>
internal sealed class Projector
{
    private readonly Device device;
    private readonly Likelihood likelihood;
    private readonly DeviceMatrix panels;
    private readonly DeviceMatrix data;

    public Projector(Workspace memory, Likelihood likelihood, Observations observations, DeviceMatrix design)
    {
        (device, this.likelihood, Size) = (memory.Device, likelihood, design.Columns);
        data = observations.Upload(memory);
        panels = memory.Matrix(Tile.Count(design.Rows, Tile.Columns), Size * Tile.Columns);
        device.Run(new PackPanels(design, panels));
    }

    public int Size { get; }

    /// <summary>Allocates the outputs for a batch of points.</summary>
    public ProjectionArguments Prepare(Workspace memory, DeviceMatrix points, DeviceMatrix scalars, bool withGradient)
    {
        int blocks = Tile.Count(panels.Rows, ProjectionArguments.BlockPanels), gradients = withGradient ? points.Rows : 0;
        return new(
            panels,
            data,
            points,
            scalars,
            memory.Matrix(points.Rows, blocks * DeviceMatrix.Alignment),
            memory.Matrix(gradients, data.Columns),
            memory.Matrix(gradients * blocks, Size * DeviceMatrix.Alignment));
    }

    /// <summary>Leaves each point's log likelihood, in parts, in the batch's sums.</summary>
    public void LogLikelihood(in ProjectionArguments batch) =>
        likelihood.Project(device, batch with { Scores = batch.Scores.SliceRows(0, 0) });

    public void Gradient(in ProjectionArguments batch, in DeviceMatrix gradient)
    {
        likelihood.Project(device, batch);
        device.Run(new SumGradients(batch.Gradients, batch.Blocks, gradient));
    }
}

/// <summary>Copies a design into panels of 24 observations, each stored coefficient after coefficient.</summary>
internal readonly struct PackPanels(DeviceMatrix design, DeviceMatrix panels) : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(design.Rows, cost: 16L * design.Columns);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int k = 0; k < design.Columns; k++)
        {
            panels.Write<T>(row / Tile.Columns, k * Tile.Columns + row % Tile.Columns, design.Read<T>(row, k));
        }
    }
}

/// <summary>Adds up a projection's partial gradients, over blocks and lanes.</summary>
internal readonly struct SumGradients(DeviceMatrix partial, int blocks, DeviceMatrix gradient) : IKernel
{
    public WorkGrid Grid => WorkGrid.PerRow(gradient.Rows * gradient.Columns, cost: 16L * blocks + 50);

    [MethodImpl(Inline)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        int point = row / gradient.Columns, k = row % gradient.Columns;
        T sum = 0.0;
        for (int block = 0; block < blocks; block++)
        {
            for (int lane = 0; lane < DeviceMatrix.Alignment; lane += T.Width)
            {
                sum += partial.Load<T>(point * blocks + block, k * DeviceMatrix.Alignment + lane);
            }
        }

        gradient.Write<T>(point, k, T.Sum(sum));
    }
}
