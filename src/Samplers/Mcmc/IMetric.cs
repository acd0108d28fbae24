namespace Tessera.Samplers.Mcmc;

/// <summary>
/// A route's way through the posterior: a batch of chains, with a matrix M that is near their posterior's precision and can be solved
/// with. It is all that <see cref="Hamiltonian"/> knows of a model. Energies are a row, with a column for each chain.
/// </summary>
internal interface IMetric
{
    /// <summary>Starts a trial at each chain's state, with a momentum from N(0, M), and writes its energy.</summary>
    void Begin(RandomStream random, in DeviceMatrix energies);

    /// <summary>Moves the momentum and the trial. A stage that does not kick takes no gradient.</summary>
    void Leap(LeapfrogStage stage);

    /// <summary>Writes the trial's energy: ½ pᵀM⁻¹p, less the log posterior.</summary>
    void End(in DeviceMatrix energies);

    /// <summary>Makes the trial the state of each chain whose flag is 1.</summary>
    void Keep(in DeviceMatrix accepted);
}
