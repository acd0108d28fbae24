namespace Tessera.Samplers.Symbols;

/// <summary>
/// A traced function of a few numbers, which a device evaluates for every chain at once. It is how the hyperparameters' weights,
/// priors and proposals are computed without leaving the device. A step that occurs twice is done once.
/// </summary>
internal sealed class SymbolProgram
{
    /// <summary>An instruction is its operation and three operands.</summary>
    public const int InstructionLength = 4;

    private readonly Device device;
    private readonly DeviceIndices code, results;
    private readonly DeviceMatrix constants, registers;

    /// <param name="memory">Owns it.</param>
    /// <param name="inputs">The number of the function's arguments.</param>
    /// <param name="lanes">The number of chains.</param>
    /// <param name="function">Is called once.</param>
    public SymbolProgram(Workspace memory, int inputs, int lanes, Func<Symbol[], IEnumerable<Symbol>> function)
    {
        device = memory.Device;
        var assembler = new Assembler();
        Symbol[] arguments = [.. Enumerable.Range(0, inputs).Select(Symbol.Input)];
        results = memory.Upload([.. function(arguments).Select(assembler.RegisterOf)]);
        code = memory.Upload([.. assembler.Code]);
        constants = memory.Upload([.. assembler.Constants]);
        registers = memory.Matrix(assembler.Constants.Count, lanes);
    }

    /// <summary>Each matrix has a row for each number, and a column for each chain.</summary>
    public void Run(in DeviceMatrix inputs, in DeviceMatrix outputs) =>
        device.Run(new InterpretProgram(code, constants, results, inputs, registers, outputs));

    /// <summary>Lists the steps in an order in which they can be done. Each step's result has the register of its own number.</summary>
    private sealed class Assembler
    {
        private readonly Dictionary<SymbolRecipe, int> visited = [];
        private readonly Dictionary<Instruction, int> emitted = [];

        public List<int> Code { get; } = [];

        /// <summary>One for each step, though only a constant's is used.</summary>
        public List<double> Constants { get; } = [];

        public int RegisterOf(Symbol symbol)
        {
            if (symbol.Recipe is not { } recipe)
            {
                return Emit(new(Operation.Constant, Constant: symbol.Value));
            }

            if (!visited.TryGetValue(recipe, out int register))
            {
                register = Emit(InstructionFor(recipe));
                visited[recipe] = register;
            }

            return register;
        }

        private Instruction InstructionFor(SymbolRecipe recipe)
        {
            if (recipe.Operation == Operation.Input)
            {
                return new(Operation.Input, First: (int)recipe.Operands[0].Value);
            }

            int[] operands = Array.ConvertAll(recipe.Operands, RegisterOf);
            return new(recipe.Operation, operands[0], operands[Math.Min(1, operands.Length - 1)], operands[^1]);
        }

        private int Emit(Instruction instruction)
        {
            if (emitted.TryAdd(instruction, Constants.Count))
            {
                Code.AddRange([(int)instruction.Operation, instruction.First, instruction.Second, instruction.Third]);
                Constants.Add(instruction.Constant);
            }

            return emitted[instruction];
        }

        private sealed record Instruction(Operation Operation, int First = 0, int Second = 0, int Third = 0, double Constant = 0);
    }
}

/// <summary>Runs a <see cref="SymbolProgram"/>, with a chain in each lane.</summary>
internal readonly struct InterpretProgram(
    DeviceIndices code,
    DeviceMatrix constants,
    DeviceIndices results,
    DeviceMatrix inputs,
    DeviceMatrix registers,
    DeviceMatrix outputs) : IKernel
{
    public WorkGrid Grid => new(1, outputs.PaddedColumns, 10L * registers.Rows);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        for (int step = 0; step < registers.Rows; step++)
        {
            registers.Store(step, column, Execute<T>(step, column));
        }

        for (int k = 0; k < results.Length; k++)
        {
            outputs.Store(k, column, outputs.Unpadded(column, registers.Load<T>(T.Read(results, k), column)));
        }
    }

    [MethodImpl(Hot)]
    private T Execute<T>(int step, int column) where T : struct, ILane<T>
    {
        int start = step * SymbolProgram.InstructionLength;
        var operation = (Operation)T.Read(code, start);
        if (operation == Operation.Constant)
        {
            return constants.Read<T>(0, step);
        }

        if (operation == Operation.Input)
        {
            return inputs.Load<T>(T.Read(code, start + 1), column);
        }

        T a = registers.Load<T>(T.Read(code, start + 1), column);
        T b = registers.Load<T>(T.Read(code, start + 2), column);
        return operation switch
        {
            Operation.Add => a + b,
            Operation.Subtract => a - b,
            Operation.Multiply => a * b,
            Operation.Divide => a / b,
            Operation.Exp => Elementary.Exp(a),
            Operation.Log => Elementary.Log(a),
            Operation.Sqrt => T.Sqrt(a),
            _ => T.IfLess(a, 0.0, b, registers.Load<T>(T.Read(code, start + 3), column)),
        };
    }
}
