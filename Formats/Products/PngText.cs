using System.Buffers.Binary;
using System.IO.Hashing;
using System.Text;

namespace Grizli.Functional.Formats.Products;

/// <summary>The text chunk by which a PNG file names the program that made it.</summary>
internal static class PngText
{
    // The file's signature and its header chunk, which must come first.
    private const int Start = 33;
    private const string Key = "tEXtSoftware\0";

    /// <summary>The same image, with the program's name straight after its header.</summary>
    public static byte[] WithSoftware(ReadOnlySpan<byte> png, string software)
    {
        var chunk = Encoding.Latin1.GetBytes(Key + software);
        return
        [
            .. png[..Start],
            .. BigEndian((uint)chunk.Length - 4),
            .. chunk,
            .. BigEndian(Crc32.HashToUInt32(chunk)),
            .. png[Start..],
        ];
    }

    /// <summary>
    /// Whether a PNG has a Software chunk straight after its header, whose text starts with
    /// <paramref name="software"/>.
    /// </summary>
    public static bool IsBy(string path, string software)
    {
        var expected = Encoding.Latin1.GetBytes(Key + software);
        var found = new byte[Start + 4 + expected.Length];
        using var file = File.OpenRead(path);
        return file.ReadAtLeast(found, found.Length, throwOnEndOfStream: false) == found.Length
            && found.AsSpan().EndsWith(expected);
    }

    private static byte[] BigEndian(uint value)
    {
        var bytes = new byte[4];
        BinaryPrimitives.WriteUInt32BigEndian(bytes, value);
        return bytes;
    }
}
