using Tessera.Samplers.Likelihoods;

namespace Tessera.Samplers.Dense;

/// <summary>A batch of points, with the scratch memory to evaluate them.</summary>
internal interface IProjectedBatch
{
    /// <summary>A row for each point, which sums to its log likelihood.</summary>
    DeviceMatrix Sums { get; }

    /// <summary>Fills <see cref="Sums"/>.</summary>
    void LogLikelihood();

    /// <summary>Fills them too, and gives each point's gradient.</summary>
    void Gradient(in DeviceMatrix gradient);
}

/// <summary>A dense design and its data, laid out as the device wants them.</summary>
internal abstract class Projector
{
    public static Projector Of(Workspace memory, Likelihood likelihood, Observations observations, DeviceMatrix design) =>
        memory.Device.Cut.IsForThreads
            ? new RowProjector(memory, likelihood, observations, design)
            : new PanelProjector(memory, likelihood, observations, design);

    public abstract IProjectedBatch Prepare(Workspace memory, DeviceMatrix points, DeviceMatrix scalars, bool withGradient);
}
