using Tessera.Models.Images;
using Tessera.Models.Moran;
using Tessera.Models.Priors;
using Tessera.Samplers.Algebra;
using Tessera.Samplers.Diagnostics;
using Tessera.Samplers.State;
using Tessera.Samplers.Voxels;

namespace Tessera.Models.Fmri;

/// <summary>The model of some parcels on a device, with their classical fit.</summary>
internal sealed class CompiledFmri
{
    public const double DefaultBasisShare = 0.125;
    private const double DefaultIsingStrength = 6, SlabShape = 2, SlabErrors = 3, KappaShape = 50;

    private readonly FmriModel model;
    private readonly VoxelLattice lattice;
    private readonly int[][] parcels;
    private readonly double redundancy;
    private readonly Dictionary<int, ParcelBasis[]> knownBases;

    /// <summary>Each voxel's prior probability of activation.</summary>
    private readonly double[] probabilities;

    public CompiledFmri(Workspace memory, FmriModel model, BoldData data)
        : this(memory, model, data, data.Lattice(model), Parcellation.Members(data.Parcels))
    {
    }

    public CompiledFmri(Workspace memory, FmriModel model, BoldData data, VoxelLattice lattice, int[][] parcels)
    {
        int[] voxels = VoxelsOf(parcels);
        (this.model, this.lattice, this.parcels) = (model, lattice, parcels);
        redundancy = data.Smoothness?.Redundancy ?? 1;
        knownBases = data.Bases;
        probabilities =
            Array.ConvertAll(voxels, voxel => data.PriorProbabilities is [] ? model.PriorProbability : data.PriorProbabilities[voxel]);
        Regression = new(
            memory,
            new(
                memory,
                Array.ConvertAll(parcels, parcel => Array.ConvertAll(parcel, voxel => Array.BinarySearch(voxels, voxel))),
                model.Prior == ActivationPrior.Ising ? lattice.Colour : _ => 0
            ),
            data.Design.Shape(model.ArOrder),
            data.Design.Products(model.ArOrder).OfDesign(memory.Device),
            voxels.Length == data.Voxels.Length
                ? data.Products
                : Matrix.Build(data.Products.Rows, voxels.Length, (i, voxel) => data.Products[i, voxels[voxel]]),
            data.Design.Estimands(model.Contrasts)
        );
        Classical = ClassicalFit.Of(Regression);
    }

    public VoxelRegression Regression { get; }

    public ClassicalFit Classical { get; }

    /// <summary>Which of the brain's voxels is in each column of the results.</summary>
    public static int[] VoxelsOf(int[][] parcels) => [.. parcels.SelectMany(parcel => parcel).Order()];

    /// <summary>The model and its priors, in words.</summary>
    public static List<string> Describe(FmriModel model, BoldData data, int neighbours)
    {
        string probability = data.PriorProbabilities is [] ? Wording.Exact(model.PriorProbability) : "the voxel's prior probability";
        List<string> lines =
        [
            $"each voxel: y = Zα + Xβ + noise, which is autoregressive of order {model.ArOrder} and starts afresh in each run",
            $"X: the events, convolved with the {(model.Response == HemodynamicResponse.Gamma ? "gamma" : "double-gamma")} response; "
                + $"Z: each run's level, its confounds, and {NuisanceRegressors.DescribeDrift(model)}",
        ];
        return model.Prior == ActivationPrior.None
            ? lines
            :
            [
                .. lines,
                "α is flat; each autoregressive coefficient ~ normal(sd=1); the noise's variance has the prior 1/σ²",
                $"β is 0, or if active ~ N(0, τ²); in each parcel τ² ~ inverse gamma with shape {SlabShape} and scale ({SlabErrors} × the median classical standard error)²",
                model.Prior == ActivationPrior.Ising
                    ? $"log odds of activation = logit({probability}) + {Wording.Exact(model.IsingStrength ?? DefaultIsingStrength)} × the active share of {neighbours} neighbours"
                    : $"P(active) = Φ(Φ⁻¹({probability}) + Mδ) in each parcel, with δ ~ N(0, (κ MᵀQM)⁻¹) and "
                        + $"κ ~ {model.SpatialPrecision?.ToString() ?? $"gamma(shape={KappaShape}), with the mean that gives Mδ a typical sd of 1"}; M has the smoothest "
                        + $"eigenvectors of the Laplacian Q of {neighbours} neighbours, at most {Wording.Exact(model.BasisShare ?? DefaultBasisShare)} for each voxel",
                .. Adjustments(model, data),
            ];
    }

    public ParcelBasis[] Bases(CancellationToken cancellation)
    {
        if (!knownBases.TryGetValue(parcels[0][0], out var bases))
        {
            bases = knownBases[parcels[0][0]] = Parcellation.Bases(Regression.Memory.Device, lattice, parcels, Rank, cancellation);
        }

        return bases;

        int Rank(int size) => Math.Min(MoranBasis.HighestRank, (int)(size * (model.BasisShare ?? DefaultBasisShare)));
    }

    /// <summary>
    /// The thesis's prior 1/τ² makes the posterior improper. This one is in the data's units, so rescaling them changes nothing.
    /// </summary>
    /// <remarks>
    /// Its scale comes from the classical <c>errors</c> of the whole brain; by default, these parcels' own. A patch of smooth noise looks
    /// like many voxels with one weak effect, and would draw τ² down to fit it. So the slab is widened with the noise's redundancy, and
    /// held there more firmly; and the spatial prior, which would count that patch's voxels as independent, is made stiffer. The powers
    /// of the redundancy are empirical: docs/fmri.md says how they were chosen.
    /// </remarks>
    public SpikeSlabSampler CreateSampler(ChainSettings settings, CancellationToken cancellation, Matrix? errors = null)
    {
        double[] scales =
        [
            .. Enumerable
                .Range(0, Regression.Algebra.Shape.Conditions)
                .Select(j =>
                    Math.Pow(SlabErrors * OrderStatistics.Quantile([.. (errors ?? Classical.Errors).Row(j).ToArray().Order()], 0.5), 2)
                ),
        ];
        Vectors.Scale(scales, Math.Pow(redundancy, 2.75));
        var slab = new SpikeSlabPrior(SlabShape * redundancy * redundancy, scales, new(LagPrecision: 1, Shape: 0, Scale: 0));
        return new(Regression, Classical, slab, Activation, settings);

        IActivationPrior Activation(VoxelChains chains) => model.Prior == ActivationPrior.Ising
            ? new IsingActivation(
                Regression,
                chains,
                lattice.Links((model.IsingStrength ?? DefaultIsingStrength) / Math.Max(1, lattice.MostNeighbours)),
                voxel => Math.Log(probabilities[voxel] / (1 - probabilities[voxel])))
            : Probit(chains, Bases(cancellation), settings.Seed);
    }

    private static IEnumerable<string> Adjustments(FmriModel model, BoldData data)
    {
        if (data.Smoothness is { Redundancy: > 1 and var redundancy })
        {
            yield return $"for smooth noise, with R = {Wording.Exact(redundancy)}: τ²'s shape is times R², its scale times R^2.75, and "
                + "κ's default mean times R^(1/3)";
        }

        if (data.Smoothness is not null && model.Contrasts.Count > 0)
        {
            yield return "each contrast is fitted as the one condition of an equivalent design, in which the rest are among Z";
        }
    }

    /// <summary>
    /// By default κ is near the value that gives Mδ a typical sd of 1. Under the thesis's vague prior, real data make κ
    /// two-moded, with one mode so low that Mδ swamps ψ; the chains then disagree, and more is found where there is nothing.
    /// </summary>
    private ProbitActivation Probit(VoxelChains chains, ParcelBasis[] bases, ulong seed)
    {
        var given = model.SpatialPrecision?.Form as GammaPrior;
        double[] rates = Array.ConvertAll(
            bases, basis => given?.Rate ?? KappaShape / Math.Cbrt(redundancy) / (basis.Penalty.Length == 0 ? 1 : basis.TypicalVariance));
        double[] levels = Array.ConvertAll(probabilities, probability => PortableLane.First(Normal.Quantile<PortableLane>(probability)));
        return new(Regression, chains, bases, new(voxel => levels[voxel], given?.Shape ?? KappaShape, rates), seed);
    }
}
