using System.Diagnostics;
using System.Text.RegularExpressions;
using Tessera.Tests;

namespace Tessera.Perf;

/// <summary>Writes every kernel's PTX to a folder, and has NVIDIA's assembler report on each if it is on the PATH.</summary>
internal static partial class PtxListing
{
    public static void Run()
    {
        string folder = Directory.CreateDirectory(Bench.Scratch("ptx")).FullName;
        string? assembler = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .Select(place => Path.Combine(place, OperatingSystem.IsWindows() ? "ptxas.exe" : "ptxas"))
            .FirstOrDefault(File.Exists);
        using var compiler = new KernelCompiler(new(folder: null));
        foreach (var kernel in AllKernels.Types.OrderBy(AllKernels.NameOf, StringComparer.Ordinal))
        {
            string path = Path.Combine(folder, $"{AllKernels.NameOf(kernel)}.ptx");
            string ptx = compiler.ToPtx(kernel);
            File.WriteAllText(path, ptx);
            string report = assembler is null ? "" : Assemble(assembler, path);
            Console.WriteLine($"{AllKernels.NameOf(kernel),-46} {ptx.Count(letter => letter == ';'),5} statements  {report}");
        }

        Console.WriteLine($"{AllKernels.Types.Count} kernels are in {folder}");
        if (assembler is null)
        {
            Console.WriteLine("ptxas is not on the PATH, so registers and spills were not counted.");
        }
    }

    /// <summary>For an A100. The assembler reports on standard error.</summary>
    private static string Assemble(string assembler, string path)
    {
        string[] arguments = ["--verbose", "--gpu-name", "sm_80", "--output-file", Bench.Scratch("kernel.cubin"), path];
        using var process = Process.Start(new ProcessStartInfo(assembler, arguments) { RedirectStandardError = true })!;
        string report = process.StandardError.ReadToEnd();
        process.WaitForExit();
        if (process.ExitCode != 0)
        {
            throw new InvalidOperationException($"ptxas refused {path}:\n{report}");
        }

        return string.Join(", ", Figure().Matches(report).Select(figure => figure.Value));
    }

    [GeneratedRegex(@"\d+ (registers|bytes spill stores|bytes spill loads)")]
    private static partial Regex Figure();
}
