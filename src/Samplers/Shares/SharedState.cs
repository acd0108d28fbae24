using Tessera.Samplers.State;

namespace Tessera.Samplers.Shares;

/// <summary>The state of parts that live on different ranks. It is saved alike on any number of them.</summary>
internal sealed class SharedState : IResumable
{
    private readonly Ranks ranks;
    private readonly IReadOnlyList<IResumable?> parts;

    /// <summary>Each part's length, and then its fingerprints.</summary>
    private readonly double[][] outlines;
    private double[][]? gathered;

    /// <param name="ranks">The owners.</param>
    /// <param name="parts">Null where another rank owns it.</param>
    public SharedState(Ranks ranks, IReadOnlyList<IResumable?> parts) =>
        (this.ranks, this.parts, outlines) = (ranks, parts, ranks.Share(parts.Count, k => SamplerState.Outline(parts[k]!)));

    public void Gather() => gathered = ranks.Count == 1 ? null : ranks.Share(parts.Count, k =>
    {
        List<double> numbers = new((int)outlines[k][0]);
        SamplerState.Save(parts[k]!, piece => numbers.AddRange(piece));
        return [.. numbers];
    });

    public void Transfer(SamplerState state)
    {
        // Either all parts are restored, or none.
        state.Fingerprint([.. outlines.SelectMany(outline => outline)]);
        for (int k = 0; k < parts.Count; k++)
        {
            if (parts[k] is { } own)
            {
                own.Transfer(state);
            }
            else
            {
                state.Numbers(gathered?[k] ?? new double[(int)outlines[k][0]]);
            }
        }
    }
}
