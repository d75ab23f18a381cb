using System.Text;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Fits;

/// <summary>Files that our writer would not make.</summary>
internal static class Raw
{
    public const int Block = 2880;

    public static byte[] Empty => Header("SIMPLE=T", "BITPIX=8", "NAXIS=0");

    /// <summary>Whole blocks, from cards written as <c>KEY=value</c>.</summary>
    public static byte[] Header(params string[] cards)
    {
        var lines =
            string.Concat(cards.Select(card => card.Split('=', 2)).Select(parts => $"{parts[0], -8}= {parts[1], -70}"))
            + "END";
        return Encoding.Latin1.GetBytes(lines.PadRight((int)StructuralCards.Padded(lines.Length)));
    }

    public static byte[] Image(int bitpix, long rows, long columns, params string[] more) =>
        Header(["SIMPLE=T", $"BITPIX={bitpix}", "NAXIS=2", $"NAXIS1={columns}", $"NAXIS2={rows}", .. more]);

    /// <summary>A file with a binary table of one row and one column, whose data are one block.</summary>
    public static byte[] Table(string form, int width, byte[] data, params string[] more) =>
        [
            .. Empty,
            .. Header([
                "XTENSION='BINTABLE'",
                "BITPIX=8",
                "NAXIS=2",
                $"NAXIS1={width}",
                "NAXIS2=1",
                "PCOUNT=64",
                "GCOUNT=1",
                "TFIELDS=1",
                $"TFORM1='{form}'",
                .. more,
            ]),
            .. data,
            .. new byte[Block - data.Length],
        ];

    /// <summary>A file with one row of 16-bit pixels, in a tile whose bytes are 0, 1, 0, 2.</summary>
    public static byte[] Tile(int pixels, string method) =>
        Table(
            "PB",
            8,
            [0, 0, 0, 4, 0, 0, 0, 0, 0, 1, 0, 2],
            "TTYPE1='COMPRESSED_DATA'",
            "ZIMAGE=T",
            $"ZCMPTYPE='{method}'",
            "ZBITPIX=16",
            "ZNAXIS=1",
            $"ZNAXIS1={pixels}"
        );

    public static string Write(this Scratch scratch, string name, byte[] bytes)
    {
        File.WriteAllBytes(scratch[name], bytes);
        return scratch[name];
    }

    /// <summary>The bytes that this thread allocates for an action.</summary>
    public static long Allocated(Action action)
    {
        var before = GC.GetAllocatedBytesForCurrentThread();
        action();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}
