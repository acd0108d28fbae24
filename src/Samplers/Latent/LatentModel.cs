using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Latent;

/// <summary>One Gaussian vector of a model.</summary>
/// <param name="Name">What a message calls it.</param>
/// <param name="Prior">Its prior.</param>
/// <param name="FirstColumns">Where its coefficients begin in a draw. A joint term's are in equal shares, one for each predictor.</param>
internal sealed record LatentBlock(string Name, FieldPrior Prior, params int[] FirstColumns)
{
    /// <summary>The place in a draw of each coefficient that is not hidden.</summary>
    public IEnumerable<int> Columns => FirstColumns.SelectMany(first => Enumerable.Range(first, Prior.VisibleSize / FirstColumns.Length));
}

/// <summary>Columns of a draw that repeat a term's coefficients. A predictor that reads them multiplies them by a hyperparameter.</summary>
/// <param name="FirstColumn">Where they begin.</param>
/// <param name="SourceColumn">Where the term's own begin.</param>
/// <param name="Size">Their number.</param>
/// <param name="Hyper">The multiplier's place in θ.</param>
/// <param name="Unit">The multiplier when that is 1.</param>
internal sealed record ScaledCopy(int FirstColumn, int SourceColumn, int Size, int Hyper, double Unit);

/// <summary>
/// All that a sampler sees of any regression: Gaussian blocks of coefficients, and groups of observations that depend on them through
/// linear predictors. θ is the blocks' hyperparameters in turn, and then each group's shape and dispersion.
/// </summary>
/// <param name="blocks">A joint term's is first.</param>
/// <param name="groups">The observations.</param>
/// <param name="tracesLikelihood">Whether a draw's density is its log likelihood, and not its log posterior.</param>
internal sealed class LatentModel(IReadOnlyList<LatentBlock> blocks, IReadOnlyList<ObservationGroup> groups, bool tracesLikelihood = false)
{
    public IReadOnlyList<LatentBlock> Blocks => blocks;

    public IReadOnlyList<ObservationGroup> Groups => groups;

    public bool TracesLikelihood => tracesLikelihood;

    public Hyperparameter[] Hyperparameters { get; } =
    [
        .. blocks.SelectMany(block => block.Prior.OwnHyperparameters),
        .. groups.SelectMany(group => group.Hyperparameters),
    ];

    /// <summary>The terms that one predictor shares with another.</summary>
    public IReadOnlyList<ScaledCopy> Copies { get; init; } = [];

    /// <summary>The groups of a model of a table.</summary>
    public IEnumerable<TableGroup> Tables => groups.Cast<TableGroup>();

    /// <summary>The number of coefficients in a draw.</summary>
    public int ColumnCount => blocks.Sum(block => block.Prior.VisibleSize) + Copies.Sum(copy => copy.Size);

    /// <summary>The block of a joint term, if there is one.</summary>
    public LatentBlock? Coupled => blocks.FirstOrDefault(block => block.Prior.Precision is CoupledPrecision);

    /// <summary>Where a block's hyperparameters begin in θ.</summary>
    public int FirstHyperOf(int block)
    {
        int owner = block < blocks.Count ? block - blocks[block].Prior.Repeats : block;
        return blocks.Take(owner).Sum(earlier => earlier.Prior.OwnHyperparameters.Count);
    }

    /// <summary>Where a group's hyperparameters begin in θ.</summary>
    public int FirstHyperOfGroup(int group) =>
        FirstHyperOf(blocks.Count) + groups.Take(group).Sum(earlier => earlier.Hyperparameters.Count());

    /// <summary>Where a group's ln φ is in θ; null if it has none.</summary>
    public int? DispersionOf(int group) => groups[group].Dispersion is null ? null : FirstHyperOfGroup(group + 1) - 1;

    /// <summary>ln p(θ).</summary>
    public Symbol LogHyperprior(Symbol[] theta)
    {
        Symbol sum = 0;
        foreach (var (k, hyperparameter) in Hyperparameters.Index())
        {
            sum += hyperparameter.LogDensity(theta[k]);
        }

        foreach (var (k, block) in blocks.Index().Where(one => one.Item.Prior.Repeats == 0))
        {
            sum += block.Prior.JointLogPrior(theta.AsSpan(FirstHyperOf(k)));
        }

        return sum;
    }

    /// <summary>Replaces θ by what a draw holds of it. See <see cref="FieldPrior.Report"/>.</summary>
    public void Report(Span<double> theta)
    {
        for (int k = 0; k < blocks.Count; k++)
        {
            var prior = blocks[k].Prior;
            var own = theta[..prior.OwnHyperparameters.Count];
            prior.Report?.Invoke(own.ToArray()).CopyTo(own);
            theta = theta[own.Length..];
        }
    }

    /// <summary>The same model with any joint term written as a sum, which it must be able to be.</summary>
    public LatentModel WithCouplingAsSum()
    {
        LatentBlock[] sums = [.. blocks.Select(AsSum)];
        int added = sums.Sum(block => block.Prior.OwnHyperparameters.Count) - FirstHyperOf(blocks.Count);
        return new(sums, groups, tracesLikelihood) { Copies = [.. Copies.Select(copy => copy with { Hyper = copy.Hyper + added })] };
    }

    private static LatentBlock AsSum(LatentBlock block) =>
        block.Prior.Precision is CoupledPrecision coupled ? block with { Prior = coupled.AsSum!() } : block;
}
