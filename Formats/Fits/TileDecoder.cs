namespace Grizli.Functional.Formats.Fits;

/// <summary>Decompresses single tiles: RICE_1, GZIP_1, GZIP_2, PLIO_1 and NOCOMPRESS.</summary>
internal sealed class TileDecoder
{
    private readonly DataUnit unit;
    private readonly BinaryTableReader table;
    private readonly string method;
    private readonly BinaryField? compressed;
    private readonly BinaryField? gzipped;
    private readonly BinaryField? verbatim;
    private readonly double[]? scales;
    private readonly double[]? zeros;
    private readonly double[]? blanks;
    private readonly int dither;
    private readonly long seed;
    private readonly int riceBlock;
    private readonly int riceBytes;

    public TileDecoder(DataUnit unit)
    {
        this.unit = unit;
        method = unit.Header.Label("ZCMPTYPE") ?? "";
        if (method is not ("RICE_1" or "RICE_ONE" or "GZIP_1" or "GZIP_2" or "PLIO_1" or "NOCOMPRESS"))
        {
            throw unit.Fault($"tile compression by '{method}' is not supported; funpack can undo it");
        }

        PixelType = StructuralCards.StoredType(unit.Header, "ZBITPIX");
        table = new BinaryTableReader(unit);
        (compressed, gzipped, verbatim) = (
            table.Find("COMPRESSED_DATA"),
            table.Find("GZIP_COMPRESSED_DATA"),
            table.Find("UNCOMPRESSED_DATA")
        );
        var quantised = unit.Header.Label("ZQUANTIZ");
        (scales, zeros, blanks) = (
            PixelType.IsReal() && quantised != "NONE" ? PerTile("ZSCALE") : null,
            PerTile("ZZERO"),
            PerTile("ZBLANK")
        );
        dither = quantised switch
        {
            null or "NONE" or "NO_DITHER" => 0,
            "SUBTRACTIVE_DITHER_1" => 1,
            "SUBTRACTIVE_DITHER_2" => 2,
            _ => throw unit.Fault($"quantisation by '{quantised}' is not supported"),
        };
        seed = unit.Header.Size("ZDITHER0", 1, int.MaxValue) - 1;
        (riceBlock, riceBytes) = (Parameter("BLOCKSIZE", 32), Parameter("BYTEPIX", 4));
        if (method[0] == 'R' && (riceBlock == 0 || riceBytes is not (1 or 2 or 4)))
        {
            throw unit.Fault(
                $"Rice compression with BLOCKSIZE = {riceBlock} and BYTEPIX = {riceBytes} is not supported"
            );
        }

        if (table.Find("NULL_PIXEL_MASK") is not null)
        {
            throw unit.Fault("tiles with a NULL_PIXEL_MASK are not supported");
        }
    }

    public Type PixelType { get; }

    /// <summary>The pixels of a tile, as <see cref="PixelType"/>.</summary>
    public Array Decode(int row, int count)
    {
        try
        {
            var pixels = Unpack(row, count);
            if (pixels.Length != count)
            {
                throw new InvalidDataException();
            }

            return Type.GetTypeCode(PixelType) switch
            {
                TypeCode.Byte => pixels.As<byte>(),
                TypeCode.Int16 => pixels.As<short>(),
                TypeCode.Int32 => pixels.As<int>(),
                TypeCode.Int64 => pixels.As<long>(),
                TypeCode.Single => pixels.As<float>(),
                _ => (Array)pixels.As<double>(),
            };
        }
        catch (Exception error) when (error is InvalidDataException or OverflowException)
        {
            throw unit.Fault($"compressed tile {row + 1} is corrupt");
        }
    }

    /// <summary>Gzip tiles of integers may hold wider words than the image, so the length tells the type.</summary>
    private static Array Words(byte[] bytes, int count, bool real, bool shuffled)
    {
        var size = bytes.Length % count == 0 ? bytes.Length / count : 0;
        Array words = (size, real) switch
        {
            (1, false) => new byte[count],
            (2, false) => new short[count],
            (4, false) => new int[count],
            (8, false) => new long[count],
            (4, true) => new float[count],
            (8, true) => new double[count],
            _ => throw new InvalidDataException(),
        };
        var target = words.Bytes();
        bytes.CopyTo(target);
        for (var i = 0; shuffled && i < bytes.Length; i++)
        {
            target[(i % count * size) + (i / count)] = bytes[i];
        }

        Arrays.SwapBigEndianInPlace(target, size);
        return words;
    }

    private static byte[] Inflate(byte[] packed, int count)
    {
        using var stream = Gzip.Decompress(new MemoryStream(packed));
        var plain = new byte[Math.Min((8L * count) + 1, Array.MaxLength)];
        return plain[..stream.ReadAtLeast(plain, plain.Length, throwOnEndOfStream: false)];
    }

    private Array Unpack(int row, int count)
    {
        if (
            method == "PLIO_1"
            && compressed is not null
            && table.ReadCell(compressed, row) is short[] { Length: > 0 } words
        )
        {
            return Restore(UnpackPlio(words, count), row);
        }

        // A tile that could not be quantised is kept without loss in another column.
        if (Cell(compressed, row) is not { } packed)
        {
            if (Cell(gzipped, row) is { } lossless)
            {
                return Words(Inflate(lossless, count), count, PixelType.IsReal(), shuffled: false);
            }

            if (verbatim is null)
            {
                throw new InvalidDataException();
            }

            return table.ReadCell(verbatim, row);
        }

        var pixels =
            method[0] == 'R'
                ? Rice.Decode(packed, count, riceBlock, riceBytes)
                : Words(
                    method[0] == 'G' ? Inflate(packed, count) : packed,
                    count,
                    PixelType.IsReal() && scales is null,
                    method == "GZIP_2"
                );
        return Restore(pixels, row);
    }

    /// <summary>
    /// PLIO_1 holds no negative value, so CFITSIO stores unsigned 16-bit pixels without taking BZERO from them.
    /// </summary>
    private int[] UnpackPlio(short[] words, int count)
    {
        const int UnsignedZero = 32768;
        var pixels = Plio.Decode(words, count);
        var isUnsigned = PixelType == typeof(short) && unit.Header.GetDouble("BZERO") == UnsignedZero;
        return isUnsigned ? Array.ConvertAll(pixels, pixel => pixel - UnsignedZero) : pixels;
    }

    private Array Restore(Array pixels, int row) =>
        scales is null
            ? pixels
            : Quantisation.Restore(
                pixels.As<int>(),
                new Scaling(scales[row], zeros?[row] ?? 0, (long?)blanks?[row]),
                dither,
                seed + row
            );

    private byte[]? Cell(BinaryField? field, int row) =>
        field is not null && table.ReadCell(field, row) is byte[] { Length: > 0 } bytes ? bytes : null;

    /// <summary>A quantity that is either a column, or a keyword for all tiles.</summary>
    private double[]? PerTile(string name) =>
        table.Find(name) switch
        {
            null => unit.Header.GetDouble(name) is { } value ? [.. Enumerable.Repeat(value, table.Rows)] : null,
            { Repeat: 1, Pointer: 0, Code: 'I' or 'J' or 'K' or 'E' or 'D' } field => table
                .ReadColumn(field)
                .ToDoubles(),
            _ => throw unit.Fault($"{name} must hold a number for each tile"),
        };

    private int Parameter(string name, int fallback)
    {
        for (var i = 1; unit.Header.Label($"ZNAME{i}") is { } given; i++)
        {
            if (given.Equals(name, StringComparison.OrdinalIgnoreCase))
            {
                return (int)unit.Header.Size($"ZVAL{i}", most: int.MaxValue);
            }
        }

        return fallback;
    }
}
