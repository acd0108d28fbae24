using System.Runtime.InteropServices;
using ILGPU;
using Tessera.Kernels.Memory;
using static Tessera.Kernels.Devices.OpenCL.OpenCLApi;

namespace Tessera.Kernels.Devices.OpenCL;

/// <summary>
/// Runs ILGPU's generated OpenCL C through OpenCL 1.2. ILGPU's own OpenCL accelerator refuses devices without the
/// generic address space, though its compiler's output does not need it.
/// </summary>
internal sealed unsafe class OpenCLDevice : Device
{
    private const int MostDevices = 32;

    private readonly Context compiler = KernelCompiler.CreateContext();
    private readonly Dictionary<Type, OpenCLKernel> kernels = [];
    private readonly nint device;
    private readonly nint context;
    private readonly nint queue;

    private OpenCLDevice(nint device)
    {
        this.device = device;
        context = clCreateContext(0, 1, device, 0, 0, out int contextCreation);
        Check(contextCreation);
        queue = clCreateCommandQueue(context, device, 0, out int queueCreation);
        Check(queueCreation);
        Name = $"opencl ({NameOf(device)})";
    }

    public override string Name { get; }

    /// <summary>Opens a device with double precision: one of the GPUs, in rotation, or failing those the first.</summary>
    public static OpenCLDevice Open(bool gpuOnly, int ordinal = 0)
    {
        // Loading a driver for CPUs takes a tenth of a second, so on Linux a GPU's device file is looked for first.
        bool mayHaveGpu = !OperatingSystem.IsLinux() || Array.Exists(["/dev/dri", "/dev/kfd", "/dev/nvidiactl", "/dev/dxg"], Path.Exists);
        List<nint> devices = (mayHaveGpu || !gpuOnly) && IsInstalled ? [.. List(GpuDevices), .. gpuOnly ? [] : List(AllDevices)] : [];
        if (devices.Count == 0)
        {
            throw new DeviceUnavailableException("no OpenCL driver lists a device") { IsAbsent = true };
        }

        nint usable = List(GpuDevices).FindAll(HasDoublePrecision) is [_, ..] gpus
            ? gpus[ordinal % gpus.Count]
            : devices.Find(HasDoublePrecision);
        return usable != 0 ? new(usable) : throw new DeviceUnavailableException($"{NameOf(devices[0])} has no double precision");
    }

    public override DeviceMemory<T> Allocate<T>(int length)
    {
        nuint bytes = (nuint)length * (nuint)sizeof(T);
        nint buffer = clCreateBuffer(context, ReadWriteMemory, bytes, 0, out int allocation);
        Check(allocation);
        Check(clEnqueueFillBuffer(queue, buffer, 0, sizeof(int), 0, bytes));
        return new(default, buffer, () =>
        {
            Check(clFinish(queue));
            Check(clReleaseMemObject(buffer));
        });
    }

    public override void Dispose()
    {
        Check(clFinish(queue));
        foreach (var kernel in kernels.Values)
        {
            kernel.Dispose();
        }

        Check(clReleaseCommandQueue(queue));
        Check(clReleaseContext(context));
        compiler.Dispose();
    }

    protected override void Launch<TKernel>(in TKernel kernel, WorkGrid grid)
    {
        ref var built = ref CollectionsMarshal.GetValueRefOrAddDefault(kernels, typeof(TKernel), out _);
        built ??= new OpenCLKernel<TKernel>(compiler, context, device);
        ((OpenCLKernel<TKernel>)built).Enqueue(queue, kernel, grid);
    }

    protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
    {
        fixed (T* host = values)
        {
            Copy(target, host, values.Length, toDevice: true);
        }
    }

    protected override void ReadRows<T>(Region<T> source, Span<T> values)
    {
        fixed (T* host = values)
        {
            Copy(source, host, values.Length, toDevice: false);
        }
    }

    private void Copy<T>(Region<T> rows, T* host, int count, bool toDevice) where T : unmanaged
    {
        nuint size = (nuint)sizeof(T), pitch = (nuint)rows.Stride * size;
        nuint* origin = stackalloc nuint[] { (nuint)rows.Offset * size, 0, 0 };
        nuint* hostOrigin = stackalloc nuint[] { 0, 0, 0 };
        nuint* region = stackalloc nuint[] { (nuint)rows.Width * size, (nuint)(count / rows.Width), 1 };
        int transfer = toDevice
            ? clEnqueueWriteBufferRect(queue, (nint)rows.Handle, 1, origin, hostOrigin, region, pitch, 0, 0, 0, host)
            : clEnqueueReadBufferRect(queue, (nint)rows.Handle, 1, origin, hostOrigin, region, pitch, 0, 0, 0, host);
        Check(transfer);
    }

    private static List<nint> List(ulong type)
    {
        nint* platforms = stackalloc nint[MostDevices];
        nint* devices = stackalloc nint[MostDevices];
        List<nint> found = [];
        bool listed = clGetPlatformIDs(MostDevices, platforms, out uint platformCount) == 0;
        for (int i = 0; listed && i < Math.Min(platformCount, MostDevices); i++)
        {
            if (clGetDeviceIDs(platforms[i], type, MostDevices, devices, out uint count) == 0)
            {
                found.AddRange(new ReadOnlySpan<nint>(devices, (int)Math.Min(count, MostDevices)));
            }
        }

        return found;
    }

    private static bool HasDoublePrecision(nint device)
    {
        ulong capabilities = 0;
        return clGetDeviceInfo(device, DeviceDoubleConfig, sizeof(ulong), &capabilities, null) == 0 && capabilities != 0;
    }

    private static string NameOf(nint device) =>
        ReadText((size, text, written) => clGetDeviceInfo(device, DeviceName, size, text, written));
}
