namespace Grizli.Functional.Formats.Fits;

/// <summary>From stored numbers to physical ones: BSCALE, BZERO and BLANK, or a column's TSCAL, TZERO and TNULL.</summary>
internal sealed record Scaling(double Scale, double Zero, long? Blank)
{
    /// <summary>The integer types that FITS stores with the opposite signedness and an offset.</summary>
    private static readonly (Type Physical, Type Stored, object Zero)[] Offset =
    [
        (typeof(sbyte), typeof(byte), -128L),
        (typeof(ushort), typeof(short), 1L << 15),
        (typeof(uint), typeof(int), 1L << 31),
        (typeof(ulong), typeof(long), 1UL << 63),
    ];

    /// <summary>
    /// Reads the scaling keywords. The blank applies only to integers, so it is not read for reals; a text blank is
    /// ignored.
    /// </summary>
    public static Scaling Read(FitsHeader header, Type stored, string scale, string zero, string blank) =>
        new(
            header.GetDouble(scale) ?? 1,
            header.GetDouble(zero) ?? 0,
            stored.IsInteger() && header.Find(blank)?.Value is not string ? header.GetInteger(blank) : null
        );

    public static bool HasOffset(Type type) => ZeroOf(type) is not null;

    /// <summary>The BZERO with which FITS stores a type; null if it needs none.</summary>
    public static object? ZeroOf(Type type) => Array.Find(Offset, twin => twin.Physical == type).Zero;

    /// <summary>Values as a type that FITS has, and the zero that restores them.</summary>
    public static (Array Stored, object? Zero) Store(Array values)
    {
        foreach (var (physical, stored, zero) in Offset)
        {
            if (physical == values.ElementType())
            {
                return (FlipSign(values, stored), zero);
            }
        }

        return (values, null);
    }

    /// <summary>Which values are blank; null if there is no blank.</summary>
    public bool[]? Mask(Array stored) =>
        Blank is { } blank ? Array.ConvertAll(stored.As<long>(), value => value == blank) : null;

    /// <summary>
    /// Converts stored values to physical ones. Integers stay integers where the scaling allows. The array may be
    /// reused.
    /// </summary>
    public Array Apply(Array stored)
    {
        if (Scale == 1 && Zero == 0)
        {
            return stored;
        }

        if (Scale == 1 && stored.ElementType().IsInteger())
        {
            foreach (var (physical, twin, zero) in Offset)
            {
                if (twin == stored.ElementType() && Zero == Convert.ToDouble(zero, null))
                {
                    return FlipSign(stored, physical);
                }
            }

            if (double.IsInteger(Zero) && Math.Abs(Zero) < 1L << 53 && stored.ElementType().Size() < 8)
            {
                return Array.ConvertAll(stored.As<long>(), value => value + (long)Zero);
            }
        }

        var reals = stored.As<double>();
        for (var i = 0; i < reals.Length; i++)
        {
            reals[i] = (reals[i] * Scale) + Zero;
        }

        return reals;
    }

    private static Array FlipSign(Array values, Type twin)
    {
        var flipped = Array.CreateInstance(twin, values.Length);
        var size = twin.Size();
        for (long done = 0; done < values.Length; done += ByteSource.Piece)
        {
            var count = (int)Math.Min(ByteSource.Piece, values.Length - done);
            var bytes = flipped.Bytes((int)done, count);
            values.Bytes((int)done, count).CopyTo(bytes);
            for (var i = BitConverter.IsLittleEndian ? size - 1 : 0; i < bytes.Length; i += size)
            {
                bytes[i] ^= 0x80;
            }
        }

        return flipped;
    }
}
