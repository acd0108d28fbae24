namespace Tessera.Models;

/// <summary>
/// Puts a compiled regression on a route that can take it, if there is room. Wherever a method takes <c>reserved</c>, that is how
/// many numbers its caller will hold at the same time.
/// </summary>
internal sealed class RegressionRoutes(CompiledRegression model, CompileSetting setting)
{
    /// <summary>
    /// The dense sampler for a model that it can take, the sparse one for any other, and Krylov's where that would not fit.
    /// </summary>
    public ILatentSampler CreateSampler(ChainSettings settings, double reserved, CancellationToken cancellation)
    {
        var latent = model.ToLatent();
        if (latent.AsDense() is { } dense)
        {
            RequireRoom(dense, settings.Groups, reserved);
            return new DenseSampler(setting.Device, dense, settings, cancellation);
        }

        int lanes = settings.Groups * settings.Chains;
        bool hasAlternative = model.Categories is null && KrylovSampler.Takes(latent);
        var structure = hasAlternative ? TryAnalyse(latent, lanes, reserved) : Analyse(latent, lanes, reserved);
        if (structure is not null)
        {
            return new SparseSampler(structure, settings, cancellation);
        }

        setting.Notes.Notice(
            "The model's Cholesky factor would not fit in memory, so it was sampled by Krylov methods. Precisions mix more slowly there.");
        double eachGroup = (80.0 + settings.Chains) * model.Design.Size + 12.0 * latent.Design.PairCount();
        MemoryBudget.Require(reserved + settings.Groups * eachGroup, "Sampling this model", "Use fewer chains or rows.");
        return new KrylovSampler(setting.Device, latent, model.Units.Spread, settings, cancellation);
    }

    /// <summary>The dense route's Gaussian approximation; null for a model that the route cannot take.</summary>
    public Surrogate? TryFitSurrogate()
    {
        if (model.ToLatent().AsDense() is not { } dense)
        {
            return null;
        }

        RequireRoom(dense, groups: 1, reserved: 0);
        return Surrogate.Fit(setting.Device, dense, setting.Cancellation);
    }

    public LaplacePosterior Approximate(bool integrates, double reserved, CancellationToken cancellation) =>
        new(Analyse(model.ToLatent(), LaplaceBatch.Lanes, reserved), integrates, cancellation);

    /// <summary>The model, ready to be factored; null if the factor would not fit in memory.</summary>
    public SparseStructure? TryAnalyse(int lanes, double reserved) => TryAnalyse(model.ToLatent(), lanes, reserved);

    private static void RequireRoom(DenseModel dense, int groups, double reserved) =>
        MemoryBudget.Require(reserved + (3.0 + 2 * groups) * dense.Data.Count * dense.Size, "Sampling this model", "Choose a lower rank.");

    private SparseStructure? TryAnalyse(LatentModel latent, int lanes, double reserved)
    {
        try
        {
            return new(setting.Device, latent, lanes, needed => FactorTooLargeException.ThrowIf(needed + reserved > setting.FactorRoom));
        }
        catch (FactorTooLargeException)
        {
            return null;
        }
    }

    private SparseStructure Analyse(LatentModel latent, int lanes, double reserved)
    {
        const string Remedy = "Use fewer chains, times or knots; or icar() or moran() alone, which need no factor.";
        return new(setting.Device, latent, lanes, needed => MemoryBudget.Require(needed + reserved, "Factoring this model", Remedy));
    }
}
