namespace Tessera.Samplers;

/// <summary>
/// A Metropolis step on θ with z held fixed, so that the field moves with it. The step is Crank–Nicolson's for a t
/// distribution (Kamatani 2018): reversible for the proposal at any boldness, nearly an independent draw from it at a
/// boldness of 1, and a random walk near 0.
/// </summary>
internal sealed class SparseHyperMove(Workspace memory, SparseChains chains, SkewedT proposal, ulong seed)
{
    /// <summary>This share of steps is timid, to free a chain that is where the proposal seldom goes.</summary>
    private const double TimidShare = 0.1;

    private readonly GaussianBatch trial = new(memory, chains.Evaluator);
    private readonly double[] u = new double[proposal.Size], logRatios = new double[chains.Count];

    /// <summary>Takes the step with the random numbers of iteration <paramref name="clock"/>, and returns its mean acceptance.</summary>
    public double Step(double boldness, ref int clock)
    {
        var random = RandomUse.HyperProposal.Stream(seed, clock);
        for (int chain = 0; chain < chains.Count; chain++)
        {
            double from = proposal.Standardise(chains.Gaussian.Hypers.Theta.Row(chain), u);
            random.Uniforms(chain, u.Length, out PortableLane choice, out _);
            double fresh = boldness * (PortableLane.First(choice) < TimidShare ? 0.3 : 1);

            // A t is a normal with a random variance; that variance is drawn given u.
            double gamma = PortableLane.First(random.Gamma<PortableLane>((SkewedT.Freedom + u.Length) / 2, chain, u.Length + 1));
            double sd = Math.Sqrt((SkewedT.Freedom + Vectors.Dot(u, u)) / (2 * gamma));
            for (int k = 0; k < u.Length; k++)
            {
                u[k] = Math.Sqrt(1 - fresh * fresh) * u[k] + fresh * sd * PortableLane.First(random.Normal<PortableLane>(chain, k));
            }

            proposal.Locate(u, trial.Hypers.Theta.Row(chain));
            logRatios[chain] = from - proposal.Standardise(trial.Hypers.Theta.Row(chain), u);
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
