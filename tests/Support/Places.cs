namespace Tessera.Tests;

/// <summary>Where the tests' inputs are.</summary>
internal static class Places
{
    public static string Root { get; } = FindRoot(AppContext.BaseDirectory);

    public static string Example(string name) => Path.Combine(Root, "examples", name);

    public static string Fixture(string name) => Path.Combine(Root, "tests", "Fixtures", name);

    /// <summary>A file of the reference data, which are not part of the project. Skips the test without them.</summary>
    public static string Reference(string path)
    {
        string? root = Environment.GetEnvironmentVariable("TESSERA_DATA");
        Skip.If(string.IsNullOrEmpty(root), "TESSERA_DATA does not name the folder of reference data.");
        return Path.Combine(root!, path);
    }

    /// <summary>A program on the PATH. Skips the test without it.</summary>
    public static string Program(params string[] names)
    {
        string[] folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        string? found = names.SelectMany(name => folders.Select(folder => Path.Combine(folder, name))).FirstOrDefault(File.Exists);
        SkipUnlessInstalled(found is not null, names[0]);
        return found!;
    }

    /// <summary>CI installs every optional tool, and sets TESSERA_REQUIRE_TOOLS so that a missing one is a failure.</summary>
    public static void SkipUnlessInstalled(bool isInstalled, string tool)
    {
        Assert.True(isInstalled || Environment.GetEnvironmentVariable("TESSERA_REQUIRE_TOOLS") is null, $"{tool} is not installed.");
        Skip.IfNot(isInstalled, $"{tool} is not installed.");
    }

    private static string FindRoot(string folder) =>
        File.Exists(Path.Combine(folder, "Tessera.slnx")) ? folder : FindRoot(Path.GetDirectoryName(folder)!);
}
