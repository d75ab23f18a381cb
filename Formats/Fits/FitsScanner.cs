using static Grizli.Functional.Formats.Fits.CardParser;
using static Grizli.Functional.Formats.Fits.StructuralCards;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Walks a file from header to header, and checks that the data which each claims are there.</summary>
internal static class FitsScanner
{
    public static bool Starts(ReadOnlySpan<byte> head) => head.StartsWith("SIMPLE  ="u8);

    public static List<Hdu> Scan(ByteSource source)
    {
        var hdus = new List<Hdu>();
        var buffer = new byte[8 * Block];
        for (long offset = 0; ; )
        {
            var head = Fill(source, offset, buffer);
            if (offset == 0 && !Starts(head))
            {
                throw new InputException(
                    source.Path,
                    head.IsEmpty ? "is empty" : "is not a FITS file (it does not start with SIMPLE)"
                );
            }

            if (offset > 0 && !head.StartsWith("XTENSION"u8[..Math.Clamp(head.Length, 1, 8)]))
            {
                CheckPadding(source, offset, buffer, hdus.Count - 1);
                return hdus;
            }

            if (hdus.Count == Limits.Hdus)
            {
                throw new InputException(source.Path, $"has over {Limits.Hdus} HDUs");
            }

            var header = ReadHeader(source, offset, buffer, head.Length, hdus.Count);
            var headerEnd = offset + header.Lines.Length + Line;
            offset = Padded(headerEnd);
            var length = DataLength(header);
            if (length > long.MaxValue / 2 || source.Available(offset, (long)length) < length)
            {
                throw new InputException(
                    source.Path,
                    $"is truncated: the header of HDU {hdus.Count} claims {length} bytes of data, more than the file holds"
                );
            }

            CheckLastBlock(source, length == 0 ? headerEnd : offset + (long)length, hdus.Count);
            hdus.Add(new Hdu(new DataUnit(header, source, offset, (long)length)));
            offset += Padded((long)length);
        }
    }

    public static bool HasGroups(FitsHeader header) =>
        Starts(header.Lines) && header.GetInteger("NAXIS1") == 0 && header.Flags("GROUPS");

    private static Span<byte> Fill(ByteSource source, long offset, byte[] buffer)
    {
        var filled = buffer.AsSpan(0, (int)source.Available(offset, buffer.Length));
        source.Read(offset, filled);
        return filled;
    }

    /// <summary>
    /// Checks the last block's padding. Some writers omit it, but a file that ends partway through it was truncated,
    /// and may have had more HDUs.
    /// </summary>
    private static void CheckLastBlock(ByteSource source, long end, int index)
    {
        var filling = Padded(end) - end;
        if (source.Available(end, filling) is var present and > 0 && present < filling)
        {
            throw new InputException(source.Path, $"is truncated: it ends inside the last block of HDU {index}");
        }
    }

    /// <summary>
    /// Checks the bytes after the last HDU. Some writers leave zeros or spaces; anything else may be a damaged HDU.
    /// </summary>
    private static void CheckPadding(ByteSource source, long offset, byte[] buffer, int last)
    {
        for (var start = offset; Fill(source, offset, buffer) is { IsEmpty: false } rest; offset += rest.Length)
        {
            if (offset - start > Limits.HeaderBytes || rest.ContainsAnyExcept("\0 \r\n"u8))
            {
                throw new InputException(source.Path, $"is damaged: what follows HDU {last} is not a FITS extension");
            }
        }
    }

    private static FitsHeader ReadHeader(ByteSource source, long offset, byte[] buffer, int filled, int index)
    {
        for (var passed = 0; filled >= Line; filled = Fill(source, offset + passed, buffer).Length)
        {
            for (var start = 0; start + Line <= filled; start += Line)
            {
                var keyword = buffer.AsSpan(start, 8);
                if (keyword.SequenceEqual("END     "u8) || keyword.StartsWith("END\0"u8))
                {
                    var lines = passed == 0 ? buffer[..start] : new byte[passed + start];
                    source.Read(offset, passed == 0 ? [] : lines);
                    return new FitsHeader(lines, source.Path);
                }

                // aXe repeats XTENSION within a header, so that card alone does not show that the next one has begun.
                var isNext =
                    keyword.SequenceEqual("XTENSION"u8)
                    && passed + start > 0
                    && start % Block == 0
                    && buffer.AsSpan(start + Line).StartsWith("BITPIX"u8);
                if (keyword[0] is < (byte)' ' or > (byte)'~' || isNext)
                {
                    throw new InputException(source.Path, $"is damaged: the header of HDU {index} has no END card");
                }
            }

            if ((passed += filled) > Limits.HeaderBytes)
            {
                throw new InputException(
                    source.Path,
                    $"the header of HDU {index} is over {Limits.HeaderBytes >> 20} MB"
                );
            }
        }

        throw new InputException(source.Path, $"is truncated: it ends inside the header of HDU {index}");
    }

    private static Int128 DataLength(FitsHeader header)
    {
        var size = StoredType(header, "BITPIX").Size();
        var shape = Shape(header, "NAXIS");
        var groups = HasGroups(header);
        var count = Count(groups ? shape.AsSpan()[..^1] : shape);
        return shape.Length == 0 || (Starts(header.Lines) && !groups)
            ? count * size
            : (count + header.Size("PCOUNT", 0)) * size * header.Size("GCOUNT", 1, int.MaxValue);
    }
}
