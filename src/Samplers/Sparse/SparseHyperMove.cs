namespace Tessera.Samplers;

/// <summary>
/// A Metropolis step on θ with z held fixed, so that the field moves with it. Most steps are Crank–Nicolson's for a t
/// distribution (Kamatani 2018): reversible for the proposal at any boldness, nearly an independent draw from it at a
/// boldness of 1, and a random walk near 0. Those leave a chain stuck wherever the posterior has more mass than the proposal,
/// so the further out a chain is, the more of its steps are a plain random walk.
/// </summary>
internal sealed class SparseHyperMove(Workspace memory, SparseChains chains, SkewedT proposal, ulong seed)
{
    private const double LeastWalkShare = 0.03, MostWalkShare = 0.5;

    /// <summary>A walk's step is from 1 to this many of the proposal's sds, evenly in its logarithm: a tail may be very long.</summary>
    private const double LongestWalk = 10;

    private readonly GaussianBatch trial = new(memory, chains.Evaluator);
    private readonly double[] u = new double[proposal.Size], logRatios = new double[chains.Count];

    /// <summary>Takes the step with the random numbers of iteration <paramref name="clock"/>, and returns its mean acceptance.</summary>
    public double Step(double boldness, ref int clock)
    {
        var random = RandomUse.HyperProposal.Stream(seed, clock);
        for (int chain = 0; chain < chains.Count; chain++)
        {
            logRatios[chain] = Propose(chain, boldness, random);
        }

        return Judge(ref clock);
    }

    /// <summary>Proposes to add or subtract the way from one mode to another.</summary>
    public void Jump(double[] way, ref int clock)
    {
        for (int chain = 0; chain < chains.Count; chain++)
        {
            RandomUse.HyperProposal.Stream(seed, clock).Uniforms(chain, 0, out PortableLane choice, out _);
            chains.Gaussian.Hypers.Theta.Row(chain).CopyTo(trial.Hypers.Theta.Row(chain));
            Vectors.AddScaled(trial.Hypers.Theta.Row(chain), PortableLane.First(choice) < 0.5 ? -1 : 1, way);
            logRatios[chain] = 0;
        }

        Judge(ref clock);
    }

    /// <summary>Sets a chain's trial θ. Returns the log density of proposing the way back, less that of the way there.</summary>
    private double Propose(int chain, double boldness, RandomStream random)
    {
        double logDensityBefore = proposal.Standardise(chains.Gaussian.Hypers.Theta.Row(chain), u);
        double squareBefore = Vectors.Dot(u, u);
        random.Uniforms(chain, u.Length, out PortableLane choice, out PortableLane length);
        bool walks = PortableLane.First(choice) < WalkShare(squareBefore);
        if (walks)
        {
            Perturb(keep: 1, sd: boldness * Math.Pow(LongestWalk, PortableLane.First(length)), chain, random);
        }
        else
        {
            // A t is a normal with a random variance; that variance is drawn given u.
            double gamma = PortableLane.First(random.Gamma<PortableLane>((SkewedT.Freedom + u.Length) / 2, chain, u.Length + 1));
            double sd = Math.Sqrt((SkewedT.Freedom + squareBefore) / (2 * gamma));
            Perturb(keep: Math.Sqrt(1 - boldness * boldness), boldness * sd, chain, random);
        }

        proposal.Locate(u, trial.Hypers.Theta.Row(chain));
        double logRatio = logDensityBefore - proposal.Standardise(trial.Hypers.Theta.Row(chain), u);
        double squareAfter = Vectors.Dot(u, u);
        if (walks)
        {
            // The walk is symmetric in u, so of the proposal's density only the Jacobian counts.
            logRatio += proposal.LogSpherical(squareAfter) - proposal.LogSpherical(squareBefore);
            return logRatio + Math.Log(WalkShare(squareAfter) / WalkShare(squareBefore));
        }

        return logRatio + Math.Log((1 - WalkShare(squareAfter)) / (1 - WalkShare(squareBefore)));
    }

    /// <summary>The probability of a plain random walk, from ‖u‖². It rises where few of the proposal's own draws would reach.</summary>
    private double WalkShare(double square)
    {
        double odds = Math.Pow(square / (8 + 3.0 * u.Length), 3);
        return LeastWalkShare + (MostWalkShare - LeastWalkShare) * (1 - 1 / (1 + odds));
    }

    private void Perturb(double keep, double sd, int chain, RandomStream random)
    {
        for (int k = 0; k < u.Length; k++)
        {
            u[k] = keep * u[k] + sd * PortableLane.First(random.Normal<PortableLane>(chain, k));
        }
    }

    private double Judge(ref int clock)
    {
        chains.Condition(trial);
        chains.Try(trial, chains.Z);
        double acceptance = 0;
        for (int chain = 0; chain < chains.Count; chain++)
        {
            acceptance += chains.Judge(
                chain,
                logRatios[chain] + chains.TrialResidual[chain] - chains.Residual[chain],
                RandomUse.ProposalAcceptance.Stream(seed, clock)
            );
        }

        chains.Gaussian.Adopt(trial, chains.Accepted, chains.Keep());
        clock++;
        return acceptance / chains.Count;
    }
}
