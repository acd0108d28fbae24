namespace Tessera.Models;

/// <summary>A model on a table, as the code that runs its chains and keeps their draws sees it.</summary>
internal interface ISampledModel
{
    IReadOnlyList<string> ParameterNames { get; }

    /// <summary>The numbers in one whole draw: the latent field, and the hyperparameters.</summary>
    int DrawSize { get; }

    /// <param name="settings">The chains.</param>
    /// <param name="cancellation">Stops the set-up.</param>
    /// <param name="reserved">How many numbers the caller will hold beside the sampler.</param>
    ILatentSampler CreateSampler(ChainSettings settings, CancellationToken cancellation, double reserved = 0);

    /// <summary>Puts a draw's coefficients on the user's scale, and gives the parameters as the user reads them.</summary>
    void Report(Span<double> latent, ReadOnlySpan<double> hyper, Span<double> parameters);
}
