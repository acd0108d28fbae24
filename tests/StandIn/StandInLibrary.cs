using System.Runtime.InteropServices;

namespace Tessera.Tests;

/// <summary>
/// Builds and loads a libcuda.so.1 whose functions all call <see cref="StandInDriver"/>. As in a container, there is no libcuda.so.
/// </summary>
internal static unsafe class StandInLibrary
{
    private const string Name = "libcuda.so.1";

    /// <summary>Those of cuLaunchKernel. A function with fewer passes on rubbish for the rest.</summary>
    private const int MostArguments = 11;

    private static readonly string[] Functions =
    [
        "cuInit", "cuGetErrorString", "cuDriverGetVersion", "cuDeviceGetCount", "cuDeviceGet", "cuDeviceGetAttribute", "cuDeviceGetName",
        "cuDeviceTotalMem_v2", "cuCtxCreate_v2", "cuCtxSetCurrent", "cuCtxDestroy_v2", "cuCtxGetCacheConfig", "cuCtxGetSharedMemConfig",
        "cuCtxSynchronize", "cuStreamSynchronize", "cuMemGetInfo_v2", "cuMemAlloc_v2", "cuMemAllocHost_v2", "cuMemFree_v2", "cuMemcpyAsync",
        "cuMemsetD8Async", "cuModuleLoadDataEx", "cuModuleGetFunction", "cuLaunchKernel",
    ];

    private static readonly Lazy<bool> IsLoaded = new(TryLoad);

    /// <summary>Skips the test if it cannot be done.</summary>
    public static void Load()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "The stand-in driver is for Linux.");
        Places.Program("cc");
        Skip.IfNot(IsLoaded.Value, "This machine has NVIDIA's own driver.");
    }

    /// <summary>A library that is already loaded answers to its name, so the product finds this one as it would the real one.</summary>
    private static bool TryLoad()
    {
        if (NativeLibrary.TryLoad(Name, out _))
        {
            return false;
        }

        var folder = Directory.CreateTempSubdirectory("tessera-");
        string source = Path.Combine(folder.FullName, "forward.c");
        string library = Path.Combine(folder.FullName, Name);
        File.WriteAllLines(source, Source());
        var build = ChildProcess.Run("cc", "-shared", "-fPIC", "-nostdlib", $"-Wl,-soname,{Name}", "-o", library, source);
        Assert.True(build.ExitCode == 0, build.Error);
        *(delegate* unmanaged<int, long*, int>*)NativeLibrary.GetExport(NativeLibrary.Load(library), "answer") = &Answer;
        folder.Delete(recursive: true);
        return true;
    }

    /// <summary>Another test may find the library before it has been given its answerer. It is then told that there is no GPU.</summary>
    private static IEnumerable<string> Source()
    {
        string[] names = [.. Enumerable.Range(0, MostArguments).Select(index => $"a{index}")];
        yield return "int (*answer)(int, long *);";
        foreach (var (number, function) in Functions.Index())
        {
            yield return $"int {function}(long {string.Join(", long ", names)})";
            yield return $"{{ long all[] = {{ {string.Join(", ", names)} }}; return answer ? answer({number}, all) : 100; }}";
        }
    }

    [UnmanagedCallersOnly]
    private static int Answer(int function, long* arguments) => (int)StandInDriver.Answer(Functions[function], arguments);
}
