using System.Runtime.InteropServices;
using ILGPU.Runtime.Cuda;

namespace Tessera.Tests;

/// <summary>One launch, as the driver saw it.</summary>
internal readonly record struct StandInLaunch(int Groups, int Threads);

/// <summary>A context of the stand-in driver. As on a GPU, its work is only queued, and is done when the host waits for it.</summary>
internal sealed unsafe class StandInContext(StandInDriver driver, StandInCard card)
{
    private readonly CardMemory memory = new();
    private readonly List<nint> hostMemory = [];
    private readonly List<GroupRunner> modules = [];
    private readonly Queue<Action> queue = new();

    /// <summary>An error that a kernel met is given to every later call.</summary>
    public CudaError Failure { get; private set; }

    public long FreeBytes => card.Bytes - memory.Bytes;

    public long TotalBytes => card.Bytes;

    public CudaError Allocate(long* address, long bytes)
    {
        if (bytes > FreeBytes - driver.BytesTakenLater)
        {
            return CudaError.CUDA_ERROR_OUT_OF_MEMORY;
        }

        // Fresh memory is not zero on a GPU.
        *address = (long)NativeMemory.AlignedAlloc((nuint)bytes, 256);
        NativeMemory.Fill((void*)*address, (nuint)bytes, byte.MaxValue);
        memory.Add(*address, bytes);
        return CudaError.CUDA_SUCCESS;
    }

    public void AllocateOnHost(nint* address, long bytes) => hostMemory.Add(*address = (nint)NativeMemory.Alloc((nuint)bytes));

    public CudaError Free(long address)
    {
        if (!memory.Remove(address))
        {
            return CudaError.CUDA_ERROR_INVALID_VALUE;
        }

        NativeMemory.AlignedFree((void*)address);
        return CudaError.CUDA_SUCCESS;
    }

    public void Close()
    {
        Array.ForEach([.. memory.Starts], address => Free(address));
        hostMemory.ForEach(address => NativeMemory.Free((void*)address));
    }

    public CudaError Copy(long target, long source, long bytes)
    {
        if (!Holds(target, bytes) && !Holds(source, bytes))
        {
            return CudaError.CUDA_ERROR_INVALID_VALUE;
        }

        driver.BytesRead += Holds(source, bytes) ? bytes : 0;
        queue.Enqueue(() => NativeMemory.Copy((void*)source, (void*)target, (nuint)bytes));
        return CudaError.CUDA_SUCCESS;
    }

    public CudaError Fill(long target, byte value, long bytes)
    {
        queue.Enqueue(() => NativeMemory.Fill((void*)target, (nuint)bytes, value));
        return Holds(target, bytes) ? CudaError.CUDA_SUCCESS : CudaError.CUDA_ERROR_INVALID_VALUE;
    }

    /// <summary>Returns the module's handle, which is also its one function's.</summary>
    public long Load(string ptx)
    {
        modules.Add(new(StandInDriver.Parsed(ptx, driver.Contracts)));
        return modules.Count;
    }

    public bool HasFunction(long module, string name) => modules[(int)module - 1].Program.EntryName == name;

    public CudaError Launch(long function, int groups, int across, int down, byte[] arguments)
    {
        var runner = modules[(int)function - 1];
        var program = runner.Program;
        bool isTooLarge = across * down > program.LargestGroup || program.SharedBytes > 48 << 10;
        if (groups < 1 || isTooLarge || arguments.Length != program.ParameterBytes)
        {
            return CudaError.CUDA_ERROR_INVALID_VALUE;
        }

        driver.Launches.Add(new(groups, across * down));
        var injected = driver.FailureOfLaunch;
        queue.Enqueue(() =>
        {
            Failure = injected;
            runner.Prepare(arguments, across, down);
            for (int group = groups - 1; group >= 0 && Failure == CudaError.CUDA_SUCCESS; group--)
            {
                runner.Run(group, memory);
            }
        });
        return CudaError.CUDA_SUCCESS;
    }

    public CudaError Synchronize()
    {
        driver.Waits += queue.Count > 0 ? 1 : 0;
        try
        {
            while (Failure == CudaError.CUDA_SUCCESS && queue.TryDequeue(out var work))
            {
                work();
            }
        }
        catch (KernelFaultException fault)
        {
            driver.Complaint = fault.Message;
            Failure = CudaError.CUDA_ERROR_ILLEGAL_ADDRESS;
        }

        return Failure;
    }

    private bool Holds(long address, long bytes) =>
        memory.RangeBefore(address) is var range && range.Bytes > 0 && address + bytes <= range.Start + range.Bytes;
}
