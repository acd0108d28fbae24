using ILGPU.Runtime.Cuda;
using Tessera.Kernels.Devices.Accelerators;
using Tessera.Kernels.Lanes;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices.Cuda;

/// <summary>
/// An NVIDIA GPU, in the context of ILGPU's accelerator. Kernels are loaded from text and launched here, since ILGPU's own loader can
/// take neither PTX that has been mended nor PTX from a cache.
/// </summary>
internal sealed unsafe class CudaDevice : QueuedDevice
{
    private const int StagedNumbers = StagingArea.Bytes / sizeof(double);

    private readonly CudaAccelerator accelerator;
    private readonly CudaArchitecture architecture;
    private readonly StagingArea staging;

    /// <summary>Receives rows end to end, for <see cref="UnpackRows"/> to spread out.</summary>
    private readonly DeviceMatrix packed;

    private bool isClosed;

    public CudaDevice(Card card, WorkCut? cut = null)
        : base(card, "cuda", cut)
    {
        CudaException.ThrowIfFailed(Api.GetDevice(out int id, card.Index));
        var found = ILGPU.Runtime.Cuda.CudaDevice.GetDevices(device => device.DeviceId == id && device.InstructionSet is not null);
        if (found is not [ILGPU.Runtime.Cuda.CudaDevice described])
        {
            throw new DeviceUnavailableException($"ILGPU does not know {card.Name} with this driver");
        }

        accelerator = described.CreateCudaAccelerator(Compiler.Context);
        var usual = KernelCompiler.UsualArchitecture;
        architecture = accelerator.Architecture < usual ? accelerator.Architecture : usual;
        try
        {
            Check(Api.AllocateHostMemory(out nint pageLocked, StagingArea.Bytes));
            staging = new(pageLocked);
            packed = new(default, Allocate<double>(StagedNumbers).Handle, 0, StagedNumbers, 1, StagedNumbers);
        }
        catch (TesseraDeviceException)
        {
            Dispose();
            throw;
        }
    }

    public override long? FreeBytes
    {
        get
        {
            accelerator.Bind();
            Check(Api.GetMemoryInfo(out long free, out _));
            return free;
        }
    }

    protected override KernelArguments Arguments { get; } = new(hasAddresses: true);

    private static CudaAPI Api => CudaAPI.CurrentAPI;

    public override DeviceMemory<T> Allocate<T>(int length)
    {
        nint bytes = (nint)length * sizeof(T);
        accelerator.Bind();
        Check(Api.AllocateMemory(out nint address, bytes));
        Check(Api.Memset(address, 0, bytes, stream: 0));
        return new(default, address, () => Free(address));
    }

    /// <summary>Closing the context frees all that is in it. It never throws, lest that hide the failure that led here.</summary>
    public override void Dispose()
    {
        isClosed = true;
        try
        {
            accelerator.Dispose();
        }
        catch (CudaException)
        {
            // The context has gone already.
        }

        Compiler.Dispose();
    }

    protected override LoadedKernel Load(Type kernel)
    {
        string ptx = Compiler.ToPtx(kernel, architecture);
        accelerator.Bind();
        var status = Api.LoadModule(out nint module, ptx, out string? log);
        if (status == CudaError.CUDA_ERROR_INVALID_PTX)
        {
            throw Failure($"could not build the kernel {kernel.Name}: {log?.Split('\0', '\n')[0]}");
        }

        Check(status);
        Check(Api.GetModuleFunction(out nint function, module, KernelCompiler.EntryName));
        return new(module, function, ThreadLane.LargestGroup);
    }

    protected override void Enqueue(LoadedKernel kernel, int groups, LaunchShape shape)
    {
        const nint BufferFollows = 1, SizeFollows = 2, End = 0;
        accelerator.Bind();
        fixed (byte* fields = Arguments.Fields)
        {
            nint size = Arguments.Fields.Length;
            nint* extra = stackalloc nint[] { BufferFollows, (nint)fields, SizeFollows, (nint)(&size), End };
            Check(Api.LaunchKernel(kernel.Function, groups, 1, 1, shape.Lanes, shape.Members, 1, 0, stream: 0, args: 0, (nint)extra));
        }
    }

    protected override void WriteRows<T>(ReadOnlySpan<T> values, Region<T> target)
    {
        int rows = values.Length / target.Width;
        if (rows == 1 || target.Width == target.Stride)
        {
            Upload(values, AddressOf(target, row: 0));
        }
        else if (target.Width > StagedNumbers / 2)
        {
            for (int row = 0; row < rows; row++)
            {
                Upload(values.Slice(row * target.Width, target.Width), AddressOf(target, row));
            }
        }
        else
        {
            UploadWithGaps(values, target);
        }
    }

    /// <summary>Several rows travel as one range, with the gaps between them.</summary>
    protected override void ReadRows<T>(Region<T> source, Span<T> values)
    {
        int rows = values.Length / source.Width;
        if (rows == 1 || source.Width == source.Stride)
        {
            Download(AddressOf(source, row: 0), values);
            return;
        }

        int band = StagingArea.Bytes / sizeof(T) / source.Stride;
        for (int first = 0; first < rows && band < 2; first++)
        {
            Download(AddressOf(source, first), values.Slice(first * source.Width, source.Width));
        }

        for (int first = 0; first < rows && band >= 2; first += band)
        {
            // The queue takes any copies that are waiting in the staging area before it comes to this one.
            int count = Math.Min(band, rows - first);
            var range = new Span<T>((void*)staging.Start, (count - 1) * source.Stride + source.Width);
            Download(AddressOf(source, first), range);
            for (int row = 0; row < count; row++)
            {
                range.Slice(row * source.Stride, source.Width).CopyTo(values[((first + row) * source.Width)..]);
            }
        }
    }

    private static nint AddressOf<T>(Region<T> region, int row) where T : unmanaged =>
        (nint)((T*)region.Handle + region.Offset + (long)row * region.Stride);

    /// <summary>Only matrices of doubles have gaps.</summary>
    private void UploadWithGaps<T>(ReadOnlySpan<T> values, Region<T> target) where T : unmanaged
    {
        int rows = values.Length / target.Width;
        int band = StagedNumbers / target.Width;
        var matrix = new DeviceMatrix(default, target.Handle, target.Offset, target.Stride, rows, target.Width);
        var gate = Gate;
        Gate = default;
        for (int first = 0; first < rows; first += band)
        {
            int count = Math.Min(band, rows - first);
            Upload(values.Slice(first * target.Width, count * target.Width), (nint)packed.Handle);
            var unpack = new UnpackRows(packed, matrix.SliceRows(first, count));
            Launch(unpack, unpack.Grid);
        }

        Gate = gate;
    }

    private void Upload<T>(ReadOnlySpan<T> values, nint target) where T : unmanaged
    {
        accelerator.Bind();
        int most = StagingArea.Bytes / sizeof(T);
        for (long first = 0; first < values.Length; first += most)
        {
            var part = values.Slice((int)first, (int)Math.Min(most, values.Length - first));
            if (!staging.HasRoomFor(part.Length * sizeof(T)))
            {
                Wait();
            }

            Check(Api.MemcpyAsync(target + (nint)(first * sizeof(T)), staging.Hold(part), part.Length * sizeof(T), stream: null));
        }
    }

    private void Download<T>(nint source, Span<T> values) where T : unmanaged
    {
        accelerator.Bind();
        fixed (T* host = values)
        {
            Check(Api.MemcpyAsync((nint)host, source, (nint)values.Length * sizeof(T), stream: null));
            Wait();
        }
    }

    private void Wait()
    {
        Check(Api.SynchronizeStream(0));
        staging.Clear();
    }

    /// <summary>An error here is not lost: the driver gives it again at the next call.</summary>
    private void Free(nint address)
    {
        if (!isClosed && !HasFailed)
        {
            accelerator.Bind();
            _ = Api.SynchronizeStream(0);
            _ = Api.FreeMemory(address);
        }
    }

    private void Check(CudaError status)
    {
        if (status == CudaError.CUDA_SUCCESS)
        {
            return;
        }

        throw status switch
        {
            CudaError.CUDA_ERROR_OUT_OF_MEMORY => OutOfMemory(),
            CudaError.CUDA_ERROR_LAUNCH_TIMEOUT => Failure("was stopped by its display's watchdog"),
            _ => Failure($"failed or was lost, with CUDA's error {(int)status} ({Api.GetErrorString(status)})"),
        };
    }
}
