using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Grizli.Functional.Formats;

/// <summary>
/// Helpers for arrays whose element type a file decides. Types are compared by <see cref="TypeCode"/>, because to the
/// runtime a <c>uint[]</c> "is" an <c>int[]</c>.
/// </summary>
internal static class Arrays
{
    public static Type ElementType(this Array array) => array.GetType().GetElementType()!;

    public static bool IsInteger(this Type type) => Type.GetTypeCode(type) is >= TypeCode.SByte and <= TypeCode.UInt64;

    public static bool IsReal(this Type type) => type == typeof(double) || type == typeof(float);

    public static bool IsNumber(this Type type) => type.IsInteger() || type.IsReal();

    /// <summary>Bytes in a Boolean, an integer, a real or a complex number.</summary>
    public static int Size(this Type type) =>
        Type.GetTypeCode(type) switch
        {
            TypeCode.Boolean or TypeCode.SByte or TypeCode.Byte => 1,
            TypeCode.Int16 or TypeCode.UInt16 => 2,
            TypeCode.Int32 or TypeCode.UInt32 or TypeCode.Single => 4,
            TypeCode.Int64 or TypeCode.UInt64 or TypeCode.Double => 8,
            _ when type == typeof(Complex) => 16,
            _ => throw new ArgumentException($"{type.Name} is not a type of number that files hold"),
        };

    /// <summary>An array of numbers that the caller fills.</summary>
    public static Array Uninitialised(Type type, int length) =>
        Type.GetTypeCode(type) switch
        {
            TypeCode.Int16 => GC.AllocateUninitializedArray<short>(length),
            TypeCode.Int32 => GC.AllocateUninitializedArray<int>(length),
            TypeCode.Single => GC.AllocateUninitializedArray<float>(length),
            TypeCode.Double => GC.AllocateUninitializedArray<double>(length),
            _ => Array.CreateInstance(type, length),
        };

    /// <summary>Copies numbers into a type that holds all of them.</summary>
    public static void CopyAs<TFrom, TTo>(ReadOnlySpan<TFrom> source, Span<TTo> target)
        where TFrom : struct, INumber<TFrom>
        where TTo : struct, INumber<TTo>
    {
        if (typeof(TFrom) == typeof(TTo))
        {
            MemoryMarshal.Cast<TFrom, TTo>(source).CopyTo(target);
            return;
        }

        // Flags and ids are stored in half the width that they are held in.
        var from = MemoryMarshal.Cast<TFrom, Vector<byte>>(source);
        var to = MemoryMarshal.Cast<TTo, Vector<byte>>(target[..source.Length]);
        var done = 0;
        if (typeof(TFrom) == typeof(long) && typeof(TTo) == typeof(int))
        {
            for (; done < to.Length; done++)
            {
                to[done] =
                    (Vector<byte>)Vector.Narrow((Vector<long>)from[2 * done], (Vector<long>)from[(2 * done) + 1]);
            }
        }
        else if (typeof(TFrom) == typeof(int) && typeof(TTo) == typeof(short))
        {
            for (; done < to.Length; done++)
            {
                to[done] = (Vector<byte>)Vector.Narrow((Vector<int>)from[2 * done], (Vector<int>)from[(2 * done) + 1]);
            }
        }

        for (var i = done * (Vector<byte>.Count / Unsafe.SizeOf<TTo>()); i < source.Length; i++)
        {
            target[i] = TTo.CreateTruncating(source[i]);
        }
    }

    public static Span<byte> Bytes(this Array array) => array.Bytes(0, array.Length);

    /// <summary>A range of an array's elements as bytes, without a copy.</summary>
    public static Span<byte> Bytes(this Array array, int start, int count)
    {
        if (start < 0 || count < 0 || count > array.Length - start)
        {
            throw new ArgumentOutOfRangeException(nameof(count));
        }

        var size = array.ElementType().Size();
        ref var first = ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(array), (nint)start * size);
        return MemoryMarshal.CreateSpan(ref first, checked(count * size));
    }

    /// <summary>Turns big-endian words into this machine's, or back.</summary>
    public static void SwapBigEndianInPlace(Span<byte> bytes, int wordSize)
    {
        switch (BitConverter.IsLittleEndian ? wordSize : 1)
        {
            case 2:
                var shorts = MemoryMarshal.Cast<byte, short>(bytes);
                BinaryPrimitives.ReverseEndianness(shorts, shorts);
                break;
            case 4:
                var ints = MemoryMarshal.Cast<byte, int>(bytes);
                BinaryPrimitives.ReverseEndianness(ints, ints);
                break;
            case 8:
                var longs = MemoryMarshal.Cast<byte, long>(bytes);
                BinaryPrimitives.ReverseEndianness(longs, longs);
                break;
        }
    }

    /// <summary>
    /// Converts an array to another numeric type. Returns the array itself if it already has that type.
    /// </summary>
    /// <exception cref="OverflowException">The target integer type cannot hold a value exactly.</exception>
    public static T[] As<T>(this Array array)
        where T : struct, INumber<T> =>
        array.ElementType() == typeof(T)
            ? (T[])array
            : Type.GetTypeCode(array.ElementType()) switch
            {
                TypeCode.SByte => Convert<sbyte, T>((sbyte[])array),
                TypeCode.Byte or TypeCode.Boolean => Convert<byte, T>(array.Bytes()),
                TypeCode.Int16 => Convert<short, T>((short[])array),
                TypeCode.UInt16 => Convert<ushort, T>((ushort[])array),
                TypeCode.Int32 => Convert<int, T>((int[])array),
                TypeCode.UInt32 => Convert<uint, T>((uint[])array),
                TypeCode.Int64 => Convert<long, T>((long[])array),
                TypeCode.UInt64 => Convert<ulong, T>((ulong[])array),
                TypeCode.Single => Convert<float, T>((float[])array),
                _ => Convert<double, T>((double[])array),
            };

    private static TTo[] Convert<TFrom, TTo>(ReadOnlySpan<TFrom> values)
        where TFrom : struct, INumber<TFrom>
        where TTo : struct, INumber<TTo>
    {
        var mayRound = typeof(TFrom).IsReal() && typeof(TTo).IsInteger();
        var converted = GC.AllocateUninitializedArray<TTo>(values.Length);
        for (var i = 0; i < converted.Length; i++)
        {
            if (mayRound && !TFrom.IsInteger(values[i]))
            {
                throw new OverflowException();
            }

            converted[i] = TTo.CreateChecked(values[i]);
        }

        return converted;
    }
}
