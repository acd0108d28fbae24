using Tessera.Samplers.Dense;
using Tessera.Samplers.Fields;
using Tessera.Samplers.Gaussians;
using Tessera.Samplers.Joint;
using Tessera.Samplers.Laplace;
using Tessera.Samplers.Latent;
using Tessera.Samplers.Mcmc;
using Tessera.Samplers.Planning;
using Tessera.Samplers.Shares;
using Tessera.Samplers.Sparse;
using Tessera.Samplers.State;

namespace Tessera.Models.Regression;

/// <summary>
/// A latent model on the route that the <see cref="Planner"/> gave it. Free memory is looked at only here, and only to refuse. Wherever a
/// method takes <c>reserved</c>, that is how many numbers its caller will hold at the same time.
/// </summary>
internal sealed class PlannedModel
{
    private readonly LatentModel model;
    private readonly Device device;
    private readonly CancellationToken cancellation;

    /// <summary>The number of samplers, and of all their chains.</summary>
    private readonly int groups, lanes;

    private SparseAnalysis? analysis;

    /// <param name="model">The model.</param>
    /// <param name="setting">Gives the device and the budget.</param>
    /// <param name="chains">The number of them; null for Laplace's approximation.</param>
    /// <param name="route">The user's choice.</param>
    public PlannedModel(LatentModel model, CompileSetting setting, int? chains, Route route = Route.Auto)
    {
        this.model = model;
        device = setting.Device;
        cancellation = setting.Cancellation;
        lanes = chains ?? LaplaceBatch.Lanes;
        groups = chains is null ? 1 : ChainGroups.CountFor(device, lanes);
        Plan = Planner.Choose(model, new(route, IsApproximate: chains is null, setting.FactorBudget), Fits);
    }

    public Plan Plan { get; }

    /// <summary>A model of one response, ready to be factored whole; null if that would pass the budget or the free memory.</summary>
    public static SparseStructure? TryFactor(LatentModel model, CompileSetting setting, double reserved)
    {
        var whole = new SparseAnalysis(model, isCut: false);
        double room = Math.Min(setting.FactorBudget, setting.Device.FreeBytes / sizeof(double) ?? MemoryBudget.Room - reserved);
        bool fits = whole.LeastFootprint(LaplaceBatch.Lanes) <= room && whole.Footprint(LaplaceBatch.Lanes) <= room;
        return fits ? new(setting.Device, whole) : null;
    }

    /// <summary>One group of chains on a table.</summary>
    public ILatentSampler CreateSampler(ChainSettings settings, double reserved = 0) => Plan.Route switch
    {
        Route.Dense => new DenseSampler(device, Dense(reserved), settings, cancellation),
        Route.Kronecker => CreateKronecker(settings, reserved),
        _ => new SparseSampler(Structure(reserved), settings, cancellation),
    };

    /// <summary>Gaussian images that have been reduced are drawn by an exact Gibbs step, which is faster than trajectories.</summary>
    public FieldChains CreateImageChains(ChainSettings settings)
    {
        if (model.Groups.Single() is ReducedImageGroup reduced)
        {
            return new GaussianFieldChains(new(model, reduced), settings, cancellation);
        }

        return new HamiltonianFieldChains(new(model, (ImageGroup)model.Groups.Single()), settings, cancellation);
    }

    /// <summary>The dense route's Gaussian approximation, for a model that is on it.</summary>
    public Surrogate FitSurrogate() => Surrogate.Fit(device, Dense(reserved: 0), cancellation);

    public LaplacePosterior Approximate(bool integrates, double reserved) => new(Structure(reserved), integrates, cancellation);

    private SparseAnalysis Analyse(bool isCut)
    {
        if (analysis?.IsCut != isCut)
        {
            analysis = new(model.WithCouplingAsSum(), isCut);
        }

        return analysis;
    }

    private bool Fits(double budget)
    {
        var whole = Analyse(isCut: false);
        if (whole.LeastFootprint(lanes) > budget)
        {
            return false;
        }

        // The ordering takes memory too.
        RequireRoom(whole, whole.LeastFootprint(lanes), reserved: 0);
        return whole.Footprint(lanes) <= budget;
    }

    private DenseModel Dense(double reserved)
    {
        var dense = DenseModel.Of(model);
        Require((3.0 + 2 * groups) * dense.Data.Count * dense.Size, reserved, "Sampling this model", "Choose a lower rank.");
        return dense;
    }

    private SparseStructure Structure(double reserved) => new(device, WithRoom(Analyse(isCut: Plan.Route == Route.Krylov), reserved));

    private KroneckerSampler CreateKronecker(ChainSettings settings, double reserved)
    {
        var parts = JointPart.Of(model);
        double rows = parts.Sum(part => part.Data.Count * (8.0 + part.Design.Blocks[0].Size));
        double bases = parts.Sum(part => part.Field?.Basis?.Values.Length ?? 0.0);
        double needed = groups * (2 * bases + (settings.Chains + 8.0) * (rows + (10.0 + parts.Length) * model.ColumnCount));
        Require(needed, reserved, "Sampling this model", "Use fewer chains, or a lower rank.");

        var ownTerms = OwnTermMoves.AreNeededBy(model) ? WithRoom(OwnTermMoves.WithoutCoupled(model), reserved + needed) : null;
        return new(device, model, ownTerms, settings, cancellation);
    }

    private SparseAnalysis WithRoom(SparseAnalysis wanted, double reserved)
    {
        RequireRoom(wanted, wanted.LeastFootprint(lanes), reserved);
        RequireRoom(wanted, wanted.Footprint(lanes), reserved);
        return wanted;
    }

    private void RequireRoom(SparseAnalysis wanted, double numbers, double reserved)
    {
        bool couldBeCut = !wanted.IsCut && model.Coupled is null && model.Blocks.Any(block => block.Prior.Map is not null);
        string remedy = couldBeCut
            ? $"Use fewer chains, times or knots; or sample with {OptionNames.Krylov}, whose factor is smaller."
            : "Use fewer chains, times or knots.";
        Require(numbers, reserved, "Factoring this model", remedy);
    }

    /// <summary>The reserved numbers are the host's, so they compete only with a device that has no memory of its own.</summary>
    private void Require(double onDevice, double reserved, string job, string remedy)
    {
        MemoryBudget.RequireOn(device, onDevice + (device.FreeBytes is null ? reserved : 0), job, remedy);
        MemoryBudget.Require(reserved, job, remedy);
    }
}
