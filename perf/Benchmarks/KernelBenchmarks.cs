using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Single kernels on the device that <c>auto</c> chooses; on the CPU, one thread. Each waits for its result.</summary>
public class KernelBenchmarks
{
    private const int Rows = 3071, Size = 57, Proposals = 200, Chains = 4, Square = 1000;

    private Action projection = null!, gradient = null!, product = null!, normals = null!, release = null!;

    /// <summary>Allocates and fills the operands.</summary>
    [GlobalSetup]
    public void Prepare()
    {
        var device = DeviceChooser.Open(new(DeviceKind.Auto, Threads: 1), Workload.Largest, Console.WriteLine);
        var memory = new Workspace(device);
        double[] ones = [.. Enumerable.Repeat(1.0, Rows)];
        var projector = Projector.Of(
            memory,
            Family.Poisson.Likelihood,
            new(ones, ones, new double[Rows]),
            memory.Upload(Sample.Normals(Rows, Size, 1))
        );
        IProjectedBatch many = Batch(Proposals),
            few = Batch(Chains);
        DeviceMatrix slopes = memory.Matrix(Chains, Size),
            factor = memory.Upload(Sample.Normals(Square, Square, 2)),
            result = memory.Matrix(Square, Square);
        projection = Waiting(() => many.LogLikelihood());
        gradient = Waiting(() => few.Gradient(slopes));
        product = Waiting(() => device.Multiply(factor, factor, result));
        normals = Waiting(() => device.Run(new FillNormal(result, new(1, 1, 1))));
        release = (Action)memory.Dispose + device.Dispose;

        IProjectedBatch Batch(int points) =>
            projector.Prepare(
                memory,
                memory.Upload(Matrix.Build(points, Size, (i, j) => 1e-3 * (i - j))),
                memory.Matrix(points, Scalars.Count),
                withGradient: true
            );

        Action Waiting(Action launch) => launch + (() => device.Read(slopes.Row(0), stackalloc double[Size]));
    }

    /// <summary>Frees them.</summary>
    [GlobalCleanup]
    public void Release() => release();

    /// <summary>The Poisson log likelihood of one proposal, in a batch, at the size of the infant mortality model.</summary>
    [Benchmark(OperationsPerInvoke = Proposals)]
    public void ProjectionPerProposal() => projection();

    /// <summary>The same with its gradient, for one of four chains.</summary>
    [Benchmark(OperationsPerInvoke = Chains)]
    public void GradientPerChain() => gradient();

    /// <summary>A 1000 × 1000 × 1000 product: two billion operations.</summary>
    [Benchmark]
    public void DenseProduct() => product();

    /// <summary>One standard normal draw.</summary>
    [Benchmark(OperationsPerInvoke = Square * Square)]
    public void NormalDraw() => normals();

    internal static void Run() =>
        BenchmarkRunner.Run<KernelBenchmarks>(
            DefaultConfig
                .Instance.AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
                .WithArtifactsPath(Bench.Scratch("kernels"))
        );
}
