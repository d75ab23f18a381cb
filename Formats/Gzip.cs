using System.IO.Compression;

namespace Grizli.Functional.Formats;

/// <summary>Gzip streams that notice when they are cut short.</summary>
internal static class Gzip
{
    /// <summary>Deflate's greatest compression ratio: it spends at least two bits on a run of 258 bytes.</summary>
    public const int GreatestRatio = 1032;

    public static bool Starts(ReadOnlySpan<byte> head) => head is [0x1f, 0x8b, ..];

    /// <summary>Reading the result throws <see cref="InvalidDataException"/> if it is damaged or cut short.</summary>
    public static Stream Decompress(Stream packed) => new GZipStream(new EndGuard(packed), CompressionMode.Decompress);

    public static void Compress(Stream target, Action<Stream> write)
    {
        using var packed = new GZipStream(target, CompressionLevel.Optimal, leaveOpen: true);
        write(packed);
    }

    public static InputException Damaged(string path, InvalidDataException error) =>
        new(path, "its gzip stream is truncated or corrupt", error);

    /// <summary>
    /// GZipStream takes the end of its input for the end of the data. So the input is followed by a little padding: a
    /// whole stream stops there, and only one that was cut short asks for more.
    /// </summary>
    private sealed class EndGuard(Stream inner) : Stream
    {
        private bool padded;

        public override bool CanRead => true;

        public override bool CanSeek => false;

        public override bool CanWrite => false;

        public override long Length => throw new NotSupportedException();

        public override long Position
        {
            get => throw new NotSupportedException();
            set => throw new NotSupportedException();
        }

        public override int Read(byte[] buffer, int offset, int count)
        {
            var read = inner.Read(buffer, offset, count);
            if (read > 0)
            {
                return read;
            }

            if (padded)
            {
                throw new InvalidDataException("The gzip stream ends early.");
            }

            padded = true;
            buffer[offset] = 0;
            return 1;
        }

        public override void Flush() { }

        public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

        public override void SetLength(long value) => throw new NotSupportedException();

        public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
    }
}
