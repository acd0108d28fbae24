using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;

namespace Tessera.Tests;

/// <summary>The shape that docs/architecture.md describes, checked on the compiled code.</summary>
public sealed partial class ArchitectureTests
{
    /// <summary>From the bottom up.</summary>
    private static readonly string[] Layers = ["Kernels", "Samplers", "Models", "Host", "Cli"];

    private static readonly Lazy<List<Reference>> References = new(ReadReferences);

    [Fact]
    public void InternalNamespacesFormNoCycle()
    {
        var internals = References.Value.Where(reference => reference.From != "Tessera" && reference.To != "Tessera");
        var onCycles = OnCycles([.. internals]);

        Assert.True(onCycles.Count == 0, string.Join(Environment.NewLine, onCycles));
    }

    [Fact]
    public void ACycleIsFound()
    {
        Reference[] cycle = [new("a", "b", ""), new("b", "c", ""), new("c", "a", "")];

        Assert.Equal(cycle, OnCycles([.. cycle, new("c", "d", ""), new("e", "a", "")]));
    }

    [Fact]
    public void NoLayerRefersToOneAboveIt()
    {
        var layered = References.Value.Where(reference => LayerOf(reference.From) >= 0).ToList();

        Assert.Contains(layered, reference => LayerOf(reference.To) < LayerOf(reference.From));
        Assert.DoesNotContain(layered, reference => LayerOf(reference.To) > LayerOf(reference.From));
    }

    [Theory]
    [InlineData("Mcmc")]
    [InlineData("Latent")]
    [InlineData("Likelihoods")]
    [InlineData("State")]
    public void WhatTheRoutesShareKnowsOfNoRoute(string shared)
    {
        string[] routes = ["Dense", "Sparse", "Joint", "Fields", "Voxels", "Planning"];
        string[] used =
            [.. References.Value.Where(reference => reference.From == $"Tessera.Samplers.{shared}").Select(reference => reference.To)];

        Assert.NotEmpty(used);
        Assert.All(routes, route => Assert.DoesNotContain($"Tessera.Samplers.{route}", used));
    }

    [Fact]
    public void EachFileIsInItsFoldersNamespaceUnlessItIsPublic()
    {
        string source = Path.Combine(Places.Root, "src");
        var files = Directory.GetFiles(source, "*.cs", SearchOption.AllDirectories).Where(path => Path.GetFileName(path) != "Program.cs");

        Assert.All(files, path =>
        {
            string text = File.ReadAllText(path);
            string folder = Path.GetRelativePath(source, Path.GetDirectoryName(path)!).Replace(Path.DirectorySeparatorChar, '.');
            bool isPublic = text.Contains("\npublic ", StringComparison.Ordinal) && !folder.StartsWith("Cli", StringComparison.Ordinal);
            Assert.Equal(isPublic ? "Tessera" : $"Tessera.{folder}", NamespaceLine().Match(text).Groups[1].Value);
        });
    }

    private static int LayerOf(string name) => name.Split('.') is [_, var layer, ..] ? Array.IndexOf(Layers, layer) : -1;

    /// <summary>The references whose target leads back to their origin.</summary>
    private static List<Reference> OnCycles(List<Reference> references)
    {
        var targets = references.ToLookup(reference => reference.From, reference => reference.To);
        return references.FindAll(reference => ReachedFrom(reference.To).Contains(reference.From));

        HashSet<string> ReachedFrom(string start)
        {
            HashSet<string> reached = [start];
            Stack<string> waiting = new(reached);
            while (waiting.TryPop(out string? next))
            {
                foreach (string target in targets[next].Where(reached.Add))
                {
                    waiting.Push(target);
                }
            }

            return reached;
        }
    }

    private static List<Reference> ReadReferences()
    {
        System.Reflection.Assembly[] assemblies =
        [
            typeof(Device).Assembly, typeof(LatentModel).Assembly, typeof(Term).Assembly, typeof(FittedModel).Assembly, typeof(Cli.Tool)
                .Assembly,
        ];
        var architecture = new ArchLoader().LoadAssemblies(assemblies).Build();
        var references =
            from type in architecture.Types
            from dependency in type.Dependencies
            let target = dependency.Target
            where IsOurs(type) && IsOurs(target) && target is not GenericParameter && type.Namespace.FullName != target.Namespace.FullName
            select new Reference(type.Namespace.FullName, target.Namespace.FullName, $"{type.Name} uses {target.Name}");
        return [.. references.DistinctBy(reference => (reference.From, reference.To))];

        static bool IsOurs(IType type) => type.Namespace?.FullName.Split('.')[0] == "Tessera";
    }

    [GeneratedRegex(@"^namespace (.+);", RegexOptions.Multiline)]
    private static partial Regex NamespaceLine();

    /// <summary>One namespace's use of another, with an example of it.</summary>
    private sealed record Reference(string From, string To, string Example);
}
