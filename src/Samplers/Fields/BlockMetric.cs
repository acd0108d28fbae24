using Tessera.Samplers.Mcmc;

namespace Tessera.Samplers.Fields;

/// <summary>
/// The metric of one block of one chain of images. Such chains are too large to move together, so each is a batch of one.
/// </summary>
/// <param name="device">Where the fields are.</param>
/// <param name="block">What moves.</param>
/// <param name="likelihood">The data.</param>
/// <param name="state">The chain.</param>
/// <param name="trial">Scratch, which all the chains share.</param>
/// <param name="stream">Tells this block and chain's random numbers from the others'.</param>
internal sealed class BlockMetric(
    Device device, IFieldBlock block, FieldLikelihood likelihood, FieldState state, FieldState trial, int stream)
    : IMetric
{
    private double kinetic;

    public void Begin(RandomStream random, in DeviceMatrix energies)
    {
        state.CopyTo(device, trial);
        block.Begin(trial, (random, stream));
        kinetic = block.Resolve();
        device.Write([kinetic - block.LogDensity(state)], energies);
    }

    public void Leap(LeapfrogStage stage)
    {
        // Once the momentum has overflowed, the trajectory is lost.
        if (stage.Kicks && double.IsFinite(kinetic))
        {
            block.Kick(trial, stage.Kick);
            kinetic = block.Resolve();
        }

        block.Drift(trial, stage.Drift);
    }

    public void End(in DeviceMatrix energies)
    {
        likelihood.Evaluate(trial);
        device.Write([kinetic - block.LogDensity(trial)], energies);
    }

    public void Keep(in DeviceMatrix accepted)
    {
        if (device.Read(accepted).Values[0] > 0)
        {
            trial.CopyTo(device, state);
        }
    }
}
