using Microsoft.Win32.SafeHandles;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Bytes that any number of threads read at any offset.</summary>
internal abstract class ByteSource(string path) : IDisposable
{
    /// <summary>Elements moved at a time, which keeps buffers small and spans within their limit.</summary>
    public const int Piece = 1 << 17;

    public string Path => path;

    /// <summary>A disk file's length and write time when it was opened; null for any other source.</summary>
    public virtual (long Length, DateTime Written)? Stamp => null;

    /// <summary>A file on disk is read as it is asked for. One that is compressed, or a pipe, is held in memory.</summary>
    public static ByteSource Open(string path)
    {
        var file = InputFile.Open(path);
        if (!file.CanSeek)
        {
            return OpenPipe(path, file);
        }

        Span<byte> head = stackalloc byte[2];
        return Gzip.Starts(head[..RandomAccess.Read(file.SafeFileHandle, head, 0)])
            ? new MemorySource(path, Gzip.Decompress(file), file.Length * Gzip.GreatestRatio, file)
            : new FileSource(path, file);
    }

    /// <summary>How many of <paramref name="count"/> bytes there are from an offset on. For use while opening.</summary>
    public abstract long Available(long offset, long count);

    public abstract void Read(long offset, Span<byte> target);

    /// <summary>Reads big-endian numbers into part of an array.</summary>
    public void Read(long offset, Array target, int start, int count)
    {
        var size = target.ElementType().Size();
        for (long done = 0; done < count; done += Piece)
        {
            var bytes = target.Bytes(start + (int)done, (int)Math.Min(Piece, count - done));
            Read(offset + (done * size), bytes);
            Arrays.SwapBigEndianInPlace(bytes, size);
        }
    }

    public abstract void Dispose();

    /// <summary>
    /// Opens a pipe. The bytes read to tell gzip from FITS cannot be put back, so they are carried over.
    /// </summary>
    private static MemorySource OpenPipe(string path, FileStream pipe)
    {
        var head = new byte[2];
        head = head[..pipe.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
        if (!Gzip.Starts(head))
        {
            var source = new MemorySource(path, pipe);
            source.Add(head);
            return source;
        }

        using (pipe)
        {
            var packed = new MemoryStream();
            packed.Write(head);
            pipe.CopyTo(packed);
            packed.Position = 0;
            return new MemorySource(path, Gzip.Decompress(packed), packed.Length * Gzip.GreatestRatio);
        }
    }

    private sealed class FileSource(string path, FileStream file) : ByteSource(path)
    {
        private readonly SafeFileHandle handle = file.SafeFileHandle;
        private readonly long length = file.Length;

        public override (long Length, DateTime Written)? Stamp { get; } =
            (file.Length, File.GetLastWriteTimeUtc(file.SafeFileHandle));

        public override long Available(long offset, long count) => Math.Clamp(length - offset, 0, count);

        public override void Read(long offset, Span<byte> target)
        {
            for (var done = 0; done < target.Length; )
            {
                var read = RandomAccess.Read(handle, target[done..], offset + done);
                if (!(read > 0))
                {
                    throw new InputException(Path, "was truncated while it was open");
                }

                done += read;
            }
        }

        public override void Dispose() => file.Dispose();
    }
}

/// <summary>Bytes held in memory in chunks, which are added directly or read from a stream on demand.</summary>
internal sealed class MemorySource(string path, Stream? stream = null, long most = long.MaxValue, Stream? file = null)
    : ByteSource(path)
{
    private readonly List<byte[]> pieces = [];
    private readonly List<long> starts = [];
    private bool ended = stream is null;

    public long Length { get; private set; }

    public void Add(byte[] piece)
    {
        if (piece.Length > 0)
        {
            pieces.Add(piece);
            starts.Add(Length);
            Length += piece.Length;
        }
    }

    public void Add(MemorySource other) => other.pieces.ForEach(Add);

    /// <summary>Adds numbers, big-endian.</summary>
    public void AddBigEndian(Array values)
    {
        for (long done = 0; done < values.Length; done += Piece)
        {
            var piece = values.Bytes((int)done, (int)Math.Min(Piece, values.Length - done)).ToArray();
            Arrays.SwapBigEndianInPlace(piece, Math.Min(values.ElementType().Size(), 8));
            Add(piece);
        }
    }

    public override long Available(long offset, long count)
    {
        // If the request is more than the stream can hold, read only one chunk, which is enough for a header.
        var wanted = count > most - offset ? Math.Min(count, Piece) : count;
        if (!ended && wanted > Limits.UnpackedBytes - offset)
        {
            throw new InputException(
                Path,
                $"claims over {Limits.UnpackedBytes >> 30} GB, too much to hold in memory: unpack it to a file first"
            );
        }

        try
        {
            while (!ended && Length - offset < wanted)
            {
                var piece = GC.AllocateUninitializedArray<byte>(Piece);
                var read = stream!.ReadAtLeast(piece, piece.Length, throwOnEndOfStream: false);
                ended = read < piece.Length;
                Add(ended ? piece[..read] : piece);
            }
        }
        catch (InvalidDataException error)
        {
            throw Gzip.Damaged(Path, error);
        }

        return Math.Clamp(Length - offset, 0, count);
    }

    public override void Read(long offset, Span<byte> target)
    {
        var found = starts.BinarySearch(offset);
        for (var index = found >= 0 ? found : ~found - 1; !target.IsEmpty; index++)
        {
            var rest = pieces[index].AsSpan((int)(offset - starts[index]));
            var count = Math.Min(rest.Length, target.Length);
            rest[..count].CopyTo(target);
            target = target[count..];
            offset += count;
        }
    }

    public override void Dispose()
    {
        stream?.Dispose();
        file?.Dispose();
    }
}
