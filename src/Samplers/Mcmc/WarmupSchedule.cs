using Tessera.Samplers.State;

namespace Tessera.Samplers.Mcmc;

/// <summary>
/// The warm-up of every sampler. Step sizes adapt throughout. What needs many draws to fit, such as a proposal, is refitted at the end
/// of each window. The windows end after 1/16, 1/8, 1/4, 1/2, 3/4 and all of the iterations.
/// </summary>
internal sealed class WarmupSchedule(int length) : IResumable
{
    /// <summary>Nothing is fitted to fewer iterations than this.</summary>
    private const int ShortestWindow = 6;

    private static readonly int[] SixteenthsAtEnds = [1, 2, 4, 8, 12, 16];

    private int done;

    public int Length => length;

    public int Done => done;

    public bool IsOver => done == length;

    public bool IsInFirstHalf => done <= length / 2;

    public bool IsAtWindowEnd => done >= ShortestWindow && Array.Exists(SixteenthsAtEnds, end => done == length * end / 16);

    /// <summary>The first iteration to fit to. The quarter before it may still show where the chains began.</summary>
    public int FirstSettled => done / 4;

    public void Advance() => done++;

    /// <summary>For chains that save their number of iterations, and not the schedule.</summary>
    public void ResumeAfter(int iterations) => done = Math.Min(iterations, length);

    public void Transfer(SamplerState state) => state.Number(ref done);
}
