namespace Tessera.Samplers;

/// <summary>
/// Moves the hyperparameters with the fields in tow, which is what mixes where the data are weak (Yu and Meng 2011). A part's
/// coefficients take up what they can of the change in its field.
/// </summary>
internal sealed class StretchMoves : IResumable
{
    private readonly JointChains chains;
    private readonly JointLayout layout;
    private readonly Coupling coupling;
    private readonly DeviceMatrix[] overlaps;
    private readonly DeviceMatrix multiples, change;
    private readonly (Stretch Kind, int Field, int Other, StepSizeAdaptation Reach)[] moves;

    public StretchMoves(Workspace memory, JointChains chains, JointLayout layout, Coupling coupling)
    {
        (this.chains, this.layout, this.coupling) = (chains, layout, coupling);
        overlaps = [.. layout.Fielded.Select((_, field) => memory.Upload(layout.Overlap(field)))];
        (multiples, change) = (memory.Matrix(coupling.Fields, chains.Count), memory.Matrix(layout.Nodes, chains.Count));
        moves = [.. from kind in coupling.TakesAnyStretch ? Enum.GetValues<Stretch>() : [Stretch.Scale]
                    from field in Enumerable.Range(0, coupling.Fields)
                    from other in Enumerable.Range(0, coupling.Fields)
                    where (kind == Stretch.Shear) == (other != field)
                    select (kind, field, other, new StepSizeAdaptation(initial: 0.1, largest: 2, target: 0.35))];
    }

    public void Step(Random[] randoms, bool isAdapting)
    {
        var (device, count) = (chains.Device, coupling.Fields);
        double[] current = chains.LogLikelihoods(chains.State, withCoefficients: true);
        foreach (var (kind, field, other, reach) in moves)
        {
            var (weights, thetas) = (new Matrix(chains.Count, count), coupling.Theta.Values.Chunk(coupling.Theta.Columns).ToList());
            double[] priorRatios =
            [
                .. thetas.Select(
                    (theta, chain) =>
                        coupling.Follow(
                            theta,
                            kind,
                            field,
                            other,
                            Coupling.Stride(randoms[chain]) * (isAdapting ? reach.Current : reach.Final),
                            weights.Row(chain)
                        )
                ),
            ];
            device.Write(Matrix.Build(count, chains.Count, (k, chain) => (k == field ? 1 : 0) - weights[chain, k]).Values, multiples);
            device.Run(new Combine(chains.State, chains.Trial));
            device.Run(new Combine(chains.State.SliceRows(0, change.Rows), change, scale: 0));
            device.Run(new SubtractMultiples(chains.Fields(chains.State), multiples, change));
            device.Run(new Combine(change, chains.Trial.SliceRows(field * layout.Nodes, layout.Nodes), keep: 1));
            device.Multiply(
                overlaps[field],
                change,
                chains.Trial.SliceRows(layout.FirstCoefficient(layout.Fielded[field]), overlaps[field].Rows),
                scale: -1,
                keep: 1
            );

            double[] tried = chains.LogLikelihoods(chains.Trial, withCoefficients: true);
            var (accepted, acceptance) = chains.Judge(
                tried.Select((density, chain) => density - current[chain] + priorRatios[chain]),
                randoms
            );
            foreach (int chain in Enumerable.Range(0, chains.Count).Where(chain => accepted[chain]))
            {
                thetas[chain].CopyTo(coupling.Theta.Row(chain));
                current[chain] = tried[chain];
            }

            (isAdapting ? reach : null)?.Observe(acceptance);
        }

        coupling.Upload();
    }

    public void Transfer(SamplerState state) => Array.ForEach(moves, move => move.Reach.Transfer(state));
}
