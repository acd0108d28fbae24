using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using System.Text;
using ILGPU.Runtime.Cuda;

namespace Tessera.Tests;

/// <summary>
/// Stands in for NVIDIA's driver, and runs kernels by interpreting their PTX. Its cards are seen only by the code that runs between
/// <see cref="Plug"/> and <see cref="Dispose"/>, on that thread or ones that it starts; to other tests the machine has no GPU.
/// </summary>
internal sealed unsafe class StandInDriver : IDisposable
{
    private const CudaError Success = CudaError.CUDA_SUCCESS;

    private static readonly AsyncLocal<StandInDriver?> Plugged = new();
    private static readonly ConcurrentDictionary<(string, bool), PtxProgram> Programs = new();
    private static readonly ConcurrentDictionary<long, StandInContext> Contexts = new();
    private static readonly nint ErrorText = Marshal.StringToHGlobalAnsi("as the stand-in driver has it");
    private static long contextsMade;

    [ThreadStatic]
    private static StandInContext? current;

    public StandInCard[] Cards { get; init; } = [StandInCard.Compute];

    /// <summary>Whether multiplications and additions are fused.</summary>
    public bool Contracts { get; init; } = true;

    /// <summary>What cuInit returns.</summary>
    public CudaError FailureOfStart { get; init; }

    /// <summary>As the driver gives it: 1000 times the major version, plus 10 times the minor.</summary>
    public int Version { get; init; } = 12040;

    /// <summary>What every launch from now on ends in.</summary>
    public CudaError FailureOfLaunch { get; set; }

    /// <summary>Memory that the driver reports as free, but that another program gets first.</summary>
    public long BytesTakenLater { get; set; }

    public List<StandInLaunch> Launches { get; } = [];

    public long Waits { get; set; }

    public long BytesRead { get; set; }

    /// <summary>Why a kernel was refused or stopped, if one was.</summary>
    public string? Complaint { get; set; }

    public static PtxProgram Parsed(string ptx, bool contracts) => Programs.GetOrAdd((ptx, contracts), _ => new(ptx, contracts));

    /// <summary>Answers one call of the driver's API. Arguments that are 32-bit have rubbish in their upper halves.</summary>
    public static CudaError Answer(string function, long* arguments)
    {
        var driver = Plugged.Value;
        try
        {
            return AboutTheMachine(driver, function, arguments)
                ?? AboutContexts(driver, function, arguments)
                ?? InContext(current, function, arguments);
        }
        catch (NotSupportedException unknown)
        {
            driver?.Complaint = unknown.Message;
            return CudaError.CUDA_ERROR_NOT_SUPPORTED;
        }
    }

    /// <summary>Skips the test if the stand-in cannot be used here.</summary>
    public StandInDriver Plug()
    {
        StandInLibrary.Load();
        Plugged.Value = this;
        return this;
    }

    /// <summary>Fails the test if a kernel did something that it should not have.</summary>
    public void Dispose()
    {
        Plugged.Value = null;
        Assert.True(Complaint is null, Complaint);
    }

    private static CudaError? AboutTheMachine(StandInDriver? driver, string function, long* arguments)
    {
        switch (function)
        {
            case "cuInit":
                return driver?.FailureOfStart ?? CudaError.CUDA_ERROR_NO_DEVICE;
            case "cuGetErrorString":
                *(nint*)arguments[1] = ErrorText;
                return Success;
            case "cuDriverGetVersion":
                return Give(arguments[0], driver!.Version);
            case "cuDeviceGetCount":
                return Give(arguments[0], driver!.Cards.Length);
            case "cuDeviceGet":
                return Give(arguments[0], (int)arguments[1]);
            case "cuDeviceGetAttribute":
                return Give(arguments[0], driver!.Cards[(int)arguments[2]].Attribute((int)arguments[1]));
            case "cuDeviceTotalMem_v2":
                return Give(arguments[0], driver!.Cards[(int)arguments[1]].Bytes);
            case "cuDeviceGetName":
                var room = new Span<byte>((void*)arguments[0], (int)arguments[1]);
                Encoding.ASCII.GetBytes($"{driver!.Cards[(int)arguments[2]].Name}\0", room);
                return Success;
            default:
                return null;
        }
    }

    private static CudaError? AboutContexts(StandInDriver? driver, string function, long* arguments)
    {
        switch (function)
        {
            case "cuCtxCreate_v2":
                long handle = Interlocked.Increment(ref contextsMade);
                Contexts[handle] = current = new(driver!, driver!.Cards[(int)arguments[2]]);
                return Give(arguments[0], handle);
            case "cuCtxSetCurrent":
                current = Contexts.GetValueOrDefault(arguments[0]);
                return Success;
            case "cuCtxDestroy_v2":
                Contexts.TryRemove(arguments[0], out var closed);
                closed?.Close();
                return closed?.Failure ?? CudaError.CUDA_ERROR_INVALID_CONTEXT;
            default:
                return null;
        }
    }

    private static CudaError InContext(StandInContext? context, string function, long* arguments)
    {
        if (context is not { Failure: Success })
        {
            return context?.Failure ?? CudaError.CUDA_ERROR_INVALID_CONTEXT;
        }

        switch (function)
        {
            case "cuCtxGetCacheConfig" or "cuCtxGetSharedMemConfig":
                return Give(arguments[0], 0);
            case "cuCtxSynchronize" or "cuStreamSynchronize":
                return context.Synchronize();
            case "cuMemGetInfo_v2":
                Give(arguments[0], context.FreeBytes);
                return Give(arguments[1], context.TotalBytes);
            case "cuMemAlloc_v2":
                return context.Allocate((long*)arguments[0], arguments[1]);
            case "cuMemAllocHost_v2":
                context.AllocateOnHost((nint*)arguments[0], arguments[1]);
                return Success;
            case "cuMemFree_v2":
                return context.Free(arguments[0]);
            case "cuMemcpyAsync":
                return context.Copy(arguments[0], arguments[1], arguments[2]);
            case "cuMemsetD8Async":
                return context.Fill(arguments[0], (byte)arguments[1], arguments[2]);
            case "cuModuleLoadDataEx":
                return Give(arguments[0], context.Load(Text(arguments[1])));
            case "cuModuleGetFunction":
                bool isFound = context.HasFunction(arguments[1], Text(arguments[2]));
                return isFound ? Give(arguments[0], arguments[1]) : CudaError.CUDA_ERROR_NOT_FOUND;
            case "cuLaunchKernel" when arguments[10] != 0:
                long** extra = (long**)arguments[10];

                // The arguments come as one buffer: its address is the second of the extras, and that of its size the fourth.
                byte[] buffer = new ReadOnlySpan<byte>(extra[1], (int)*extra[3]).ToArray();
                return context.Launch(arguments[0], groups: (int)arguments[1], across: (int)arguments[4], down: (int)arguments[5], buffer);
            default:
                throw new NotSupportedException($"The stand-in driver does not know {function}.");
        }
    }

    private static string Text(long address) => Marshal.PtrToStringAnsi((nint)address)!;

    private static CudaError Give<T>(long address, T value) where T : unmanaged
    {
        *(T*)address = value;
        return Success;
    }
}
