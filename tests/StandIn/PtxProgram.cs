using System.Globalization;
using System.Text.RegularExpressions;

namespace Tessera.Tests;

/// <summary>One kernel's PTX, parsed.</summary>
internal sealed partial class PtxProgram
{
    private readonly Dictionary<string, int> registers = [];
    private readonly Dictionary<string, int> labels = [];
    private readonly Dictionary<string, int> sharedArrays = [];
    private readonly Dictionary<string, string[]> jumpTables = [];
    private readonly List<(Instruction Branch, string Label)> branches = [];

    /// <param name="text">The module.</param>
    /// <param name="contracts">Whether to fuse multiplications with additions, as the assembler is free to.</param>
    /// <exception cref="NotSupportedException">It has something that ILGPU has not been seen to emit.</exception>
    public PtxProgram(string text, bool contracts)
    {
        string lastLabel = "";
        foreach (string line in text.Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries))
        {
            if (line.EndsWith(':'))
            {
                lastLabel = line[..^1];
                labels[lastLabel] = Code.Count;
            }
            else if (line.StartsWith('.'))
            {
                Declare(line.TrimEnd(';', ',').Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries), lastLabel);
            }
            else if (line.EndsWith(';'))
            {
                Code.Add(Parse(line[..^1]));
            }
        }

        foreach (var (branch, label) in branches)
        {
            branch.Targets = Array.ConvertAll(jumpTables.GetValueOrDefault(label, [label]), target => labels[target]);
        }

        ControlFlow.FindRejoins(Code);
        if (contracts)
        {
            Contraction.Apply(Code, [.. labels.Values]);
        }
    }

    public string EntryName { get; private set; } = "";

    public List<Instruction> Code { get; } = [];

    public int RegisterCount => registers.Count;

    public List<(int Register, long Bits)> Constants { get; } = [];

    /// <summary>The registers that are filled from a launch's arguments.</summary>
    public List<(int Register, int Offset, int Bytes)> Parameters { get; } = [];

    public int ParameterBytes { get; private set; }

    public int SharedBytes { get; private set; }

    public int LargestGroup { get; private set; } = 1024;

    /// <summary>The number of a register, such as %tid.x; <see cref="Instruction.None"/> if the kernel does not use it.</summary>
    public int Find(string name) => registers.GetValueOrDefault(name, Instruction.None);

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    [GeneratedRegex(@"^(?:@(?<not>!?)(?<guard>%\w+)\s+)?(?<opcode>\S+)\s*(?<operands>.*)$")]
    private static partial Regex Statement();

    private void Declare(string[] words, string label)
    {
        string[] array = words[^1].Split('[', ']');
        switch (words[0])
        {
            case ".visible" when words[1] == ".entry":
                EntryName = words[2].TrimEnd('(');
                break;
            case ".param" when ParameterBytes == 0 && array.Length > 1:
                ParameterBytes = Number(array[1]);
                break;
            case ".shared" when words.Contains(".b8"):
                sharedArrays[array[0]] = SharedBytes;
                SharedBytes += Number(array[1]);
                break;
            case ".maxntid":
                LargestGroup = Number(words[1]);
                break;
            case ".branchtargets":
                jumpTables[label] = words[1..];
                break;
            case ".version" or ".target" or ".address_size" or ".reg":
                break;
            default:
                throw new NotSupportedException($"The stand-in driver does not know the declaration {string.Join(' ', words)}.");
        }
    }

    private Instruction Parse(string statement)
    {
        var parts = Statement().Match(statement).Groups;
        string[] operands = parts["operands"].Value.Split(',', StringSplitOptions.TrimEntries);
        var instruction = new Instruction
        {
            Opcode = parts["opcode"].Value,
            Guard = parts["guard"].Success ? Register(parts["guard"].Value) : Instruction.None,
            IsGuardNegated = parts["not"].Value == "!",
        };
        if (instruction.Opcode.EndsWith("32", StringComparison.Ordinal))
        {
            // ILGPU prints a negative 32-bit constant as unsigned.
            operands = Array.ConvertAll(operands, operand => uint.TryParse(operand, out uint bits) ? $"{(int)bits}" : operand);
        }

        if (instruction.Opcode.EndsWith(".pred", StringComparison.Ordinal))
        {
            operands = Array.ConvertAll(operands, operand => operand == "1" ? "-1" : operand);
        }

        switch (instruction.Opcode.Split('.'))
        {
            case ["ret"]:
                instruction.Kind = InstructionKind.Return;
                break;
            case ["bar", "sync"]:
                instruction.Kind = InstructionKind.Barrier;
                break;
            case ["bra" or "brx", ..]:
                instruction.Kind = InstructionKind.Branch;
                instruction.Operands = Array.ConvertAll(operands[..^1], Register);
                branches.Add((instruction, operands[^1]));
                break;
            case ["ld", "param", var type]:
                ParseParameter(instruction, operands, type);
                break;
            case ["ld" or "st", "global" or "shared", var type]:
                ParseAccess(instruction, operands, type);
                break;
            default:
                instruction.Result = Register(operands[0]);
                instruction.Operands = Array.ConvertAll(operands[1..], Register);
                InstructionSet.Define(instruction);
                break;
        }

        return instruction;
    }

    private void ParseParameter(Instruction instruction, string[] operands, string type)
    {
        string[] address = operands[1].Trim('[', ']').Split('+');
        int source = Register($"%{operands[1]}{type}");
        Parameters.Add((source, address.Length > 1 ? Number(address[1]) : 0, Number(type[1..]) / 8));
        instruction.Opcode = "mov";
        instruction.Result = Register(operands[0]);
        instruction.Operands = [source];
        InstructionSet.Define(instruction);
    }

    private void ParseAccess(Instruction instruction, string[] operands, string type)
    {
        bool isLoad = instruction.Opcode.StartsWith("ld", StringComparison.Ordinal);
        string[] address = operands[isLoad ? 1 : 0].Trim('[', ']').Split('+');
        instruction.Kind = isLoad ? InstructionKind.Load : InstructionKind.Store;
        instruction.IsJoint = instruction.Opcode.Contains("shared", StringComparison.Ordinal);
        instruction.Bytes = Number(type[1..]) / 8;
        instruction.Offset = address.Length > 1 ? Number(address[1]) : 0;
        instruction.Result = isLoad ? Register(operands[0]) : Instruction.None;
        instruction.Operands = isLoad ? [Register(address[0])] : [Register(address[0]), Register(operands[1])];
    }

    private int Register(string name)
    {
        if (registers.TryAdd(name, registers.Count) && !name.StartsWith('%'))
        {
            Constants.Add((registers[name], ValueOf(name)));
        }

        return registers[name];
    }

    private long ValueOf(string literal)
    {
        if (literal.StartsWith("0d", StringComparison.Ordinal))
        {
            return Convert.ToInt64(literal[2..], 16);
        }

        return sharedArrays.TryGetValue(literal, out int start) ? start : (long)Int128.Parse(literal, CultureInfo.InvariantCulture);
    }
}
