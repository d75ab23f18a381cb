using System.Buffers;
using static Grizli.Functional.Formats.Fits.StructuralCards;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Writes HDUs one after another, each with the opening cards that its place calls for.</summary>
internal static class FitsWriter
{
    private static readonly Hdu Bare = Hdu.Primary(FitsHeader.Empty);

    public static void Write(Stream stream, IEnumerable<Hdu> hdus)
    {
        var buffer = ArrayPool<byte>.Shared.Rent(1 << 18);
        var first = true;
        foreach (var hdu in hdus.DefaultIfEmpty(Bare))
        {
            if (hdu.Kind == HduKind.Other && !hdu.IsVerbatim)
            {
                throw hdu.Unsupported();
            }

            var extension = hdu.Stored.Header.Label("XTENSION") ?? "IMAGE";
            if (first && (extension != "IMAGE" || hdu.IsVerbatim))
            {
                Write(stream, Bare, null, buffer);
            }

            if (hdu.IsVerbatim)
            {
                WriteVerbatim(stream, hdu.Stored, extension, buffer);
            }
            else
            {
                Write(stream, hdu, first && extension == "IMAGE" ? null : extension, buffer);
            }

            first = false;
        }

        ArrayPool<byte>.Shared.Return(buffer);
    }

    /// <summary>Writes a binary table a piece at a time, after the primary HDU. It can have no lists of any length.</summary>
    /// <param name="stream">The file.</param>
    /// <param name="sample">Rows that need all the width that any row needs. They are not written.</param>
    /// <param name="rows">The number of rows in all the pieces.</param>
    /// <param name="pieces">Tables with the sample's columns, each of which begins with the sample's rows.</param>
    public static void WriteTable(Stream stream, Tables.Table sample, long rows, IEnumerable<Tables.Table> pieces)
    {
        var (buffer, layout) = (new byte[1 << 16], Hdu.FromTable(sample).Stored);
        var width = layout.Header.Size("NAXIS1");
        WriteHeader(stream, layout.Header.With("NAXIS2", rows), buffer);
        foreach (var piece in pieces)
        {
            var data = new MemorySource(layout.Source.Path);
            BinaryTableWriter.Encode(piece, data);
            if (data.Length != width * piece.RowCount)
            {
                throw new InvalidOperationException("a piece of the table is wider than its sample");
            }

            Copy(stream, new(layout.Header, data, layout.Length, data.Length - layout.Length), buffer);
        }

        Pad(stream, width * rows, '\0', buffer);
    }

    /// <summary>Writes images of one shape side by side, each to a file of its own, from strips of their rows.</summary>
    /// <param name="streams">The files.</param>
    /// <param name="headers">The header of each.</param>
    /// <param name="shape">The rows and columns of each.</param>
    /// <param name="strips">For each strip in turn, its pixels in each image.</param>
    public static void WriteImages(
        IReadOnlyList<Stream> streams,
        FitsHeader[] headers,
        int[] shape,
        IEnumerable<Core.Grid<float>[]> strips
    )
    {
        var buffer = new byte[1 << 18];
        foreach (var (stream, header) in streams.Zip(headers))
        {
            WriteHeader(stream, header.Keep(keyword => !Describes(keyword)).After(Opening(null, -32, shape)), buffer);
        }

        foreach (var (stream, strip) in strips.SelectMany(streams.Zip))
        {
            Copy(stream, strip.ToHdu(FitsHeader.Empty).Stored, buffer);
        }

        foreach (var stream in streams)
        {
            Pad(stream, (long)sizeof(float) * shape[0] * shape[1], '\0', buffer);
        }
    }

    private static void Write(Stream stream, Hdu hdu, string? extension, byte[] buffer)
    {
        var (unit, header) = (hdu.Stored, hdu.Stored.Header);
        if (!hdu.IsMade || FitsScanner.Starts(header.Lines) != (extension is null))
        {
            var heap = extension is null or "IMAGE" ? 0 : header.Size("PCOUNT", 0);
            header = header
                .Keep(keyword => !Frames(keyword))
                .After(Opening(extension, header.GetInteger("BITPIX")!.Value, Shape(header, "NAXIS"), heap));
        }

        WriteHeader(stream, header, buffer);
        WriteData(stream, unit, extension, buffer);
    }

    private static void WriteHeader(Stream stream, FitsHeader header, byte[] buffer)
    {
        if (header.Contains("CONTINUE"))
        {
            header = header.With("LONGSTRN", "OGIP 1.0", "text may be continued");
        }

        var lines = header.Lines;
        stream.Write(
            lines.ContainsAnyExceptInRange((byte)' ', (byte)'~') ? Array.ConvertAll(lines.ToArray(), Printable) : lines
        );
        WriteEnd(stream, lines.Length, buffer);
    }

    /// <summary>Copies an HDU byte for byte, with the padding of its last block if the file has it.</summary>
    private static void WriteVerbatim(Stream stream, DataUnit unit, string extension, byte[] buffer)
    {
        stream.Write(unit.Header.Lines);
        WriteEnd(stream, unit.Header.Lines.Length, buffer);
        var filled = unit with { Length = unit.Source.Available(unit.Offset, Padded(unit.Length)) };
        WriteData(stream, filled, extension, buffer);
    }

    private static void WriteEnd(Stream stream, int headerLength, byte[] buffer)
    {
        stream.Write("END"u8);
        Pad(stream, headerLength + "END".Length, ' ', buffer);
    }

    private static void WriteData(Stream stream, DataUnit unit, string? extension, byte[] buffer)
    {
        Copy(stream, unit, buffer);
        Pad(stream, unit.Length, extension == "TABLE" ? ' ' : '\0', buffer);
    }

    private static void Copy(Stream stream, DataUnit unit, byte[] buffer)
    {
        for (long done = 0; done < unit.Length; done += buffer.Length)
        {
            var piece = buffer.AsSpan(0, (int)Math.Min(buffer.Length, unit.Length - done));
            unit.Source.Read(unit.Offset + done, piece);
            stream.Write(piece);
        }
    }

    private static byte Printable(byte letter) =>
        letter < ' ' ? (byte)' '
        : letter > '~' ? (byte)'?'
        : letter;

    private static void Pad(Stream stream, long length, char filler, byte[] buffer)
    {
        var padding = buffer.AsSpan(0, (int)(Padded(length) - length));
        padding.Fill((byte)filler);
        stream.Write(padding);
    }
}
