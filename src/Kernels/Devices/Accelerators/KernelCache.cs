using System.Reflection;
using System.Security.Cryptography;
using System.Text;

namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>
/// Keeps kernels' source code on disk, since generating it takes a second or two of every job. A file that is missing, damaged or
/// cannot be written costs only that time.
/// </summary>
/// <param name="folder">Where to keep it; null for nowhere.</param>
internal sealed class KernelCache(string? folder)
{
    private const string Suffix = ".kernel";

    private static readonly TimeSpan Lifetime = TimeSpan.FromDays(60);

    private bool isPruned;

    /// <summary>The folder that TESSERA_CACHE names, or else the user's own. An empty name turns the cache off.</summary>
    public static KernelCache OfUser()
    {
        if (Environment.GetEnvironmentVariable("TESSERA_CACHE") is { } named)
        {
            return new(named.Length == 0 ? null : Path.Combine(named, "kernels"));
        }

        string home = Environment.GetFolderPath(Environment.SpecialFolder.UserProfile);
        string? caches = OperatingSystem.IsWindows()
            ? Environment.GetFolderPath(Environment.SpecialFolder.LocalApplicationData)
            : Environment.GetEnvironmentVariable("XDG_CACHE_HOME") ?? (home.Length == 0 ? null : Path.Combine(home, ".cache"));
        return new(string.IsNullOrEmpty(caches) ? null : Path.Combine(caches, "tessera", "kernels"));
    }

    public string Get(Type kernel, string language, Func<string> generate)
    {
        if (folder is null || BuildOf(kernel) is not { } build)
        {
            return generate();
        }

        string path = Path.Combine(folder, Digest($"{kernel} {language} {build}")[..32] + Suffix);
        if (TryRead(path) is { } kept)
        {
            return kept;
        }

        string source = generate();
        TryWrite(path, source);
        return source;
    }

    /// <summary>
    /// Identifies the builds of all the code that a kernel can call. It is null for a user's own density, which may call anything.
    /// </summary>
    private static string? BuildOf(Type kernel)
    {
        var assemblies = TypesIn(kernel).Select(type => type.Assembly).Distinct().ToList();
        if (!assemblies.TrueForAll(assembly => IsOurs(assembly.GetName())))
        {
            return null;
        }

        for (int i = 0; i < assemblies.Count; i++)
        {
            assemblies.AddRange([.. assemblies[i].GetReferencedAssemblies().Where(IsOurs).Select(Assembly.Load).Except(assemblies)]);
        }

        assemblies.Add(typeof(ILGPU.Context).Assembly);
        return string.Join(' ', assemblies.Select(assembly => assembly.ManifestModule.ModuleVersionId));
    }

    private static IEnumerable<Type> TypesIn(Type type) => type.GenericTypeArguments.SelectMany(TypesIn).Prepend(type);

    private static bool IsOurs(AssemblyName name) => name.Name is "Tessera.Kernels" or "Tessera.Samplers" or "Tessera.Models";

    private static string Digest(string text) => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)));

    /// <summary>A file is the digest of its source, and then the source.</summary>
    private static string? TryRead(string path)
    {
        try
        {
            return File.Exists(path) && File.ReadAllText(path).Split('\n', 2) is [var digest, var source] && digest == Digest(source)
                ? source
                : null;
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }

    private void TryWrite(string path, string source)
    {
        try
        {
            Directory.CreateDirectory(folder!);
            Prune();
            string partial = $"{path}.{Guid.NewGuid():N}{Suffix}";
            File.WriteAllText(partial, $"{Digest(source)}\n{source}");
            File.Move(partial, path, overwrite: true);
        }
        catch (Exception failure) when (failure is IOException or UnauthorizedAccessException)
        {
            // The next job generates it again.
        }
    }

    /// <summary>Each release has files of its own, so old ones are removed.</summary>
    private void Prune()
    {
        if (!isPruned)
        {
            isPruned = true;
            var files = new DirectoryInfo(folder!).GetFiles($"*{Suffix}");
            foreach (var file in files.Where(file => DateTime.UtcNow - file.LastWriteTimeUtc > Lifetime))
            {
                file.Delete();
            }
        }
    }
}
