using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.InteropServices;
using ILGPU;
using Tessera.Kernels.Memory;

namespace Tessera.Kernels.Devices.Accelerators;

/// <summary>
/// A <see cref="KernelCall{TKernel}"/> as ILGPU's entry points expect it, laid out as C would lay it out. Each view becomes an address
/// and a length. For OpenCL the address is an offset into a buffer, which is passed separately.
/// </summary>
internal sealed class KernelArguments(bool hasAddresses)
{
    private const int LargestStruct = 2048;
    private const BindingFlags Members = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private readonly byte[] fields = new byte[LargestStruct];
    private int length;

    public List<long> Buffers { get; } = [];

    public ReadOnlySpan<byte> Fields => fields.AsSpan(0, length);

    /// <summary>Compiles the walk over a kernel's fields once, so that a launch neither reflects nor allocates.</summary>
    public static Action<KernelArguments, TKernel> Flattener<TKernel>()
    {
        var target = Expression.Parameter(typeof(KernelArguments));
        var kernel = Expression.Parameter(typeof(TKernel));
        return Expression.Lambda<Action<KernelArguments, TKernel>>(Flatten(target, kernel), target, kernel).Compile();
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
        AddNumber(hasAddresses ? buffer : 0);
        AddNumber((long)int.MaxValue);
    }
}
