using Tessera.Samplers.Shares;
using Tessera.Samplers.State;
using Tessera.Samplers.Voxels;

namespace Tessera.Models.Fmri;

/// <summary>
/// The fits behind a subject's maps: one of the conditions, and one for each contrast. A difference of two shrunken effects favours
/// the better measured one, so a contrast is fitted as the only condition of an equivalent design, in which the rest are not shrunk.
/// Their results are stacked as if one fit had made them.
/// </summary>
internal sealed class ActivationModels : IResumable
{
    private readonly List<ParcelGroups> fits = [];
    private IResumable[] samplers = [];
    private int chains;

    public ActivationModels(Workspace memory, Ranks ranks, FmriModel model, BoldData data)
    {
        // The classical fit shrinks nothing; and chains that were begun before format 4 go on with the model that they had.
        if (model.Prior == ActivationPrior.None || data.Smoothness is null)
        {
            fits.Add(new(memory, ranks, model, data));
            return;
        }

        fits.Add(new(memory, ranks, model with { Contrasts = [] }, data));
        var weights = data.Design.Estimands(model.Contrasts);
        foreach (var (index, contrast) in model.Contrasts.Index())
        {
            var design = data.Design.Around(contrast.Name, [.. weights.Row(data.Design.ConditionCount + index)]);
            fits.Add(new(memory, ranks, WithSignOf(contrast.Name, model), data.For(memory.Device, design, model.ArOrder)));
        }
    }

    /// <summary>The number of parts that ranks can share.</summary>
    public int Count => fits[0].Count;

    /// <summary>A row for each condition, and then for each contrast.</summary>
    public ClassicalFit Classical => new(
        Stack(fit => fit.Classical.Estimates, ofContrast: [1]), Stack(fit => fit.Classical.Errors, ofContrast: [1]),
        fits[0].Classical.Noise);

    /// <summary>
    /// The model of one condition, with a contrast that is that condition again, and so gives the probabilities of its signs.
    /// </summary>
    public static FmriModel WithSignOf(string condition, FmriModel model) =>
        model with { Contrasts = [new($"{condition} sign", new Dictionary<string, double> { [condition] = 1 })] };

    public void Start(ChainSettings settings, CancellationToken cancellation)
    {
        chains = settings.Chains;
        samplers = [.. fits.Select((fit, index) => fit.Start(settings with { Seed = SeedOf(index) }, cancellation))];

        ulong SeedOf(int index) => RandomUses.SeedOfPart(settings.Seed, index * Count);
    }

    /// <inheritdoc cref="ParcelGroups.Sweeps"/>
    public int Sweeps() => fits[0].Sweeps();

    /// <inheritdoc cref="ParcelGroups.Sweep"/>
    public void Sweep(int count, bool isKept) => fits.ForEach(fit => fit.Sweep(count, isKept));

    /// <summary>See <see cref="VoxelSums"/>.</summary>
    public Matrix Chances() => Stack(fit => fit.Read(sums => sums.Chances), ofContrast: [1, 2], chains);

    /// <summary>See <see cref="VoxelSums"/>.</summary>
    public Matrix Moments() => Stack(fit => fit.Read(sums => sums.Moments), ofContrast: [2, 3]);

    public void Gather() => Array.ForEach(samplers, sampler => sampler.Gather());

    public void Transfer(SamplerState state) => Array.ForEach(samplers, sampler => sampler.Transfer(state));

    /// <summary>
    /// For each of some equal blocks of rows: all those of the conditions' fit, and then the given ones of each contrast's.
    /// </summary>
    private Matrix Stack(Func<ParcelGroups, Matrix> read, int[] ofContrast, int blocks = 1)
    {
        var parts = fits.ConvertAll(fit => read(fit));
        if (parts.Count == 1)
        {
            return parts[0];
        }

        List<double[]> rows = [];
        for (int block = 0; block < blocks; block++)
        {
            foreach (var (index, part) in parts.Index())
            {
                int height = part.Rows / blocks;
                var wanted = index == 0 ? Enumerable.Range(0, height) : ofContrast;
                rows.AddRange(wanted.Select(row => part.Row(block * height + row).ToArray()));
            }
        }

        return Matrix.FromRows(rows);
    }
}
