using System.Runtime.InteropServices;
using System.Text;

namespace Tessera.Kernels.Devices.OpenCL;

/// <summary>The few OpenCL 1.2 calls that <see cref="OpenCLDevice"/> needs.</summary>
internal static unsafe partial class OpenCLApi
{
    public const ulong GpuDevices = 1 << 2;
    public const ulong AllDevices = 0xFFFFFFFF;
    public const ulong ReadWriteMemory = 1;
    public const int AllocationFailure = -4;
    public const int OutOfHostMemory = -6;
    public const int InvalidBufferSize = -61;
    public const uint DeviceType = 0x1000;
    public const uint DeviceComputeUnits = 0x1002;
    public const uint DeviceMemorySize = 0x101F;
    public const uint DeviceName = 0x102B;
    public const uint DeviceDoubleConfig = 0x1032;
    public const uint DeviceSharesHostMemory = 0x1035;
    public const uint ProgramBuildLog = 0x1183;
    public const uint KernelWorkGroupSize = 0x11B0;

    private const string Library = "OpenCL";

    private static readonly nint Loader = LoadLibrary();

    public delegate int TextQuery(nuint size, byte* text, nuint* written);

    public static bool IsInstalled => Loader != 0;

    public static void Require(int status, [CallerArgumentExpression(nameof(status))] string call = "")
    {
        if (status != 0)
        {
            throw new DeviceUnavailableException($"OpenCL gave error {status} from {call.Split('(')[0]}");
        }
    }

    public static string ReadText(TextQuery query)
    {
        nuint size;
        Require(query(0, null, &size));
        var bytes = new byte[size];
        fixed (byte* text = bytes)
        {
            Require(query(size, text, null));
        }

        return Encoding.UTF8.GetString(bytes).TrimEnd('\0', ' ', '\n');
    }

    [LibraryImport(Library)]
    public static partial int clGetPlatformIDs(uint capacity, nint* platforms, out uint count);

    [LibraryImport(Library)]
    public static partial int clGetDeviceIDs(nint platform, ulong type, uint capacity, nint* devices, out uint count);

    [LibraryImport(Library)]
    public static partial int clGetDeviceInfo(nint device, uint name, nuint size, void* value, nuint* written);

    [LibraryImport(Library)]
    public static partial nint clCreateContext(
        nint properties, uint count, in nint device, nint notify, nint state, out int status);

    [LibraryImport(Library)]
    public static partial nint clCreateCommandQueue(nint context, nint device, ulong properties, out int status);

    [LibraryImport(Library)]
    public static partial nint clCreateBuffer(nint context, ulong flags, nuint size, nint host, out int status);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint clCreateProgramWithSource(
        nint context, uint count, string[] sources, nint lengths, out int status);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial int clBuildProgram(
        nint program, uint count, in nint device, string options, nint notify, nint state);

    [LibraryImport(Library)]
    public static partial int clGetProgramBuildInfo(
        nint program, nint device, uint name, nuint size, void* value, nuint* written);

    [LibraryImport(Library, StringMarshalling = StringMarshalling.Utf8)]
    public static partial nint clCreateKernel(nint program, string name, out int status);

    [LibraryImport(Library)]
    public static partial int clGetKernelWorkGroupInfo(
        nint kernel, nint device, uint name, nuint size, void* value, nuint* written);

    [LibraryImport(Library)]
    public static partial int clSetKernelArg(nint kernel, uint index, nuint size, void* value);

    [LibraryImport(Library)]
    public static partial int clEnqueueNDRangeKernel(
        nint queue, nint kernel, uint dimensions, nint offset, nuint* items, nuint* groupSize,
        uint waitCount = 0, nint waitList = 0, nint completion = 0);

    [LibraryImport(Library)]
    public static partial int clEnqueueFillBuffer(
        nint queue, nint buffer, in int pattern, nuint patternSize, nuint offset, nuint size,
        uint waitCount = 0, nint waitList = 0, nint completion = 0);

    [LibraryImport(Library)]
    public static partial int clEnqueueWriteBufferRect(
        nint queue, nint buffer, uint blocking, nuint* bufferOrigin, nuint* hostOrigin, nuint* region,
        nuint bufferRowPitch, nuint bufferSlicePitch, nuint hostRowPitch, nuint hostSlicePitch, void* host,
        uint waitCount = 0, nint waitList = 0, nint completion = 0);

    [LibraryImport(Library)]
    public static partial int clEnqueueReadBufferRect(
        nint queue, nint buffer, uint blocking, nuint* bufferOrigin, nuint* hostOrigin, nuint* region,
        nuint bufferRowPitch, nuint bufferSlicePitch, nuint hostRowPitch, nuint hostSlicePitch, void* host,
        uint waitCount = 0, nint waitList = 0, nint completion = 0);

    [LibraryImport(Library)]
    public static partial int clFinish(nint queue);

    [LibraryImport(Library)]
    public static partial int clReleaseMemObject(nint buffer);

    [LibraryImport(Library)]
    public static partial int clReleaseKernel(nint kernel);

    [LibraryImport(Library)]
    public static partial int clReleaseProgram(nint program);

    [LibraryImport(Library)]
    public static partial int clReleaseCommandQueue(nint queue);

    [LibraryImport(Library)]
    public static partial int clReleaseContext(nint context);

    private static nint LoadLibrary()
    {
        string file = OperatingSystem.IsWindows() ? "OpenCL.dll"
            : OperatingSystem.IsMacOS() ? "/System/Library/Frameworks/OpenCL.framework/OpenCL"
            : "libOpenCL.so.1";
        NativeLibrary.TryLoad(file, out nint loader);
        NativeLibrary.SetDllImportResolver(typeof(OpenCLApi).Assembly, (name, _, _) => name == Library ? loader : 0);
        return loader;
    }
}
