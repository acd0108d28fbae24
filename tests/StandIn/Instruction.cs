using System.Runtime.Intrinsics;

namespace Tessera.Tests;

/// <summary>What eight threads of a warp make of their operands. A predicate is all ones or all zeros.</summary>
internal delegate Vector512<long> Arithmetic(Vector512<long> a, Vector512<long> b, Vector512<long> c);

internal enum InstructionKind
{
    Arithmetic,
    Load,
    Store,
    Branch,
    Barrier,
    Return,
}

/// <summary>One statement of PTX. Its operands are registers' numbers; constants and parameters have registers too.</summary>
internal sealed class Instruction
{
    public const int None = -1;

    public required string Opcode { get; set; }

    public InstructionKind Kind { get; set; }

    public Arithmetic? Compute { get; set; }

    public int Result { get; set; } = None;

    /// <summary>A load's or store's first operand is its address, and a store's second is its value.</summary>
    public int[] Operands { get; set; } = [];

    /// <summary>The predicate under which it runs.</summary>
    public int Guard { get; init; } = None;

    public bool IsGuardNegated { get; init; }

    /// <summary>What is added to an address.</summary>
    public int Offset { get; set; }

    public bool IsJoint { get; set; }

    /// <summary>The size of a load or store.</summary>
    public int Bytes { get; set; }

    /// <summary>Where a branch may go. With several, its operand chooses.</summary>
    public int[] Targets { get; set; } = [];

    /// <summary>Where threads that part at this branch meet again.</summary>
    public int Rejoin { get; set; }

    /// <summary>How many instructions of the unit for doubles it takes.</summary>
    public int DoubleSteps { get; set; }

    /// <summary>How many instructions the assembler makes of it. It makes none of a copy, or of a parameter's load.</summary>
    public int Steps { get; set; } = 1;
}
