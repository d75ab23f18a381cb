using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;
using Grizli.Functional.Formats.Fits;
using K4os.Compression.LZ4;

namespace Grizli.Functional.Formats.Asdf;

/// <summary>
/// One binary block of an ASDF file, which any thread may read at any offset. Python's asdf compresses LZ4 in chunks of
/// 4 MB, so only the chunks that are asked for are decoded. A zlib block is a single chunk.
/// </summary>
internal sealed class AsdfBlock
{
    /// <summary>The magic number and the length of the header.</summary>
    public const int PrefixBytes = 6;

    /// <summary>A block's header: flags, compression, three sizes and a checksum.</summary>
    public const int HeaderBytes = 48;

    private readonly ByteSource source;
    private readonly int number;
    private readonly string compression;
    private readonly long start;
    private readonly byte[] checksum;
    private readonly Lock gate = new();
    private Chunk[]? chunks;
    private Chunk? decodedChunk;
    private byte[] packed = [];
    private byte[] decoded = [];

    private AsdfBlock(ByteSource source, int number, long offset)
    {
        (this.source, this.number) = (source, number);
        Span<byte> head = stackalloc byte[PrefixBytes + HeaderBytes];
        var isWhole = source.Available(offset, head.Length) == head.Length;
        source.Read(offset, isWhole ? head : []);
        var headerBytes = BinaryPrimitives.ReadUInt16BigEndian(head[Magic.Length..]);
        if (!isWhole || headerBytes < HeaderBytes)
        {
            throw Fault($"truncated in the header of block {number}");
        }

        var header = head[PrefixBytes..];
        var allocated = BinaryPrimitives.ReadInt64BigEndian(header[8..]);
        start = offset + PrefixBytes + headerBytes;
        StoredLength = BinaryPrimitives.ReadInt64BigEndian(header[16..]);
        if (StoredLength < 0 || StoredLength > allocated || source.Available(start, allocated) < allocated)
        {
            throw Fault($"truncated within block {number}");
        }

        End = start + allocated;
        compression = Encoding.Latin1.GetString(header[4..8]).TrimEnd('\0');
        Length = compression == "" ? StoredLength : BinaryPrimitives.ReadInt64BigEndian(header[24..]);
        checksum = header[32..].ToArray();
    }

    public static ReadOnlySpan<byte> Magic => [0xD3, 0x42, 0x4C, 0x4B];

    /// <summary>The bytes that the block holds once it is decoded.</summary>
    public long Length { get; }

    public long StoredLength { get; }

    private long End { get; }

    /// <summary>The blocks that follow each other from an offset on. Only their headers are read.</summary>
    public static List<AsdfBlock> Scan(ByteSource source, long offset)
    {
        List<AsdfBlock> blocks = [];
        Span<byte> magic = stackalloc byte[Magic.Length];
        while (source.Available(offset, magic.Length) == magic.Length)
        {
            source.Read(offset, magic);
            if (!magic.SequenceEqual(Magic))
            {
                break;
            }

            if (blocks.Count == Limits.Hdus)
            {
                throw new InputException(source.Path, $"it has over {Limits.Hdus} blocks");
            }

            blocks.Add(new(source, blocks.Count, offset));
            offset = blocks[^1].End;
        }

        return blocks;
    }

    /// <summary>Reads decoded bytes, which must lie within <see cref="Length"/>.</summary>
    public void Read(long offset, Span<byte> target)
    {
        if (compression == "")
        {
            source.Read(start + offset, target);
            return;
        }

        lock (gate)
        {
            chunks ??= FindChunks();
            foreach (var chunk in chunks)
            {
                if (!target.IsEmpty && offset < chunk.Offset + chunk.Length)
                {
                    var rest = Decode(chunk)[(int)(offset - chunk.Offset)..];
                    var count = Math.Min(rest.Length, target.Length);
                    rest[..count].CopyTo(target);
                    target = target[count..];
                    offset += count;
                }
            }
        }
    }

    /// <summary>Throws if the block has a checksum that its bytes do not give.</summary>
    public void Verify()
    {
        // Writers differ on whether a compressed block's checksum covers the stored or the decoded bytes.
        if (checksum.AsSpan().ContainsAnyExcept((byte)0) && !Matches(isDecoded: false) && !Matches(isDecoded: true))
        {
            throw Fault("a block is damaged: its checksum is wrong");
        }
    }

    [SuppressMessage("Security", "CA5351", Justification = "The format's checksum, against damage alone.")]
    private bool Matches(bool isDecoded)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.MD5);
        var length = isDecoded ? Length : StoredLength;
        var buffer = new byte[Math.Min(length, 1 << 16)];
        for (long done = 0; done < length; done += buffer.Length)
        {
            var piece = buffer.AsSpan(0, (int)Math.Min(buffer.Length, length - done));
            if (isDecoded)
            {
                Read(done, piece);
            }
            else
            {
                source.Read(start + done, piece);
            }

            hash.AppendData(piece);
        }

        return checksum.AsSpan().SequenceEqual(hash.GetHashAndReset());
    }

    private Chunk[] FindChunks()
    {
        Chunk[] found = compression switch
        {
            "zlib" => [ChunkOf(start, StoredLength, 0, Length)],
            "lz4" => [.. Lz4Chunks()],
            _ => throw Fault(
                $"a block is compressed with '{CardFormatter.Printable(compression)}'; only lz4 and zlib are read"
            ),
        };
        return found.Sum(chunk => (long)chunk.Length) == Length ? found : throw Damaged();
    }

    /// <summary>Each LZ4 chunk opens with its stored size, big-endian, and then its decoded size, little-endian.</summary>
    private IEnumerable<Chunk> Lz4Chunks()
    {
        var sizes = new byte[8];
        for (long at = start, offset = 0; at < start + StoredLength; )
        {
            source.Read(at, at + sizes.Length <= start + StoredLength ? sizes : throw Damaged());
            var chunk = ChunkOf(
                at + sizes.Length,
                BinaryPrimitives.ReadInt32BigEndian(sizes) - 4L,
                offset,
                BinaryPrimitives.ReadInt32LittleEndian(sizes.AsSpan(4))
            );
            yield return chunk;
            (at, offset) = (chunk.StoredOffset + chunk.StoredLength, offset + chunk.Length);
        }
    }

    private Chunk ChunkOf(long storedOffset, long storedLength, long offset, long length)
    {
        if (storedLength < 1 || storedLength > start + StoredLength - storedOffset)
        {
            throw Damaged();
        }

        if (length < 0 || length > storedLength * Gzip.GreatestRatio)
        {
            throw Damaged();
        }

        if (Math.Max(length, storedLength) > Array.MaxLength)
        {
            throw Fault(
                $"block {number} is over 2 GB in one compressed piece; save the file with lz4, or uncompressed"
            );
        }

        return new(storedOffset, (int)storedLength, offset, (int)length);
    }

    private ReadOnlySpan<byte> Decode(Chunk chunk)
    {
        if (ReferenceEquals(chunk, decodedChunk))
        {
            return decoded.AsSpan(0, chunk.Length);
        }

        decodedChunk = null;
        packed = packed.Length >= chunk.StoredLength ? packed : new byte[chunk.StoredLength];
        decoded = decoded.Length >= chunk.Length ? decoded : new byte[chunk.Length];
        var stored = packed.AsSpan(0, chunk.StoredLength);
        var plain = decoded.AsSpan(0, chunk.Length);
        source.Read(chunk.StoredOffset, stored);
        if ((compression == "lz4" ? LZ4Codec.Decode(stored, plain) : Inflate(stored.Length, plain)) != plain.Length)
        {
            throw Damaged();
        }

        decodedChunk = chunk;
        return plain;
    }

    private int Inflate(int storedLength, Span<byte> plain)
    {
        try
        {
            using var stream = new ZLibStream(new MemoryStream(packed, 0, storedLength), CompressionMode.Decompress);
            return stream.ReadAtLeast(plain, plain.Length, throwOnEndOfStream: false);
        }
        catch (Exception error) when (error is InvalidDataException or IOException)
        {
            throw Damaged(error);
        }
    }

    private InputException Damaged(Exception? error = null) => new(source.Path, "a compressed block is damaged", error);

    private InputException Fault(string cause) => new(source.Path, cause);

    /// <summary>A piece that is compressed by itself: where it lies in the file, and where in the decoded block.</summary>
    private sealed record Chunk(long StoredOffset, int StoredLength, long Offset, int Length);
}
