using System.Buffers.Binary;
using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>As much of ASDF as JWST's reference files need: a YAML tree, and small arrays of numbers in blocks after it.</summary>
internal sealed class AsdfFile
{
    /// <summary>A block's header: flags, compression, three sizes and a checksum.</summary>
    private const int HeaderBytes = 48;

    private readonly List<(ReadOnlyMemory<byte> Header, ReadOnlyMemory<byte> Stored)> blocks = [];

    /// <summary>
    /// Bytes unpacked so far. A tree may refer to one block many times, so every read counts against one limit.
    /// </summary>
    private long unpacked;

    public AsdfFile(string path)
    {
        Path = path;
        byte[] bytes;
        using (var stream = InputFile.Open(path))
        {
            bytes = new byte[
                stream.Length <= Limits.AsdfBytes
                    ? stream.Length
                    : throw Fault($"is over {Limits.AsdfBytes >> 20} MB, which no trace or distortion file is")
            ];
            stream.ReadExactly(bytes);
        }

        if (!bytes.AsSpan().StartsWith(Magic))
        {
            throw Fault("not an ASDF file: it does not begin with #ASDF");
        }

        var end = new[] { bytes.AsSpan().IndexOf("\n...\n"u8), bytes.AsSpan().IndexOf("\n...\r\n"u8) }
            .Where(place => place >= 0)
            .DefaultIfEmpty(-1)
            .Min();
        end =
            end >= 0 ? end
            : bytes.AsSpan().EndsWith("\n..."u8) ? bytes.Length - 4
            : throw Fault("truncated: its tree has no end");
        FindBlocks(bytes.AsMemory(end));
        Root = new AsdfTree(this, Encoding.UTF8.GetString(bytes, 0, end + 1)).Read();
    }

    private AsdfFile(string path, string yaml)
    {
        Path = path;
        Root = new AsdfTree(this, yaml).Read();
    }

    public string Path { get; }

    public AsdfNode Root { get; }

    /// <summary>What a CRDS file is for, such as "specwcs" or "distortion".</summary>
    public string? ReferenceType => Root.Find("meta")?.Find("reftype")?.Text?.ToLowerInvariant();

    /// <summary>The mode that a CRDS file is for.</summary>
    public ObservingMode Mode =>
        ObservingMode.Parse(
            Instrument("name") ?? "",
            $"{Instrument("filter")} {Instrument("pupil")}",
            Instrument("detector") ?? Instrument("module")
        );

    /// <summary>
    /// The pairs of filter and pupil that a CRDS file is for. A pattern such as <c>p_pupil: CLEAR|F162M|</c> lists
    /// several.
    /// </summary>
    public string[] Wheels
    {
        get
        {
            IEnumerable<string> Positions(string wheel) =>
                (Instrument("p_" + wheel) ?? Instrument(wheel) ?? "")
                    .Split('|', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                    .Take(Limits.TransformTerms)
                    .DefaultIfEmpty("");
            return [.. from filter in Positions("filter") from pupil in Positions("pupil") select $"{filter} {pupil}"];
        }
    }

    private static ReadOnlySpan<byte> Magic => "#ASDF "u8;

    private static ReadOnlySpan<byte> BlockMagic => [0xD3, 0x42, 0x4C, 0x4B];

    /// <summary>A file of YAML alone, as a tree without blocks.</summary>
    public static AsdfFile OfPlainYaml(string path) => new(path, TextFile.ReadAllText(path));

    public static bool Is(string path)
    {
        using var stream = InputFile.Open(path);
        Span<byte> start = stackalloc byte[Magic.Length];
        return stream.CanSeek
            && start[..stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false)].SequenceEqual(Magic);
    }

    public (int[] Shape, double[] Values) ReadBlock(AsdfNode array)
    {
        if (!Numbers.TryParse(array["source"].Text, out _))
        {
            throw array.Fault("an array is in another file, which is not read");
        }

        var index = array["source"].Integer;
        var data = Unpack(
            blocks.ElementAtOrDefault(index < 0 ? blocks.Count + index : index) is { Header.IsEmpty: false } block
                ? block
                : throw array.Fault($"truncated: an array is in block {index}, but there are {blocks.Count}")
        );
        var type = array["datatype"].Text;
        var size = type switch
        {
            "float64" or "int64" => 8,
            "float32" or "int32" => 4,
            _ => throw array.Fault(
                $"an array's type is {type ?? "a record"}; only floats and integers of 32 and 64 bits are read"
            ),
        };
        var shape = array["shape"].Items.Select(length => length.Integer).ToArray();
        var count = shape.Aggregate(1.0, (product, length) => product * length);
        var strides = array.Find("strides")?.Items.Select(stride => stride.Integer).ToArray();
        if (
            shape.Length > 8
            || shape.Any(length => length < 1)
            || count * size > data.Length
            || (strides ?? shape).Length != shape.Length
        )
        {
            throw array.Fault("an array's shape does not fit its block");
        }

        var (offset, isSwapped) = (
            array.Find("offset")?.Integer ?? 0,
            array.Find("byteorder")?.Text == "big" == BitConverter.IsLittleEndian
        );
        var values = new double[(int)count];
        Span<byte> cell = stackalloc byte[size];
        for (var i = 0; i < values.Length; i++)
        {
            var place = offset + (strides is null ? (long)i * size : Strided(i, shape, strides));
            (
                place >= 0 && place <= data.Length - size
                    ? data.AsSpan((int)place, size)
                    : throw array.Fault("an array reaches beyond its block")
            ).CopyTo(cell);
            cell[..(isSwapped ? size : 0)].Reverse();
            values[i] = type switch
            {
                "float64" => MemoryMarshal.Read<double>(cell),
                "float32" => MemoryMarshal.Read<float>(cell),
                "int64" => MemoryMarshal.Read<long>(cell),
                _ => (double)MemoryMarshal.Read<int>(cell),
            };
        }

        if (!Array.TrueForAll(values, double.IsFinite))
        {
            throw array.Fault("an array has a value that is not finite");
        }

        return (shape, values);
    }

    private static long Strided(int index, int[] shape, int[] strides)
    {
        long place = 0;
        for (var axis = shape.Length - 1; axis >= 0; index /= shape[axis--])
        {
            place += (long)(index % shape[axis]) * strides[axis];
        }

        return place;
    }

    private string? Instrument(string key) => Root.Find("meta")?.Find("instrument")?.Find(key)?.Text;

    private void FindBlocks(ReadOnlyMemory<byte> rest)
    {
        rest = rest.Span.IndexOf(BlockMagic) is var first and >= 0 ? rest[first..] : default;
        while (rest.Span.StartsWith(BlockMagic))
        {
            var start = rest.Length < 6 ? 0 : 6 + BinaryPrimitives.ReadUInt16BigEndian(rest.Span[4..]);
            if (!(start >= 6 + HeaderBytes && start <= rest.Length))
            {
                throw Fault($"truncated in the header of block {blocks.Count}");
            }

            var header = rest[6..start];
            var (allocated, used) = (
                BinaryPrimitives.ReadUInt64BigEndian(header.Span[8..]),
                BinaryPrimitives.ReadUInt64BigEndian(header.Span[16..])
            );
            if (used > allocated || allocated > (ulong)(rest.Length - start))
            {
                throw Fault($"truncated within block {blocks.Count}");
            }

            blocks.Add((header, rest.Slice(start, (int)used)));
            rest = rest[(start + (int)allocated)..];
        }
    }

    [System.Diagnostics.CodeAnalysis.SuppressMessage(
        "Security",
        "CA5351",
        Justification = "The format's checksum, against damage alone."
    )]
    private byte[] Unpack((ReadOnlyMemory<byte> Header, ReadOnlyMemory<byte> Stored) block)
    {
        var header = block.Header.Span;
        var compression = Encoding.Latin1.GetString(header[4..8]).TrimEnd('\0');
        var length =
            compression == ""
                ? block.Stored.Length
                : (long)Math.Min(BinaryPrimitives.ReadUInt64BigEndian(header[24..]), int.MaxValue);
        unpacked += Math.Max(length, block.Stored.Length);
        var data = new byte[
            unpacked <= Limits.AsdfBytes ? length : throw Fault($"its arrays come to over {Limits.AsdfBytes >> 20} MB")
        ];
        try
        {
            var stored = new MemoryStream(block.Stored.ToArray());
            using Stream plain = compression switch
            {
                "" => stored,
                "zlib" => new ZLibStream(stored, CompressionMode.Decompress),
                _ => throw Fault("a block is compressed, and not with zlib; save the file without compression"),
            };
            plain.ReadExactly(data);
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException)
        {
            throw new InputException(Path, "a compressed block is damaged", error);
        }

        // Writers differ on whether a compressed block's checksum covers the stored or the decompressed bytes.
        var checksum = header[32..HeaderBytes];
        if (
            checksum.ContainsAnyExcept((byte)0)
            && !checksum.SequenceEqual(MD5.HashData(data))
            && !checksum.SequenceEqual(MD5.HashData(block.Stored.Span))
        )
        {
            throw Fault("a block is damaged: its checksum is wrong");
        }

        return data;
    }

    private InputException Fault(string cause) => new(Path, cause);
}
