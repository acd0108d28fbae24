using System.Runtime.Intrinsics;
using Lanes = System.Runtime.Intrinsics.Vector512<long>;
using Reals = System.Runtime.Intrinsics.Vector512<double>;

namespace Tessera.Tests;

/// <summary>The arithmetic that ILGPU emits, after NVIDIA's PTX ISA. A 32-bit register is kept with its sign extended.</summary>
internal static class InstructionSet
{
    /// <summary>A multiplication and an addition that the assembler has fused.</summary>
    public static readonly Dictionary<string, Arithmetic> Fused = new()
    {
        ["a*b+c"] = (a, b, c) => Vector512.FusedMultiplyAdd(Real(a), Real(b), Real(c)).AsInt64(),
        ["a*b-c"] = (a, b, c) => Vector512.FusedMultiplyAdd(Real(a), Real(b), -Real(c)).AsInt64(),
        ["c-a*b"] = (a, b, c) => Vector512.FusedMultiplyAdd(-Real(a), Real(b), Real(c)).AsInt64(),
    };

    private static readonly Dictionary<string, Arithmetic> OfDoubles = new()
    {
        ["add.f64"] = (a, b, _) => (Real(a) + Real(b)).AsInt64(),
        ["sub.f64"] = (a, b, _) => (Real(a) - Real(b)).AsInt64(),
        ["mul.f64"] = (a, b, _) => (Real(a) * Real(b)).AsInt64(),
        ["div.rn.f64"] = (a, b, _) => (Real(a) / Real(b)).AsInt64(),
        ["rcp.rn.f64"] = (a, _, _) => (Reals.One / Real(a)).AsInt64(),
        ["sqrt.rn.f64"] = (a, _, _) => Vector512.Sqrt(Real(a)).AsInt64(),
        ["abs.f64"] = (a, _, _) => a & Vector512.Create(long.MaxValue),
        ["neg.f64"] = (a, _, _) => a ^ Vector512.Create(long.MinValue),
        ["cvt.rn.f64.s32"] = (a, _, _) => Vector512.ConvertToDouble(a).AsInt64(),
        ["testp.notanumber.f64"] = (a, _, _) => ~Vector512.Equals(Real(a), Real(a)).AsInt64(),
        ["setp.eq.f64"] = (a, b, _) => Vector512.Equals(Real(a), Real(b)).AsInt64(),
        ["setp.lt.f64"] = (a, b, _) => Vector512.LessThan(Real(a), Real(b)).AsInt64(),
        ["setp.le.f64"] = (a, b, _) => Vector512.LessThanOrEqual(Real(a), Real(b)).AsInt64(),
        ["setp.gt.f64"] = (a, b, _) => Vector512.LessThan(Real(b), Real(a)).AsInt64(),
        ["setp.ge.f64"] = (a, b, _) => Vector512.LessThanOrEqual(Real(b), Real(a)).AsInt64(),

        // These are true of NaN.
        ["setp.neu.f64"] = (a, b, _) => ~Vector512.Equals(Real(a), Real(b)).AsInt64(),
        ["setp.geu.f64"] = (a, b, _) => ~Vector512.LessThan(Real(a), Real(b)).AsInt64(),
        ["setp.gtu.f64"] = (a, b, _) => ~Vector512.LessThanOrEqual(Real(a), Real(b)).AsInt64(),
        ["setp.leu.f64"] = (a, b, _) => ~Vector512.LessThan(Real(b), Real(a)).AsInt64(),
        ["setp.ltu.f64"] = (a, b, _) => ~Vector512.LessThanOrEqual(Real(b), Real(a)).AsInt64(),
    };

    private static readonly Dictionary<string, Arithmetic> OfIntegers = new()
    {
        ["add.s32"] = (a, b, _) => Narrow(a + b),
        ["sub.s32"] = (a, b, _) => Narrow(a - b),
        ["neg.s32"] = (a, _, _) => Narrow(-a),
        ["mul.lo.s32"] = (a, b, _) => Narrow(a * b),
        ["mad.lo.s32"] = (a, b, c) => Narrow(a * b + c),
        ["div.s32"] = (a, b, _) => Quotient(a, b),
        ["rem.s32"] = (a, b, _) => a - Quotient(a, b) * b,
        ["min.s32"] = (a, b, _) => Vector512.Min(a, b),
        ["max.s32"] = (a, b, _) => Vector512.Max(a, b),
        ["add.s64"] = (a, b, _) => a + b,
        ["add.u64"] = (a, b, _) => a + b,
        ["mul.lo.u64"] = (a, b, _) => a * b,
        ["mul.wide.u32"] = (a, b, _) => Unsigned(a) * Unsigned(b),
        ["cvt.s64.s32"] = (a, _, _) => a,
        ["shl.b32"] = (a, b, _) => Narrow(Each(a, b, (value, count) => count > 31 ? 0 : value << (int)count)),
        ["shl.b64"] = (a, b, _) => Each(a, b, (value, count) => count > 63 ? 0 : value << (int)count),
        ["shr.s32"] = (a, b, _) => Each(a, b, (value, count) => value >> (int)Math.Min(count, 31)),
        ["shr.u64"] = (a, b, _) => Each(a, b, (value, count) => count > 63 ? 0 : value >>> (int)count),
        ["setp.eq.s32"] = (a, b, _) => Vector512.Equals(a, b),
        ["setp.eq.u32"] = (a, b, _) => Vector512.Equals(a, b),
        ["setp.ne.s32"] = (a, b, _) => ~Vector512.Equals(a, b),
        ["setp.ne.u32"] = (a, b, _) => ~Vector512.Equals(a, b),
        ["setp.lt.s32"] = (a, b, _) => Vector512.LessThan(a, b),
        ["setp.le.s32"] = (a, b, _) => Vector512.LessThanOrEqual(a, b),
        ["setp.gt.s32"] = (a, b, _) => Vector512.GreaterThan(a, b),
        ["setp.ge.s32"] = (a, b, _) => Vector512.GreaterThanOrEqual(a, b),
        ["setp.ge.or.s32"] = (a, b, c) => Vector512.GreaterThanOrEqual(a, b) | c,
        ["setp.hi.u32"] = (a, b, _) => Vector512.GreaterThan(Unsigned(a), Unsigned(b)),
        ["setp.ls.u32"] = (a, b, _) => Vector512.LessThanOrEqual(Unsigned(a), Unsigned(b)),
    };

    /// <summary>These do the same whatever their type.</summary>
    private static readonly Dictionary<string, Arithmetic> OfBits = new()
    {
        ["mov"] = (a, _, _) => a,
        ["cvta"] = (a, _, _) => a,
        ["and"] = (a, b, _) => a & b,
        ["or"] = (a, b, _) => a | b,
        ["xor"] = (a, b, _) => a ^ b,
        ["not"] = (a, _, _) => ~a,
        ["selp"] = (a, b, c) => Vector512.ConditionalSelect(c, a, b),
    };

    /// <summary>Gives an instruction its arithmetic and its cost. The costs of division and roots are guesses at the assembler's.</summary>
    /// <exception cref="NotSupportedException">It is not one that ILGPU has been seen to emit.</exception>
    public static void Define(Instruction instruction)
    {
        string opcode = instruction.Opcode;
        string verb = opcode.Split('.')[0];
        instruction.Compute = OfDoubles.GetValueOrDefault(opcode) ?? OfIntegers.GetValueOrDefault(opcode) ?? OfBits.GetValueOrDefault(verb)
            ?? throw new NotSupportedException($"The stand-in driver does not know the instruction {opcode}.");
        bool isLong = verb is "div" or "rem" or "rcp" or "sqrt";
        instruction.Steps = verb is "mov" or "cvta" ? 0 : 1;
        instruction.Steps = isLong ? 20 : instruction.Steps;
        if (OfDoubles.ContainsKey(opcode))
        {
            instruction.DoubleSteps = isLong ? 10 : 1;
        }
    }

    private static Reals Real(Lanes bits) => bits.AsDouble();

    private static Lanes Narrow(Lanes value) => (value << 32) >> 32;

    private static Lanes Unsigned(Lanes value) => value & Vector512.Create((long)uint.MaxValue);

    /// <summary>
    /// Doubles divide 32-bit integers exactly enough to truncate. PTX leaves a division by zero unspecified, and does not trap.
    /// </summary>
    private static Lanes Quotient(Lanes a, Lanes b) =>
        Narrow(Vector512.ConvertToInt64(Vector512.ConvertToDouble(a) / Vector512.ConvertToDouble(b)));

    private static Lanes Each(Lanes values, Lanes counts, Func<long, long, long> shift)
    {
        Span<long> results = stackalloc long[Lanes.Count];
        for (int lane = 0; lane < results.Length; lane++)
        {
            results[lane] = shift(values[lane], (uint)counts[lane]);
        }

        return Vector512.Create<long>(results);
    }
}
