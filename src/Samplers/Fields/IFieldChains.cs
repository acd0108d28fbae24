using Tessera.Samplers.Mcmc;

namespace Tessera.Samplers.Fields;

/// <summary>Chains on fields too large to factor or to keep. Their draws are read in place, on the device.</summary>
internal interface IFieldChains : IChains
{
    string Method { get; }

    /// <summary>The iterations so far, warm-up included.</summary>
    int Iterations { get; }

    /// <summary>Advances every chain once, and returns the number of trajectories that diverged.</summary>
    int Advance();

    /// <summary>A chain's fields, stacked, and what to add to each to give it its level.</summary>
    (DeviceMatrix Stack, double[] Levels) Fields(int chain);

    /// <summary>The coefficients that are not in a field.</summary>
    double[] Coefficients(int chain);

    /// <summary>The hyperparameters on their unbounded scales: the fields' precisions, the others', and any dispersion.</summary>
    double[] Theta(int chain);
}
