using Tessera.Samplers.Algebra;

namespace Tessera.Samplers.Joint;

/// <summary>
/// Trades the coefficients against the fields, along <see cref="JointLayout.CentringDirections"/>, by a Newton proposal. Where the fields
/// can undo the change exactly it is a Gibbs step: hierarchical centring (Gelfand, Sahu and Carlin 1995).
/// </summary>
internal sealed class CentringMove
{
    private readonly JointChains chains;
    private readonly Matrix dataCurvature;
    private readonly DeviceMatrix directions, steps;

    public CentringMove(Workspace memory, JointChains chains, JointLayout layout)
    {
        this.chains = chains;
        (var onHost, dataCurvature) = layout.CentringDirections();
        directions = memory.Upload(onHost);
        steps = memory.Matrix(layout.CoefficientCount, chains.Count);
    }

    private int Size => steps.Rows;

    public void Step(Random[] randoms)
    {
        var curvatures = Curvatures();
        chains.Differentiate(chains.State);
        double[] before = chains.LogDensities(chains.State);
        var slopes = Along(chains.Gradient);

        var change = Matrix.FromRows([.. curvatures.Select((curvature, chain) => Propose(curvature, slopes.Row(chain), randoms[chain]))]);
        chains.Device.Run(new Combine(chains.State, chains.Trial));
        Move(change, keep: 1);
        chains.Differentiate(chains.Trial);
        double[] after = chains.LogDensities(chains.Trial);
        var slopesAfter = Along(chains.Gradient);

        chains.Judge(after.Select(
            (density, chain) => density - before[chain] + LogProposal(chain, slopesAfter, -1) - LogProposal(chain, slopes, 1)));

        // Of a step c from where the slope is g, less the term in c alone: cᵀg − gᵀP⁻¹g / 2.
        double LogProposal(int chain, Matrix from, double sign) =>
            sign * Vectors.Dot(change.Row(chain), from.Row(chain)) - Vectors.Dot(from.Row(chain),
                curvatures[chain].Solve(from.Row(chain))) / 2;
    }

    /// <summary>A draw from N(P⁻¹g, P⁻¹), for the curvature P and the slope g.</summary>
    private static double[] Propose(DenseCholesky curvature, ReadOnlySpan<double> slope, Random random)
    {
        var normals = new double[slope.Length];
        MathNet.Numerics.Distributions.Normal.Samples(random, normals, 0, 1);
        double[] push = curvature.Lower.Apply(normals);
        Vectors.AddScaled(push, 1, slope);
        return curvature.Solve(push);
    }

    /// <summary>Each chain's, along the directions: the data's, plus its own prior's.</summary>
    private DenseCholesky[] Curvatures()
    {
        var ofPrior = new Matrix[Size];
        for (int direction = 0; direction < Size; direction++)
        {
            Move(Matrix.Build(chains.Count, Size, (_, other) => other == direction ? 1 : 0), keep: 0);
            ofPrior[direction] = Along(chains.ApplyPrior(chains.Trial));
        }

        return [.. Enumerable.Range(0, chains.Count).Select(Factor)];

        DenseCholesky Factor(int chain) =>
            DenseCholesky.Factor(Matrix.Build(Size, Size, (a, b) => dataCurvature[a, b] + ofPrior[a][chain, b]));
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
