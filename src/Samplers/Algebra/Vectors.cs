using System.Numerics;
using System.Runtime.InteropServices;

namespace Tessera.Samplers.Algebra;

/// <summary>Operations on short vectors in the host's memory, for the small factorisations that run there.</summary>
internal static class Vectors
{
    [MethodImpl(Hot)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        var wideX = MemoryMarshal.Cast<double, Vector<double>>(x);
        var wideY = MemoryMarshal.Cast<double, Vector<double>>(y);
        var sums = Vector<double>.Zero;
        for (int i = 0; i < wideX.Length; i++)
        {
            sums += wideX[i] * wideY[i];
        }

        double sum = Vector.Sum(sums);
        for (int i = wideX.Length * Vector<double>.Count; i < x.Length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    public static double Norm(ReadOnlySpan<double> x) => Math.Sqrt(Dot(x, x));

    /// <summary>y ← y + scale · x.</summary>
    [MethodImpl(Hot)]
    public static void AddScaled(Span<double> y, double scale, ReadOnlySpan<double> x)
    {
        var wideX = MemoryMarshal.Cast<double, Vector<double>>(x);
        var wideY = MemoryMarshal.Cast<double, Vector<double>>(y);
        for (int i = 0; i < wideX.Length; i++)
        {
            wideY[i] += wideX[i] * scale;
        }

        for (int i = wideX.Length * Vector<double>.Count; i < x.Length; i++)
        {
            y[i] += x[i] * scale;
        }
    }

    [MethodImpl(Hot)]
    public static void Scale(Span<double> x, double scale)
    {
        foreach (ref double value in x)
        {
            value *= scale;
        }
    }

    /// <summary>(x, y) ← (cos · x − sin · y, sin · x + cos · y).</summary>
    [MethodImpl(Hot)]
    public static void Rotate(Span<double> x, Span<double> y, double cos, double sin)
    {
        var wideX = MemoryMarshal.Cast<double, Vector<double>>(x);
        var wideY = MemoryMarshal.Cast<double, Vector<double>>(y);
        for (int i = 0; i < wideX.Length; i++)
        {
            (wideX[i], wideY[i]) = (wideX[i] * cos - wideY[i] * sin, wideX[i] * sin + wideY[i] * cos);
        }

        for (int i = wideX.Length * Vector<double>.Count; i < x.Length; i++)
        {
            (x[i], y[i]) = (x[i] * cos - y[i] * sin, x[i] * sin + y[i] * cos);
        }
    }

    /// <summary>matrix · x.</summary>
    public static double[] Apply(this Matrix matrix, ReadOnlySpan<double> x)
    {
        var result = new double[matrix.Rows];
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = Dot(matrix.Row(i), x);
        }

        return result;
    }

    /// <summary>The product of two host matrices, computed on the device.</summary>
    public static Matrix Product(this Device device, Matrix left, Matrix right)
    {
        using var memory = new Workspace(device);
        var product = memory.Matrix(left.Rows, right.Columns);
        device.Multiply(memory.Upload(left), memory.Upload(right), product);
        return device.Read(product);
    }

    /// <summary>map · symmetric · mapᵀ.</summary>
    public static Matrix Congruence(this Device device, Matrix map, Matrix symmetric) =>
        device.Product(device.Product(map, symmetric), map.Transpose());
}
