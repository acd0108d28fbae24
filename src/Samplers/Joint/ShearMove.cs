namespace Tessera.Samplers;

/// <summary>
/// Trades the coefficients against the fields, along <see cref="JointLayout.Shears"/>, by a Newton proposal. Where the fields can undo
/// the change exactly it is a Gibbs step: hierarchical centring (Gelfand, Sahu and Carlin 1995).
/// </summary>
internal sealed class ShearMove
{
    private readonly JointChains chains;
    private readonly Matrix dataCurvature;
    private readonly DeviceMatrix directions, steps;

    public ShearMove(Workspace memory, JointChains chains, JointLayout layout)
    {
        var shears = layout.Shears();
        (this.chains, directions, dataCurvature, steps) = (
            chains,
            memory.Upload(shears.Directions),
            shears.Curvature,
            memory.Matrix(layout.CoefficientCount, chains.Count)
        );
    }

    public void Step(Random[] randoms)
    {
        var (device, size) = (chains.Device, steps.Rows);
        Matrix[] priors =
        [
            .. Enumerable
                .Range(0, size)
                .Select(c =>
                {
                    Move(Matrix.Build(chains.Count, size, (_, other) => other == c ? 1 : 0), keep: 0);
                    return Along(chains.ApplyPrior(chains.Trial));
                }),
        ];
        var metrics = randoms
            .Select((_, chain) => DenseCholesky.Factor(Matrix.Build(size, size, (a, b) => dataCurvature[a, b] + priors[a][chain, b])))
            .ToList();

        chains.Differentiate(chains.State);
        var (before, slopes) = (chains.LogDensities(chains.State), Along(chains.Gradient));
        var change = Matrix.FromRows(
            [
                .. metrics.Select(
                    (metric, chain) =>
                    {
                        double[] push = metric.Lower.Apply(
                            [.. Enumerable.Range(0, size).Select(_ => MathNet.Numerics.Distributions.Normal.Sample(randoms[chain], 0, 1))]
                        );
                        Vectors.AddScaled(push, 1, slopes.Row(chain));
                        return metric.Solve(push);
                    }
                ),
            ]
        );
        device.Run(new Combine(chains.State, chains.Trial));
        Move(change, keep: 1);
        chains.Differentiate(chains.Trial);
        var (after, slopesAfter) = (chains.LogDensities(chains.Trial), Along(chains.Gradient));
        chains.Judge(
            metrics.Select(
                (_, chain) => after[chain] - before[chain] + LogProposal(chain, slopesAfter, -1) - LogProposal(chain, slopes, 1)
            ),
            randoms
        );

        // Of a step c from where the slope is g, less the term in c alone: cᵀg − gᵀP⁻¹g / 2.
        double LogProposal(int chain, Matrix from, double sign) =>
            sign * Vectors.Dot(change.Row(chain), from.Row(chain))
            - Vectors.Dot(from.Row(chain), metrics[chain].Solve(from.Row(chain))) / 2;
    }

    private void Move(Matrix change, double keep)
    {
        chains.Device.Write(change.Transpose().Values, steps);
        chains.Device.Multiply(directions, steps, chains.Trial, keep: keep);
    }

    /// <summary>A row for each chain.</summary>
    private Matrix Along(in DeviceMatrix gradient)
    {
        chains.Device.Multiply(Operand.Transposed(directions), gradient, steps);
        return chains.Device.Read(steps).Transpose();
    }
}
