using System.Runtime.InteropServices;

namespace Tessera.Tests;

/// <summary>Runs the groups of one kernel's launches.</summary>
internal sealed class GroupRunner(PtxProgram program)
{
    private readonly List<Warp> warps = [];
    private readonly byte[] shared = new byte[program.SharedBytes];
    private readonly int groupIndex = program.Find("%ctaid.x");
    private int threads;

    public PtxProgram Program => program;

    public int WarpCount => (threads + Warp.Size - 1) / Warp.Size;

    /// <summary>Sets the registers that all of a launch's groups have in common.</summary>
    public void Prepare(ReadOnlySpan<byte> arguments, int across, int down)
    {
        threads = across * down;
        for (int index = 0; index < WarpCount; index++)
        {
            if (index == warps.Count)
            {
                warps.Add(new(program, index));
                program.Constants.ForEach(constant => warps[^1][constant.Register].Fill(constant.Bits));
            }

            var warp = warps[index];
            foreach (var (register, offset, bytes) in program.Parameters)
            {
                var field = arguments[offset..];
                warp[register].Fill(bytes == sizeof(long) ? MemoryMarshal.Read<long>(field) : MemoryMarshal.Read<int>(field));
            }

            int first = index * Warp.Size;
            Set(warp, "%ntid.x", _ => across);
            Set(warp, "%ntid.y", _ => down);
            Set(warp, "%tid.x", lane => (first + lane) % across);
            Set(warp, "%tid.y", lane => (first + lane) / across);
        }
    }

    /// <summary>
    /// Warps take turns from one barrier to the next, the last first, since a missing barrier most often favours the first.
    /// </summary>
    public void Run(int group, CardMemory memory, IGroupObserver? observer = null)
    {
        // All ones is a NaN, which shows any use of shared memory that was not written.
        shared.AsSpan().Fill(byte.MaxValue);
        for (int index = 0; index < WarpCount; index++)
        {
            warps[index][groupIndex].Fill(group);
            warps[index].Start(Math.Min(Warp.Size, threads - index * Warp.Size));
        }

        int barrier;
        do
        {
            barrier = warps[WarpCount - 1].Run(memory, shared, observer);
            for (int index = WarpCount - 2; index >= 0; index--)
            {
                if (warps[index].Run(memory, shared, observer) != barrier)
                {
                    throw new KernelFaultException("The warps of a group came to different barriers.");
                }
            }

            observer?.Meet();
        }
        while (barrier != Instruction.None);
    }

    private void Set(Warp warp, string name, Func<int, int> ofLane)
    {
        int register = program.Find(name);
        for (int lane = 0; lane < Warp.Size && register != Instruction.None; lane++)
        {
            warp[register][lane] = ofLane(lane);
        }
    }
}
