using Tessera.Samplers.Latent;

namespace Tessera.Models.Regression;

/// <summary>A model on a table, as the code that runs its chains and keeps their draws sees it.</summary>
internal interface ISampledModel
{
    IReadOnlyList<string> ParameterNames { get; }

    /// <summary>The numbers in one whole draw: the latent field, and the hyperparameters.</summary>
    int DrawSize { get; }

    LatentModel ToLatent();

    /// <summary>Puts a draw's coefficients on the user's scale, and gives the parameters as the user reads them.</summary>
    void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters);
}
