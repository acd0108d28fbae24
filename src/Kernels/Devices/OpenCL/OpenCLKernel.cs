using ILGPU;
using static Tessera.Kernels.Devices.OpenCL.OpenCLApi;

namespace Tessera.Kernels.Devices.OpenCL;

/// <summary>One kernel, built for one OpenCL device.</summary>
internal abstract unsafe class OpenCLKernel : IDisposable
{
    private const nuint PreferredGroupSize = 64;

    // ILGPU prints infinite and NaN constants under C#'s names for them.
    private const string Prelude = """
        #define Infinity ((double)INFINITY)
        #define NaN ((double)NAN)

        """;

    private readonly nint program;
    private readonly nint kernel;
    private readonly nuint groupSize;

    protected OpenCLKernel(Type type, Context compiler, nint context, nint device)
    {
        var (name, source) = KernelCompiler.ToOpenCL(compiler, type);
        program = clCreateProgramWithSource(context, 1, [Prelude + source], 0, out int programCreation);
        Check(programCreation);
        if (clBuildProgram(program, 1, device, "-cl-std=CL1.2 -w", 0, 0) != 0)
        {
            string log = ReadText((size, text, written) =>
                clGetProgramBuildInfo(program, device, ProgramBuildLog, size, text, written));
            throw new InvalidOperationException($"OpenCL could not build {type.Name}: {log}");
        }

        kernel = clCreateKernel(program, name, out int kernelCreation);
        Check(kernelCreation);
        nuint largest;
        Check(clGetKernelWorkGroupInfo(kernel, device, KernelWorkGroupSize, (nuint)sizeof(nuint), &largest, null));
        groupSize = Math.Min(largest, PreferredGroupSize);
    }

    public void Dispose()
    {
        Check(clReleaseKernel(kernel));
        Check(clReleaseProgram(program));
    }

    /// <summary>The entry point takes each buffer, the item count, the grid's width, then the kernel's struct.</summary>
    protected void Enqueue(nint queue, OpenCLArguments arguments, WorkGrid grid)
    {
        uint index = 0;
        foreach (long buffer in arguments.Buffers)
        {
            nint handle = (nint)buffer;
            Check(clSetKernelArg(kernel, index++, (nuint)sizeof(nint), &handle));
        }

        int items = checked(grid.Rows * grid.Columns), columns = grid.Columns;
        Check(clSetKernelArg(kernel, index++, sizeof(int), &items));
        Check(clSetKernelArg(kernel, index++, sizeof(int), &columns));
        fixed (byte* fields = arguments.Fields)
        {
            Check(clSetKernelArg(kernel, index, (nuint)arguments.Fields.Length, fields));
        }

        nuint rounded = ((nuint)items + groupSize - 1) / groupSize * groupSize;
        Check(clEnqueueNDRangeKernel(queue, kernel, 1, 0, rounded, groupSize));
    }
}

/// <inheritdoc/>
internal sealed class OpenCLKernel<TKernel>(Context compiler, nint context, nint device)
    : OpenCLKernel(typeof(TKernel), compiler, context, device)
    where TKernel : struct, IKernel
{
    private readonly OpenCLArguments arguments = new();
    private readonly Action<OpenCLArguments, TKernel> flatten = OpenCLArguments.Flattener<TKernel>();

    public void Enqueue(nint queue, in TKernel kernel, WorkGrid grid)
    {
        arguments.Clear();
        flatten(arguments, kernel);
        Enqueue(queue, arguments, grid);
    }
}
