using System.Text.RegularExpressions;
using ILGPU;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;
using Tessera.Kernels.Lanes;

namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>Turns a kernel's body into an accelerator's source code, through ILGPU. It needs no accelerator.</summary>
internal sealed partial class KernelCompiler(KernelCache cache) : IDisposable
{
    /// <summary>What ILGPU calls <see cref="KernelCall.EntryPoint"/>.</summary>
    public const string EntryName = "Kernel_EntryPoint";

    // ILGPU prints infinite and NaN constants under C#'s names for them. Its barrier is OpenCL 2's, and fences only global memory.
    private const string OpenCLPrelude = """
        #define Infinity ((double)INFINITY)
        #define NaN ((double)NAN)
        #define work_group_barrier(fences) barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE)

        """;

    private Context? context;

    /// <summary>PTX for this architecture runs on every later one, so all those cards get the same text, which is the tested one.</summary>
    public static CudaArchitecture UsualArchitecture => CudaArchitecture.SM_70;

    public Context Context => context ??= CreateContext();

    /// <summary>At O2 ILGPU emits no generic pointers, which OpenCL 1.2 lacks.</summary>
    public static Context CreateContext(Action<Context.Builder>? addDevices = null) => Context.Create(builder =>
    {
        builder.Optimize(OptimizationLevel.O2).Inlining(InliningMode.Aggressive).EnableAlgorithms();
        addDevices?.Invoke(builder);
    });

    public string ToOpenCL(Type kernel) => cache.Get(kernel, "cl", () =>
    {
        var capabilities = new CLCapabilityContext(
            float16: false, float64: true, genericAddressSpace: true, int64_Atomics: false, subGroups: false);
        using var backend = new CLBackend(Context, capabilities, CLDeviceVendor.Other, CLCVersion.CL20);
        var compiled = (CLCompiledKernel)backend.Compile(Describe(kernel), KernelSpecialization.Empty);
        return OpenCLPrelude + compiled.Source;
    });

    public string ToPtx(Type kernel) => ToPtx(kernel, UsualArchitecture);

    public string ToPtx(Type kernel, CudaArchitecture architecture) => cache.Get(kernel, $"{architecture}.ptx", () =>
    {
        // The assembler must leave a group's kernel few enough registers for the largest group.
        bool isForGroups = kernel.IsAssignableTo(typeof(IGroupKernel));
        var limits = isForGroups ? new KernelSpecialization(ThreadLane.LargestGroup, null) : KernelSpecialization.Empty;
        using var backend = new PTXBackend(Context, architecture, CudaInstructionSet.ISA_70, nvvmAPI: null!);
        string ptx = ((PTXCompiledKernel)backend.Compile(Describe(kernel), limits)).PTXAssembly;

        // ILGPU marks branches as uniform that depend on the thread, and PTX leaves those undefined.
        return UniformBranch().Replace(ptx, "$1");
    });

    public void Dispose() => context?.Dispose();

    private static EntryPointDescription Describe(Type kernel) => EntryPointDescription.FromExplicitlyGroupedKernel(
        typeof(KernelCall).GetMethod(nameof(KernelCall.EntryPoint))!.MakeGenericMethod(kernel));

    [GeneratedRegex(@"\b(bra|brx\.idx)\.uni\b")]
    private static partial Regex UniformBranch();
}
