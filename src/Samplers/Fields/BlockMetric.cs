using Tessera.Samplers.Mcmc;

namespace Tessera.Samplers.Fields;

/// <summary>The metric of one block of one batch of chains on images.</summary>
/// <param name="block">What moves.</param>
/// <param name="likelihood">The data.</param>
/// <param name="state">The chains.</param>
/// <param name="trial">Scratch, which all the batches share.</param>
/// <param name="stream">Tells this block and batch's random numbers from the others'.</param>
internal sealed class BlockMetric(IFieldBlock block, FieldLikelihood likelihood, FieldState state, FieldState trial, int stream) : IMetric
{
    public void Begin(RandomStream random, in DeviceMatrix energies)
    {
        state.CopyTo(trial);
        block.Begin(trial, (random, stream));
        block.Resolve();
        block.WriteKinetic(energies);
        block.AddLogDensity(state, sign: -1, energies);
    }

    public void Leap(LeapfrogStage stage)
    {
        if (stage.Kicks)
        {
            block.Kick(trial, stage.Kick);
            block.Resolve();
        }

        block.Drift(trial, stage.Drift);
    }

    public void End(in DeviceMatrix energies)
    {
        likelihood.Evaluate(trial);
        block.WriteKinetic(energies);
        block.AddLogDensity(trial, sign: -1, energies);
    }

    public void Keep(in DeviceMatrix accepted) => state.Adopt(trial, accepted);
}
