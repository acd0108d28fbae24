namespace Tessera;

/// <summary>Where the hot loops run.</summary>
public enum DeviceKind
{
    /// <summary>A GPU that passes its self-test, if the job is large enough to gain from it; or else the CPU.</summary>
    Auto,

    /// <summary>SIMD instructions on the processor's cores.</summary>
    Cpu,

    /// <summary>An NVIDIA GPU: the best, unless an index is given.</summary>
    Cuda,

    /// <summary>An OpenCL device with double precision: the best, unless an index is given.</summary>
    OpenCL,

    /// <summary>ILGPU's simulator: a GPU's code, run by .NET. Very slow; for testing.</summary>
    IlgpuCpu,
}
