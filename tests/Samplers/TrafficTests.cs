using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace Tessera.Tests;

/// <summary>
/// What an iteration allocates and transfers, on a map and on one nine times its size. fMRI's sweep has a test of its own.
/// </summary>
public sealed class TrafficTests
{
    private const int Chains = 4, SmallSide = 12, LargeSide = 36;

    [Theory]
    [InlineData("moran(id, rank=10)")]
    [InlineData("bym2(id)")]
    [InlineData("icar(id) + s(x)")]
    public void RegressionAllocatesNothingAndMovesNoFieldButItsDraws(string terms) => Compare(mayAllocate: false, (device, side) =>
        Drawing(new CompiledRegression(Formula.Parse($"a ~ {terms}", Family.Poisson), Data(side), Setting(device, side))));

    [Fact]
    public void TheKrylovRouteAllocatesAndMovesNoFieldButItsDraws() =>
        Compare(
            mayAllocate: true,
            (device, side) =>
                Drawing(
                    new CompiledRegression(
                        Formula.Parse("a ~ icar(id)", Family.Poisson),
                        Data(side),
                        Setting(device, side) with
                        {
                            FactorRoom = 0,
                        }
                    )
                )
        );

    [Theory]
    [InlineData("moran(id, rank=10)")]
    [InlineData("mcar(id, model=separable)")]
    [InlineData("mcar(id, model=multifold)")]
    [InlineData("mcar(id, model=heterogeneous)")]
    public void JointModelsAllocateAndMoveNoFieldButTheirDraws(string term) =>
        Compare(
            mayAllocate: true,
            (device, side) =>
                Drawing(
                    new CompiledJoint(
                        new([Formula.Parse("a ~ x", Family.Poisson), Formula.Parse("b ~ 1", Family.Poisson)])
                        {
                            Term = Formula.ParseJoint(term),
                        },
                        Data(side),
                        Setting(device, side)
                    )
                )
        );

    [Theory]
    [InlineData("gaussian")]
    [InlineData("poisson")]
    public void ImagesAllocateAndMoveNoField(string family) =>
        Compare(
            mayAllocate: true,
            (device, side) =>
            {
                var (memory, grid, model) = (
                    new Workspace(device),
                    new ImageGrid(side, side, 1),
                    Formula.Parse("y ~ field()", Family.Parse(family))
                );
                var subjects = new Subjects(
                    new Table().With("y", ["1", "2", "3", "4"]),
                    new Dictionary<string, Func<int, Image>>
                    {
                        ["y"] = subject => new(grid, Array.ConvertAll(Counts(side, subject), count => (float)count)),
                    },
                    new(grid, [.. Enumerable.Range(0, side * side)], 6)
                );
                var chains = CompiledImages
                    .Of(memory, model, subjects, new(model, subjects.Rows, ["y"]), new(Chains, 1), new(device, null, new(), default))
                    .Chains;
                return (memory, Step);

                (int, long) Step()
                {
                    chains.Step(isAdapting: false);
                    return (1, 0);
                }
            });

    /// <param name="mayAllocate">Whether the sampler has small arrays on the host.</param>
    /// <param name="start">Gives a step, which returns its number of iterations and the bytes of its draws.</param>
    private static void Compare(bool mayAllocate, Func<Device, int, (IDisposable Owner, Func<(int Iterations, long Drawn)> Step)> start)
    {
        const long FieldGrowth = sizeof(double) * Chains * (LargeSide * LargeSide - SmallSide * SmallSide);
        var (small, large) = (Measure(SmallSide), Measure(LargeSide));

        // Solves take more steps on the larger map, and each reads a number or two.
        Assert.InRange(large.Moved - small.Moved, long.MinValue, FieldGrowth / 8);
        Assert.InRange(large.Allocated - small.Allocated, long.MinValue, FieldGrowth / 8);
        Assert.True(mayAllocate || large.Allocated == 0, $"{large.Allocated} bytes were allocated");

        (long Allocated, long Moved) Measure(int side)
        {
            using var device = CpuDevice.Open(threads: 1);
            var (owner, step) = start(device, side);
            using (owner)
            {
                step();
                if (!mayAllocate)
                {
                    EmptyTheRuntimesCaches();
                }

                var (pieces, moved, allocated) = (device.Allocations, device.BytesTransferred, GC.GetAllocatedBytesForCurrentThread());
                var (iterations, drawn) = step();
                allocated = GC.GetAllocatedBytesForCurrentThread() - allocated;
                Assert.Equal(pieces, device.Allocations);
                return ((allocated + iterations - 1) / iterations, (device.BytesTransferred - moved - drawn) / iterations);
            }
        }
    }

    /// <summary>As happens by chance when another test's ILGPU context, whose assembly is collectible, is unloaded.</summary>
    private static void EmptyTheRuntimesCaches()
    {
        var assembly = LoadCollectible();
        for (int round = 0; round < 4 && assembly.IsAlive; round++)
        {
            GC.Collect();
            GC.WaitForPendingFinalizers();
        }

        GC.Collect();
        GC.WaitForPendingFinalizers();

        [MethodImpl(MethodImplOptions.NoInlining)]
        static WeakReference LoadCollectible()
        {
            var builder = AssemblyBuilder.DefineDynamicAssembly(new("Collectible"), AssemblyBuilderAccess.RunAndCollect);
            return new(builder.DefineDynamicModule("Module").DefineType("Type").CreateType(), trackResurrection: true);
        }
    }

    private static (IDisposable, Func<(int, long)>) Drawing(ISampledModel model)
    {
        var sampler = model.CreateSampler(new(Chains, Seed: 1, Warmup: 15), default);
        while (sampler.WarmUp())
        {
        }

        // bym2 has a hidden half, which is read with the rest.
        int copies = model.ParameterNames.Contains("bym2.mix") ? 2 : 1;
        return (
            sampler,
            () => sampler.Advance() is var block ? (block.Length, (long)copies * sizeof(double) * block.Latent.Values.Length) : default
        );
    }

    private static CompileSetting Setting(Device device, int side) => new(device, Graph.Lattice(side, side), new(), default);

    private static Table Data(int side) =>
        new Table()
            .With("id", Graph.Lattice(side, side).Ids)
            .With("x", Sample.Normals(side * side, 1))
            .With("a", Counts(side, 2))
            .With("b", Counts(side, 3));

    private static double[] Counts(int side, int seed) =>
        [
            .. Sample
                .Normals(side * side, seed + 1)
                .Select((noise, i) => Math.Round(Math.Exp(2 + Math.Sin(5.0 * i / side / side) + noise / 3))),
        ];
}
