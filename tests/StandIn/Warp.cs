using System.Numerics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Tessera.Tests;

/// <summary>A kernel did what a GPU would stop it for, or leaves undefined.</summary>
internal sealed class KernelFaultException(string message) : Exception(message);

/// <summary>Is told of all that a group does, in order to time it or to undo it.</summary>
internal interface IGroupObserver
{
    /// <summary>Is called before the instruction takes effect.</summary>
    /// <param name="warp">The warp's place in its group.</param>
    /// <param name="instruction">What it does.</param>
    /// <param name="addresses">For a load or store of global memory, those of the threads that take part.</param>
    void Issue(int warp, Instruction instruction, ReadOnlySpan<long> addresses);

    /// <summary>Every warp has come to a barrier.</summary>
    void Meet();
}

/// <summary>Thirty-two threads that run in step. Where they branch apart, each side runs alone until they meet again.</summary>
internal sealed unsafe class Warp(PtxProgram program, int index)
{
    public const int Size = 32;

    private const int Vectors = Size / 8;

    private readonly long[] registers = new long[program.RegisterCount * Size];
    private readonly Stack<Path> paths = new();
    private readonly long[] addresses = new long[Size];
    private uint alive;

    /// <summary>One register of each thread.</summary>
    public Span<long> this[int register] => registers.AsSpan(register * Size, Size);

    public void Start(int threads)
    {
        alive = uint.MaxValue >> (Size - threads);
        paths.Clear();
        paths.Push(new(0, alive, program.Code.Count));
    }

    /// <summary>Runs to the next barrier, and returns its place; or to the end, and returns <see cref="Instruction.None"/>.</summary>
    public int Run(CardMemory memory, byte[] shared, IGroupObserver? observer)
    {
        var code = CollectionsMarshal.AsSpan(program.Code);
        while (paths.TryPop(out var path))
        {
            var (place, mask, rejoin) = path;
            while (place != rejoin && (mask &= alive) != 0)
            {
                var instruction = code[place++];
                uint active = instruction.Guard == Instruction.None ? mask : mask & Passing(instruction);
                if (instruction.Kind is InstructionKind.Load or InstructionKind.Store)
                {
                    Access(instruction, active, memory, shared, observer);
                    continue;
                }

                observer?.Issue(index, instruction, []);
                if (instruction.Kind == InstructionKind.Arithmetic)
                {
                    Compute(instruction, active);
                }
                else if (instruction.Kind == InstructionKind.Return)
                {
                    alive &= ~active;
                }
                else if (instruction.Kind == InstructionKind.Barrier)
                {
                    paths.Push(new(place, mask, rejoin));
                    return active == alive ? place : throw new KernelFaultException("Only some of a warp came to a barrier.");
                }
                else if (active == mask && instruction.Targets.Length == 1)
                {
                    place = instruction.Targets[0];
                }
                else if (active != 0)
                {
                    Part(instruction, new(place, mask, rejoin), active);
                    break;
                }
            }
        }

        return Instruction.None;
    }

    private void Part(Instruction branch, Path onward, uint taking)
    {
        paths.Push(onward with { Place = branch.Rejoin });
        paths.Push(new(onward.Place, onward.Mask & ~taking, branch.Rejoin));
        while (taking != 0)
        {
            uint together = taking;
            long choice = 0;
            if (branch.Operands is [int chooser])
            {
                choice = this[chooser][BitOperations.TrailingZeroCount(taking)];
                together &= Where(chooser, choice);
            }

            if (together != onward.Mask && branch.Opcode.EndsWith(".uni", StringComparison.Ordinal))
            {
                throw new KernelFaultException("Threads parted at a branch that is marked as uniform.");
            }

            paths.Push(new(branch.Targets[choice], together, branch.Rejoin));
            taking &= ~together;
        }
    }

    private uint Passing(Instruction instruction) =>
        instruction.IsGuardNegated ? Where(instruction.Guard, 0) : ~Where(instruction.Guard, 0);

    /// <summary>The threads in which a register has a value.</summary>
    private uint Where(int register, long value)
    {
        var lanes = MemoryMarshal.Cast<long, Vector512<long>>(this[register]);
        uint found = 0;
        for (int part = 0; part < Vectors; part++)
        {
            found |= (uint)Vector512.Equals(lanes[part], Vector512.Create(value)).ExtractMostSignificantBits() << (8 * part);
        }

        return found;
    }

    private void Compute(Instruction instruction, uint active)
    {
        var all = MemoryMarshal.Cast<long, Vector512<long>>(registers.AsSpan());
        int[] operands = instruction.Operands;
        int a = operands[0] * Vectors, b = operands[operands.Length >> 1] * Vectors, c = operands[^1] * Vectors;
        for (int part = 0; active != 0; part++, active >>= 8)
        {
            if ((byte)active != 0)
            {
                var isIdle = Vector512.Equals(Vector512.Create((long)active) & Vector512.Create(1L, 2, 4, 8, 16, 32, 64, 128), default);
                ref var result = ref all[instruction.Result * Vectors + part];
                result = Vector512.ConditionalSelect(isIdle, result, instruction.Compute!(all[a + part], all[b + part], all[c + part]));
            }
        }
    }

    private void Access(Instruction instruction, uint active, CardMemory memory, byte[] shared, IGroupObserver? observer)
    {
        var pointers = this[instruction.Operands[0]];
        int count = 0;
        for (uint left = active; left != 0; left &= left - 1)
        {
            long address = pointers[BitOperations.TrailingZeroCount(left)] + instruction.Offset;
            bool isInside = instruction.IsJoint ? address >= 0 && address < shared.Length : memory.Holds(address);
            if (!isInside || (address & (instruction.Bytes - 1)) != 0)
            {
                throw new KernelFaultException($"{instruction.Opcode} went outside its memory.");
            }

            addresses[count++] = address;
        }

        observer?.Issue(index, instruction, addresses.AsSpan(0, instruction.IsJoint ? 0 : count));
        bool isLoad = instruction.Kind == InstructionKind.Load;
        var values = this[isLoad ? instruction.Result : instruction.Operands[1]];
        fixed (byte* scratch = shared)
        {
            byte* origin = instruction.IsJoint ? scratch : null;
            for (int i = 0; i < count; i++, active &= active - 1)
            {
                Move(origin + addresses[i], ref values[BitOperations.TrailingZeroCount(active)], instruction.Bytes, isLoad);
            }
        }
    }

    private static void Move(byte* address, ref long value, int bytes, bool isLoad)
    {
        if (isLoad)
        {
            value = bytes == sizeof(long) ? *(long*)address : *(int*)address;
        }
        else if (bytes == sizeof(long))
        {
            *(long*)address = value;
        }
        else
        {
            *(int*)address = (int)value;
        }
    }

    /// <summary>Some threads, which run from one place until they come to another.</summary>
    private readonly record struct Path(int Place, uint Mask, int Rejoin);
}
