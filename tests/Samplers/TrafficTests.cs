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
    [InlineData("moran(id, rank=10)", Route.Dense)]
    [InlineData("bym2(id)", Route.Sparse)]
    [InlineData("icar(id) + s(x)", Route.Sparse)]
    [InlineData("icar(id)", Route.Krylov)]
    public void RegressionAllocatesNothingAndMovesNoFieldButItsDraws(string terms, Route route) => Compare(
        mayAllocate: false, (device, side) => Drawing(Regression(device, side, terms), Setting(device, side), route));

    /// <summary>θ, its proposals and the acceptance tests are all on the device, so nothing crosses until a block is whole.</summary>
    [Theory]
    [InlineData("moran(id, rank=10)")]
    [InlineData("leroux(id) + gp(x, a2)")]
    public void TheHostIsNotHeardFromWithinABlockOfDraws(string terms)
    {
        using var device = CpuDevice.Open(threads: 1);
        var (owner, step) = Drawing(Regression(device, side: 6, terms), Setting(device, side: 6), Route.Auto);
        using (owner)
        {
            step();
            List<long> transferred = [];
            device.Observer = _ => transferred.Add(device.BytesTransferred);

            step();

            // The last launch clears the count of divergences, after the block has been read.
            Assert.Single(transferred.SkipLast(1).Distinct());
        }
    }

    [Theory]
    [InlineData("moran(id, rank=10)")]
    [InlineData("mcar(id, model=separable)")]
    [InlineData("mcar(id, model=multifold)")]
    [InlineData("mcar(id, model=heterogeneous)")]
    public void JointModelsAllocateAndMoveNoFieldButTheirDraws(string term) => Compare(mayAllocate: true, (device, side) =>
    {
        RegressionModel[] responses = [Formula.Parse("a ~ x", Family.Poisson), Formula.Parse("b ~ 1", Family.Poisson)];
        var setting = Setting(device, side);
        return Drawing(new CompiledJoint(new(responses) { Term = Formula.ParseJoint(term) }, Data(side), setting), setting, Route.Auto);
    });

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
                var setting = new CompileSetting(device, null, new(), default);
                var compiled = CompiledImages.Of(memory, model, subjects, new(model, subjects.Rows, ["y"]), Chains, setting);
                var chains = new PlannedModel(compiled.Latent, setting, Chains).CreateImageChains(new(Chains, Seed: 1));
                return (memory, Step);

                (int, long) Step()
                {
                    chains.Advance();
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

    private static (IDisposable, Func<(int, long)>) Drawing(ISampledModel model, CompileSetting setting, Route route)
    {
        var sampler = new PlannedModel(model.ToLatent(), setting, Chains, route).CreateSampler(new(Chains, Seed: 1, Warmup: 15));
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

    private static CompiledRegression Regression(Device device, int side, string terms) =>
        new(Formula.Parse($"a ~ {terms}", Family.Poisson), Data(side), Setting(device, side));

    private static CompileSetting Setting(Device device, int side) => new(device, Graph.Lattice(side, side), new(), default);

    private static Table Data(int side) =>
        new Table()
            .With("id", Graph.Lattice(side, side).Ids)
            .With("x", Sample.Normals(side * side, 1))
            .With("a2", Sample.Normals(side * side, 5))
            .With("a", Counts(side, 2))
            .With("b", Counts(side, 3));

    private static double[] Counts(int side, int seed) =>
        [
            .. Sample
                .Normals(side * side, seed + 1)
                .Select((noise, i) => Math.Round(Math.Exp(2 + Math.Sin(5.0 * i / side / side) + noise / 3))),
        ];
}
