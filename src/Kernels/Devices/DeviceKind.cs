namespace Tessera;

/// <summary>Where the hot loops run.</summary>
public enum DeviceKind
{
    /// <summary>A CUDA or OpenCL GPU that passes its self-test, or else the CPU.</summary>
    Auto,

    /// <summary>SIMD instructions on the processor's cores.</summary>
    Cpu,

    /// <summary>The first NVIDIA GPU.</summary>
    Cuda,

    /// <summary>The first OpenCL device with double precision, GPUs first.</summary>
    OpenCL,

    /// <summary>ILGPU's simulator: the CUDA code path without a GPU. Very slow; for testing.</summary>
    IlgpuCpu,
}
