using Tessera.Samplers.State;
using Tessera.Samplers.Symbols;

namespace Tessera.Samplers.Mcmc;

/// <summary>
/// A move of a few numbers, written as plain arithmetic on <see cref="Symbol"/>s and random draws. It is traced once, and then made on
/// the device for every chain at once.
/// </summary>
internal sealed class RandomProgram
{
    private readonly ChainContext context;
    private readonly StepSizeAdaptation? stride;
    private readonly SymbolProgram program;
    private readonly DeviceMatrix arguments, kinds, results;

    /// <param name="context">The chains.</param>
    /// <param name="inputs">The number of the move's arguments.</param>
    /// <param name="move">Is called once.</param>
    /// <param name="stride">What <see cref="Noise.Step"/> draws from.</param>
    public RandomProgram(
        ChainContext context, int inputs, Func<Symbol[], Noise, IEnumerable<Symbol>> move, StepSizeAdaptation? stride = null)
    {
        this.context = context;
        this.stride = stride;
        var noise = new Noise(inputs);
        List<Symbol> outputs = [];
        program = new(context.Memory, inputs, context.Lanes, given => outputs = [.. move(given, noise)]);
        arguments = context.Memory.Matrix(inputs + noise.Kinds.Count, context.Lanes);
        kinds = context.Memory.Upload([.. noise.Kinds]);
        results = context.Memory.Matrix(outputs.Count, context.Lanes);
    }

    /// <summary>The arguments are the rows of the inputs, one after another. The results stand until the next call.</summary>
    public DeviceMatrix Run(params ReadOnlySpan<DeviceMatrix> inputs)
    {
        int filled = 0;
        foreach (var input in inputs)
        {
            context.Device.Run(new Combine(input, arguments.SliceRows(filled, input.Rows)));
            filled += input.Rows;
        }

        ArgumentOutOfRangeException.ThrowIfNotEqual(filled + kinds.Columns, arguments.Rows);
        var random = context.Stream(RandomUse.ProgramNoise);
        var stepSize = stride?.OnDevice ?? new(kinds, IsAdapting: 1);
        context.Device.Run(new DrawNoise(kinds, stepSize, random, context.NextTest(), arguments.SliceRows(filled, kinds.Columns)));
        program.Run(arguments, results);
        return results;
    }
}

/// <summary>The random draws of a <see cref="RandomProgram"/>. Each call stands for a new one.</summary>
internal sealed class Noise(int firstInput)
{
    // A kind above zero is a gamma's shape.
    public const double UniformKind = 0, NormalKind = -1, StepSizeKind = -2;

    public List<double> Kinds { get; } = [];

    public Symbol Uniform() => Draw(UniformKind);

    public Symbol Normal() => Draw(NormalKind);

    /// <summary>With a rate of 1.</summary>
    public Symbol Gamma(double shape) => Draw(shape > 0 ? shape : throw new ArgumentOutOfRangeException(nameof(shape)));

    /// <summary>A step of middling length, in either direction, which goes further than a normal one (Yang and Rodríguez 2013).</summary>
    public Symbol Step() => Draw(StepSizeKind) * (0.5 + Uniform()) * Symbol.IfLess(Uniform(), 0.5, -1, 1);

    /// <summary>
    /// Neal's (2003) slice sampler, with shrinkage but no stepping out. A program cannot loop, so after some tries it stays where it is,
    /// which leaves it exact.
    /// </summary>
    public Symbol Slice(Func<Symbol, Symbol> logDensity, Symbol start, double width, int tries)
    {
        var level = logDensity(start) + Symbol.Log(Uniform());
        var low = start - width * Uniform();
        var high = low + width;
        List<(Symbol Point, Symbol Density)> tried = [];
        for (int attempt = 0; attempt < tries; attempt++)
        {
            var point = low + (high - low) * Uniform();
            tried.Add((point, logDensity(point)));
            low = Symbol.IfLess(point, start, point, low);
            high = Symbol.IfLess(point, start, high, point);
        }

        // The first that is inside the slice is taken.
        var drawn = start;
        for (int attempt = tries - 1; attempt >= 0; attempt--)
        {
            drawn = Symbol.IfLess(level, tried[attempt].Density, tried[attempt].Point, drawn);
        }

        return drawn;
    }

    private Symbol Draw(double kind)
    {
        Kinds.Add(kind);
        return Symbol.Input(firstInput + Kinds.Count - 1);
    }
}

/// <summary>Draws each row of a <see cref="RandomProgram"/>'s noise. Each of an iteration's calls has numbers of its own.</summary>
internal readonly struct DrawNoise(DeviceMatrix kinds, DeviceStepSize stepSize, RandomStream random, int call, DeviceMatrix noise) : IKernel
{
    public WorkGrid Grid => WorkGrid.Over(noise, cost: 300);

    [MethodImpl(Hot)]
    public void Run<T>(int row, int column) where T : struct, ILane<T>
    {
        double kind = kinds.Read<T>(0, row);
        int element = row * noise.PaddedColumns + column;
        T value;
        if (kind > 0)
        {
            value = random.Gamma<T>(kind, call, element);
        }
        else if (kind == Noise.NormalKind)
        {
            value = random.Normal<T>(call, element);
        }
        else if (kind == Noise.StepSizeKind)
        {
            value = stepSize.Read<T>();
        }
        else
        {
            random.Uniforms(call, element, out value, out _);
        }

        noise.Store(row, column, value);
    }
}
