using System.Buffers.Binary;
using System.Globalization;
using System.IO.Compression;
using System.Text;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>Writes ASDF files from the published layout: a YAML tree, then a block for each array.</summary>
internal sealed class Asdf
{
    private readonly List<byte> blocks = [];
    private int count;

    public static string Chain(string kind, params string[] steps) =>
        $"!transform/{kind}-1.2.0 {{forward: [{string.Join(", ", steps)}]}}";

    public static string Shift(double offset) =>
        FormattableString.Invariant($"!transform/shift-1.2.0 {{offset: {offset}}}");

    /// <summary>Every other block is big-endian and compressed.</summary>
    public string Polynomial(int[] shape, params double[] values)
    {
        var isOdd = count % 2 == 1;
        var data = values
            .SelectMany(value => isOdd ? BitConverter.GetBytes(value).Reverse() : BitConverter.GetBytes(value))
            .ToArray();
        var packed = new MemoryStream();
        using (var zlib = new ZLibStream(packed, CompressionLevel.Fastest))
        {
            zlib.Write(data);
        }

        var stored = isOdd ? packed.ToArray() : data;
        var header = new byte[48];
        (isOdd ? "zlib"u8 : []).CopyTo(header.AsSpan(4));
        BinaryPrimitives.WriteInt64BigEndian(header.AsSpan(8), stored.Length);
        BinaryPrimitives.WriteInt64BigEndian(header.AsSpan(16), stored.Length);
        BinaryPrimitives.WriteInt64BigEndian(header.AsSpan(24), data.Length);
        blocks.AddRange([0xD3, .. "BLK"u8, 0, 48, .. header, .. stored]);
        return string.Create(
            CultureInfo.InvariantCulture,
            $"!transform/polynomial-1.2.0 {{coefficients: !core/ndarray-1.0.0 {{source: {count++}, datatype: float64, byteorder: {(isOdd ? "big" : "little")}, shape: [{string.Join(", ", shape)}]}}}}"
        );
    }

    public string Write(string path, string tree)
    {
        var text =
            $"#ASDF 1.0.0\n#ASDF_STANDARD 1.5.0\n%YAML 1.1\n%TAG ! tag:stsci.edu:asdf/\n--- !core/asdf-1.1.0\n{tree}\n...\n";
        File.WriteAllBytes(path, [.. Encoding.UTF8.GetBytes(text), .. blocks]);
        return path;
    }
}
