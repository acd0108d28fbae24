using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

/// <summary>The layout for <see cref="Projection{TDensity}"/>, which keeps each block of observations in cache.</summary>
internal sealed class PanelProjector : Projector
{
    private readonly Likelihood likelihood;
    private readonly DeviceMatrix panels;
    private readonly DeviceMatrix data;

    public PanelProjector(Workspace memory, Likelihood likelihood, Observations observations, DeviceMatrix design)
    {
        this.likelihood = likelihood;
        data = observations.Upload(memory);
        panels = memory.Matrix(Tile.Count(design.Rows, Tile.Columns), design.Columns * Tile.Columns);
        memory.Device.Run(new PackPanels(design, panels));
    }

    public override IProjectedBatch Prepare(Workspace memory, DeviceMatrix points, DeviceMatrix scalars, bool withGradient)
    {
        int blocks = Tile.Count(panels.Rows, ProjectionArguments.BlockPanels);
        int gradients = withGradient ? points.Rows : 0;
        var sums = memory.Matrix(points.Rows, blocks * DeviceMatrix.Alignment);
        var scores = memory.Matrix(gradients, data.Columns);
        var partialGradients = memory.Matrix(gradients * blocks, points.Columns * DeviceMatrix.Alignment);
        return new Batch(memory.Device, likelihood, new(panels, data, points, scalars, sums, scores, partialGradients));
    }

    private sealed class Batch(Device device, Likelihood likelihood, ProjectionArguments arguments) : IProjectedBatch
    {
        public DeviceMatrix Sums => arguments.Sums;

        public void LogLikelihood() => likelihood.Project(device, arguments with { Scores = arguments.Scores.SliceRows(0, 0) });

        public void Gradient(in DeviceMatrix gradient)
        {
            likelihood.Project(device, arguments);
            device.Run(new SumGradients(arguments.Gradients, arguments.Blocks, gradient));
        }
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
