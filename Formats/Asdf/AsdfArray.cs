namespace Grizli.Functional.Formats.Asdf;

/// <summary>An array of numbers in a block of an ASDF file. Its elements are read when asked for, from any thread.</summary>
internal sealed class AsdfArray
{
    private static readonly Dictionary<string, Type> Types = new(StringComparer.Ordinal)
    {
        ["int8"] = typeof(sbyte),
        ["uint8"] = typeof(byte),
        ["int16"] = typeof(short),
        ["uint16"] = typeof(ushort),
        ["int32"] = typeof(int),
        ["uint32"] = typeof(uint),
        ["int64"] = typeof(long),
        ["uint64"] = typeof(ulong),
        ["float16"] = typeof(ushort),
        ["float32"] = typeof(float),
        ["float64"] = typeof(double),
    };

    /// <summary>The value of each float16, by its bits.</summary>
    private static readonly Lazy<float[]> Halves = new(() =>
        [.. Enumerable.Range(0, 1 << 16).Select(bits => (float)BitConverter.UInt16BitsToHalf((ushort)bits))]
    );

    private readonly Type stored;
    private readonly bool isHalf;
    private readonly bool isBigEndian;
    private readonly long offset;
    private readonly long[] strides;

    /// <summary>The whole block, for an array whose rows are not runs of it, such as a transposed one.</summary>
    private readonly Lazy<byte[]>? whole;
    private long elementsRead;

    public AsdfArray(AsdfNode node, AsdfBlock block)
    {
        var name = node["datatype"].Text;
        if (name is null || !Types.TryGetValue(name, out var type))
        {
            throw node.Fault($"an array's type is {name ?? "a record"}; only floats and integers are read");
        }

        if (node.Find("mask") is not null)
        {
            throw node.Fault("an array has a mask, which is not read");
        }

        (Block, stored, isHalf) = (block, type, name == "float16");
        isBigEndian = node.Find("byteorder")?.Text == "big";
        offset = node.Find("offset")?.Whole ?? 0;
        Shape = [.. node["shape"].Items.Select(length => length.Integer)];
        var size = type.Size();
        if (
            Shape.Length > 8
            || Shape.Any(length => length < 1)
            || Shape.Aggregate((double)size, (bytes, length) => bytes * length) > block.Length
        )
        {
            throw node.Fault("an array's shape does not fit its block");
        }

        Count = Product(Shape);
        strides = node.Find("strides")?.Items.Select(stride => stride.Whole).ToArray()
            ?? [.. Shape.Select((_, axis) => size * Product(Shape[(axis + 1)..]))];
        double[] reaches = [.. Shape.Zip(strides, (length, stride) => (length - 1.0) * stride)];
        if (
            strides.Length != Shape.Length
            || offset + reaches.Sum(reach => Math.Min(reach, 0)) < 0
            || offset + reaches.Sum(reach => Math.Max(reach, 0)) + size > block.Length
        )
        {
            throw node.Fault("an array reaches beyond its block");
        }

        if (strides is [.., var last] && last != size)
        {
            whole =
                block.Length <= Array.MaxLength
                    ? new(ReadBlock)
                    : throw node.Fault("an array of over 2 GB is not stored row by row");
        }
    }

    public AsdfBlock Block { get; }

    /// <summary>The lengths of the axes, slowest first.</summary>
    public int[] Shape { get; }

    public long Count { get; }

    /// <summary>The type of the elements that <see cref="Read"/> gives: a float16 becomes a float.</summary>
    public Type ElementType => isHalf ? typeof(float) : stored;

    /// <summary>
    /// A run of elements, counted row after row. Once as many have been read as the array has, its block's checksum is
    /// verified.
    /// </summary>
    public Array Read(long first, int count)
    {
        var values = Arrays.Uninitialised(stored, count);
        var columns = Shape is [.., var last] && whole is null ? last : 1;
        for (var done = 0; done < count; )
        {
            var run = (int)Math.Min(count - done, columns - ((first + done) % columns));
            var target = values.Bytes(done, run);
            if (whole is null)
            {
                Block.Read(Place(first + done), target);
            }
            else
            {
                whole.Value.AsSpan((int)Place(first + done), target.Length).CopyTo(target);
            }

            done += run;
        }

        Arrays.SwapBigEndianInPlace(values.Bytes(), isBigEndian ? stored.Size() : 1);
        var total = Interlocked.Add(ref elementsRead, count);
        if (total >= Count && total - count < Count)
        {
            Block.Verify();
        }

        return isHalf ? Widen((ushort[])values) : values;
    }

    private static long Product(int[] lengths) => lengths.Aggregate(1L, (product, length) => product * length);

    private static float[] Widen(ushort[] bits)
    {
        var (values, halves) = (new float[bits.Length], Halves.Value);
        for (var i = 0; i < values.Length; i++)
        {
            values[i] = halves[bits[i]];
        }

        return values;
    }

    private long Place(long element)
    {
        var place = offset;
        for (var axis = Shape.Length - 1; axis >= 0; element /= Shape[axis--])
        {
            place += element % Shape[axis] * strides[axis];
        }

        return place;
    }

    private byte[] ReadBlock()
    {
        var bytes = new byte[Block.Length];
        Block.Read(0, bytes);
        return bytes;
    }
}
