using System.Buffers.Binary;
using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using K4os.Compression.LZ4;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>Writes an ASDF file of standard 1.6: a YAML tree, and then its arrays in LZ4 blocks.</summary>
internal sealed class AsdfWriter
{
    /// <summary>A block is compressed in parts of this many bytes, as Python's asdf does it.</summary>
    private const int PartBytes = 1 << 22;

    /// <summary>The emitter can write a tag only by a handle for its first part.</summary>
    private static readonly YamlDotNet.Core.Tokens.TagDirective[] TagHandles =
    [
        new("!", "tag:stsci.edu:asdf/"),
        new("!gwcs!", "tag:stsci.edu:gwcs/"),
        new("!astropy!", "tag:astropy.org:astropy/"),
        new("!roman!", "asdf://stsci.edu/datamodels/roman/tags/"),
    ];

    private readonly List<(byte[] Stored, long Length)> blocks = [];

    /// <summary>A mapping. Its values may be nodes, text, numbers, truth values, arrays of those, or null.</summary>
    public static Node Map(params (string Key, object? Value)[] entries) => new(entries, null);

    /// <summary>A node with a tag. One without a colon is of the ASDF standard, such as <c>core/ndarray-1.1.0</c>.</summary>
    public static Node Tagged(string tag, object value) =>
        new(
            value is Node node ? node.Value : value,
            tag.Contains(':', StringComparison.Ordinal) ? tag : $"tag:stsci.edu:asdf/{tag}"
        );

    /// <summary>Keeps an array for a block of its own, and gives the node that refers to it.</summary>
    /// <param name="values">The values, with the last axis running fastest.</param>
    /// <param name="type">numpy's name of their type.</param>
    /// <param name="shape">The length of each axis.</param>
    public Node Array<T>(T[] values, string type, params int[] shape)
        where T : unmanaged
    {
        var bytes = MemoryMarshal.AsBytes(values.AsSpan());
        blocks.Add((Compress(bytes), bytes.Length));
        return Tagged(
            "core/ndarray-1.1.0",
            Map(
                ("source", blocks.Count - 1),
                ("datatype", type),
                ("byteorder", BitConverter.IsLittleEndian ? "little" : "big"),
                ("shape", shape)
            )
        );
    }

    /// <summary>Writes the tree and the arrays, in place of any file of that name.</summary>
    public void Write(string path, Node tree)
    {
        using StringWriter text = new() { NewLine = "\n" };
        text.Write("#ASDF 1.0.0\n#ASDF_STANDARD 1.6.0\n");
        Emitter yaml = new(text, new EmitterSettings().WithNewLine("\n"));
        yaml.Emit(new StreamStart());
        yaml.Emit(new DocumentStart(new(new(1, 1)), new(TagHandles), isImplicit: false));
        Emit(yaml, Tagged("core/asdf-1.1.0", tree), default);
        yaml.Emit(new DocumentEnd(isImplicit: false));
        yaml.Emit(new StreamEnd());
        AtomicFile.Write(
            path,
            stream =>
            {
                stream.Write(Encoding.UTF8.GetBytes(text.ToString()));
                foreach (var (stored, length) in blocks)
                {
                    stream.Write(BlockHeader(stored.Length, length));
                    stream.Write(stored);
                }
            },
            overwrite: true
        );
    }

    private static void Emit(Emitter yaml, object? value, TagName tag)
    {
        switch (value)
        {
            case Node node:
                Emit(yaml, node.Value, node.Tag);
                break;
            case ValueTuple<string, object?>[] entries:
                yaml.Emit(new MappingStart(default, tag, tag.IsEmpty, MappingStyle.Block));
                foreach (var (key, entry) in entries)
                {
                    yaml.Emit(new Scalar(key));
                    Emit(yaml, entry, default);
                }

                yaml.Emit(new MappingEnd());
                break;
            case System.Array items:
                yaml.Emit(new SequenceStart(default, tag, tag.IsEmpty, SequenceStyle.Block));
                foreach (var item in items)
                {
                    Emit(yaml, item, default);
                }

                yaml.Emit(new SequenceEnd());
                break;
            default:
                var style = value is string ? ScalarStyle.DoubleQuoted : ScalarStyle.Plain;
                yaml.Emit(new Scalar(default, tag, Text(value), style, tag.IsEmpty, tag.IsEmpty));
                break;
        }
    }

    private static string Text(object? value) =>
        value switch
        {
            null => "null",
            bool truth => truth ? "true" : "false",

            // YAML 1.1 takes a number for a real only if it has a point, and a sign in its exponent.
            double real => real.ToString("e16", CultureInfo.InvariantCulture),
            _ => Convert.ToString(value, CultureInfo.InvariantCulture)!,
        };

    /// <summary>Each part has its stored length, big-endian, and then its true length, little-endian.</summary>
    private static byte[] Compress(ReadOnlySpan<byte> bytes)
    {
        using MemoryStream stored = new();
        var buffer = new byte[8 + LZ4Codec.MaximumOutputSize(Math.Min(PartBytes, bytes.Length))];
        for (var start = 0; start < bytes.Length; start += PartBytes)
        {
            var part = bytes.Slice(start, Math.Min(PartBytes, bytes.Length - start));
            var length = LZ4Codec.Encode(part, buffer.AsSpan(8));
            BinaryPrimitives.WriteInt32BigEndian(buffer, length + 4);
            BinaryPrimitives.WriteInt32LittleEndian(buffer.AsSpan(4), part.Length);
            stored.Write(buffer, 0, 8 + length);
        }

        return stored.ToArray();
    }

    /// <summary>No flag is set, and the checksum is left at zero, which means none.</summary>
    private static byte[] BlockHeader(long stored, long length)
    {
        var header = new byte[AsdfBlock.PrefixBytes + AsdfBlock.HeaderBytes];
        AsdfBlock.Magic.CopyTo(header);
        BinaryPrimitives.WriteInt16BigEndian(header.AsSpan(4), AsdfBlock.HeaderBytes);
        "lz4"u8.CopyTo(header.AsSpan(10));
        BinaryPrimitives.WriteInt64BigEndian(header.AsSpan(14), stored);
        BinaryPrimitives.WriteInt64BigEndian(header.AsSpan(22), stored);
        BinaryPrimitives.WriteInt64BigEndian(header.AsSpan(30), length);
        return header;
    }

    /// <summary>A value of the tree, and its tag if it has one.</summary>
    public sealed record Node(object Value, string? Tag);
}
