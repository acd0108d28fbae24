using System.Reflection;
using ILGPU;
using ILGPU.Backends.EntryPoints;
using ILGPU.Backends.OpenCL;
using ILGPU.Backends.PTX;
using ILGPU.Runtime;
using ILGPU.Runtime.Cuda;
using ILGPU.Runtime.OpenCL;
using Tessera.Kernels.Lanes;

namespace Tessera.Kernels.Devices;

/// <summary>Turns a kernel's body into accelerator code, through ILGPU.</summary>
internal static class KernelCompiler
{
    /// <summary>At O2 ILGPU emits no generic pointers, which OpenCL 1.2 lacks.</summary>
    public static Context CreateContext(Action<Context.Builder>? addDevices = null) => Context.Create(builder =>
    {
        builder.Optimize(OptimizationLevel.O2).Inlining(InliningMode.Aggressive).EnableAlgorithms();
        addDevices?.Invoke(builder);
    });

    /// <summary>What each accelerator thread runs. Neighbouring threads take neighbouring columns.</summary>
    public static void EntryPoint<TKernel>(Index1D index, int columns, TKernel kernel) where TKernel : struct, IKernel =>
        kernel.Run<ThreadLane>(index / columns, index % columns);

    public static (string Name, string Source) ToOpenCL(Context context, Type kernel)
    {
        var capabilities = new CLCapabilityContext(
            float16: false, float64: true, genericAddressSpace: true, int64_Atomics: false, subGroups: false);
        using var backend = new CLBackend(context, capabilities, CLDeviceVendor.Other, CLCVersion.CL20);
        var compiled = (CLCompiledKernel)backend.Compile(Describe(kernel), KernelSpecialization.Empty);
        return (compiled.Name, compiled.Source);
    }

    /// <summary>The PTX that a CUDA device would be given. It needs no GPU.</summary>
    public static string ToPtx(Context context, Type kernel)
    {
        using var backend = new PTXBackend(context, CudaArchitecture.SM_70, CudaInstructionSet.ISA_70, nvvmAPI: null!);
        return ((PTXCompiledKernel)backend.Compile(Describe(kernel), KernelSpecialization.Empty)).PTXAssembly;
    }

    private static EntryPointDescription Describe(Type kernel) => EntryPointDescription.FromImplicitlyGroupedKernel(
        typeof(KernelCompiler).GetMethod(nameof(EntryPoint), BindingFlags.Public | BindingFlags.Static)!
            .MakeGenericMethod(kernel));
}
