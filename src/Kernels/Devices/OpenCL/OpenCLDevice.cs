using System.Runtime.InteropServices;
using Tessera.Kernels.Devices.Accelerators;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;
using static Tessera.Kernels.Devices.OpenCL.OpenCLApi;

namespace Tessera.Kernels.Devices.OpenCL;

/// <summary>
/// Runs ILGPU's generated OpenCL C through OpenCL 1.2. ILGPU's own OpenCL accelerator refuses devices without the
/// generic address space, though its compiler's output does not need it.
/// </summary>
internal sealed unsafe class OpenCLDevice : QueuedDevice
{
    private readonly nint device;
    private readonly nint context;
    private readonly nint queue;
    private readonly StagingArea staging;
    private long allocated;
    private bool isClosed;

    public OpenCLDevice(Card card, WorkCut? cut = null)
        : base(card, "opencl", cut)
    {
        device = OpenCLDriver.Handles()[card.Index];
        context = clCreateContext(0, 1, device, 0, 0, out int contextCreation);
        Require(contextCreation);
        queue = clCreateCommandQueue(context, device, 0, out int queueCreation);
        Require(queueCreation);
        staging = new((nint)NativeMemory.Alloc(StagingArea.Bytes));
    }

    /// <summary>OpenCL does not tell what other programs have taken.</summary>
    public override long? FreeBytes => Card.Class == CardClass.Processor ? null : Card.Bytes - allocated;

    protected override KernelArguments Arguments { get; } = new(hasAddresses: false);

    public override DeviceMemory<T> Allocate<T>(int length)
    {
        nuint bytes = (nuint)length * (nuint)sizeof(T);
        nint buffer = clCreateBuffer(context, ReadWriteMemory, bytes, 0, out int allocation);
        Check(allocation);
        Check(clEnqueueFillBuffer(queue, buffer, 0, sizeof(int), 0, bytes));
        allocated += (long)bytes;
        return new(default, buffer, () => Free(buffer, (long)bytes));
    }

    /// <summary>It never throws, lest that hide the failure that led here.</summary>
    public override void Dispose()
    {
        if (isClosed)
        {
            return;
        }

        isClosed = true;
        _ = clFinish(queue);
        foreach (var kernel in Kernels)
        {
            _ = clReleaseKernel(kernel.Function);
            _ = clReleaseProgram(kernel.Module);
        }

        _ = clReleaseCommandQueue(queue);
        _ = clReleaseContext(context);
        NativeMemory.Free((void*)staging.Start);
        Compiler.Dispose();
    }

    protected override LoadedKernel Load(Type kernel)
    {
        nint program = clCreateProgramWithSource(context, 1, [Compiler.ToOpenCL(kernel)], 0, out int programCreation);
        Check(programCreation);
        if (clBuildProgram(program, 1, device, "-cl-std=CL1.2 -w", 0, 0) != 0)
        {
            string log = ReadText((size, text, written) => clGetProgramBuildInfo(program, device, ProgramBuildLog, size, text, written));
            throw Failure($"could not build the kernel {kernel.Name}: {log.Split('\n')[0]}");
        }

        nint function = clCreateKernel(program, KernelCompiler.EntryName, out int kernelCreation);
        Check(kernelCreation);
        nuint largest;
        Check(clGetKernelWorkGroupInfo(function, device, KernelWorkGroupSize, (nuint)sizeof(nuint), &largest, null));
        return new(program, function, (int)Math.Min(largest, ThreadLane.LargestGroup));
    }

    /// <summary>The entry point takes each buffer, and then the call's struct.</summary>
    protected override void Enqueue(LoadedKernel kernel, int groups, LaunchShape shape)
    {
        uint index = 0;
        foreach (long buffer in Arguments.Buffers)
        {
            nint handle = (nint)buffer;
            Check(clSetKernelArg(kernel.Function, index++, (nuint)sizeof(nint), &handle));
        }

        fixed (byte* fields = Arguments.Fields)
        {
            Check(clSetKernelArg(kernel.Function, index, (nuint)Arguments.Fields.Length, fields));
        }

        nuint* all = stackalloc nuint[] { (nuint)groups * (nuint)shape.Lanes, (nuint)shape.Members };
        nuint* group = stackalloc nuint[] { (nuint)shape.Lanes, (nuint)shape.Members };
        Check(clEnqueueNDRangeKernel(queue, kernel.Function, 2, 0, all, group));
    }

    protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
    {
        if (values.Length <= StagingArea.Bytes / sizeof(T) && staging.HasRoomFor(values.Length * sizeof(T)))
        {
            Copy(target, (T*)staging.Hold(values), values.Length, toDevice: true, waits: false);
            return;
        }

        fixed (T* host = values)
        {
            Copy(target, host, values.Length, toDevice: true, waits: true);
        }
    }

    protected override void ReadRows<T>(Region<T> source, Span<T> values)
    {
        fixed (T* host = values)
        {
            Copy(source, host, values.Length, toDevice: false, waits: true);
        }
    }

    private void Copy<T>(Region<T> rows, T* host, int count, bool toDevice, bool waits) where T : unmanaged
    {
        nuint size = (nuint)sizeof(T);
        nuint pitch = (nuint)rows.Stride * size;
        nuint* origin = stackalloc nuint[] { (nuint)rows.Offset * size, 0, 0 };
        nuint* hostOrigin = stackalloc nuint[] { 0, 0, 0 };
        nuint* region = stackalloc nuint[] { (nuint)rows.Width * size, (nuint)(count / rows.Width), 1 };
        uint blocking = waits ? 1u : 0;
        Check(toDevice
            ? clEnqueueWriteBufferRect(queue, (nint)rows.Handle, blocking, origin, hostOrigin, region, pitch, 0, 0, 0, host)
            : clEnqueueReadBufferRect(queue, (nint)rows.Handle, blocking, origin, hostOrigin, region, pitch, 0, 0, 0, host));
        if (waits)
        {
            staging.Clear();
        }
    }

    private void Free(nint buffer, long bytes)
    {
        allocated -= bytes;
        if (!isClosed)
        {
            _ = clFinish(queue);
        }

        _ = clReleaseMemObject(buffer);
    }

    private void Check(int status)
    {
        if (status is AllocationFailure or OutOfHostMemory or InvalidBufferSize)
        {
            throw OutOfMemory();
        }

        if (status != 0)
        {
            throw Failure($"failed, was lost or was stopped by a watchdog, with OpenCL's error {status}");
        }
    }
}
