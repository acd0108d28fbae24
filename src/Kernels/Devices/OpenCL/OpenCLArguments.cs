using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.InteropServices;
using ILGPU;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices.OpenCL;

/// <summary>
/// A kernel's struct as ILGPU's OpenCL entry point expects it: laid out as C would lay it out, with each
/// view replaced by {int offset; long length} and its buffer passed separately.
/// </summary>
internal sealed class OpenCLArguments
{
    private const int LargestStruct = 1024;
    private const BindingFlags Members = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private readonly byte[] fields = new byte[LargestStruct];
    private int length;

    public List<long> Buffers { get; } = [];

    public ReadOnlySpan<byte> Fields => fields.AsSpan(0, length);

    /// <summary>Compiles the walk over a kernel's fields once, so that a launch neither reflects nor allocates.</summary>
    public static Action<OpenCLArguments, TKernel> Flattener<TKernel>()
    {
        var target = Expression.Parameter(typeof(OpenCLArguments));
        var kernel = Expression.Parameter(typeof(TKernel));
        return Expression.Lambda<Action<OpenCLArguments, TKernel>>(Flatten(target, kernel), target, kernel).Compile();
    }

    public void Clear()
    {
        length = 0;
        Buffers.Clear();
    }

    private static BlockExpression Flatten(Expression target, Expression value)
    {
        var pad = Expression.Call(target, nameof(Pad), [], Expression.Constant(AlignmentOf(value.Type)));
        var members = value.Type.GetFields(Members).OrderBy(field => field.MetadataToken).Select(Expression (field) =>
            field.FieldType.IsPrimitive
                ? Expression.Call(target, nameof(AddNumber), [field.FieldType], Expression.Field(value, field))
            : field.FieldType.IsAssignableTo(typeof(IArrayView))
                ? Expression.Call(target, nameof(AddView), [], Expression.Field(value, nameof(DeviceMatrix.Handle)))
            : Flatten(target, Expression.Field(value, field)));
        return Expression.Block([pad, .. members, pad]);
    }

    private static int AlignmentOf(Type type) =>
        type.IsPrimitive ? Marshal.SizeOf(type)
        : type.IsAssignableTo(typeof(IArrayView)) ? sizeof(long)
        : type.GetFields(Members).Max(field => AlignmentOf(field.FieldType));

    private void Pad(int alignment) => length = (length + alignment - 1) / alignment * alignment;

    private void AddNumber<T>(T value) where T : unmanaged
    {
        Pad(Unsafe.SizeOf<T>());
        MemoryMarshal.Write(fields.AsSpan(length), value);
        length += Unsafe.SizeOf<T>();
    }

    private void AddView(long buffer)
    {
        Buffers.Add(buffer);
        AddNumber(0);
        AddNumber((long)int.MaxValue);
    }
}
