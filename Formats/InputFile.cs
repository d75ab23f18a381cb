namespace Grizli.Functional.Formats;

/// <summary>Opens a user's file for reading, and says in plain words why it could not be.</summary>
internal static class InputFile
{
    public static FileStream Open(string path)
    {
        try
        {
            return new FileStream(
                path,
                FileMode.Open,
                FileAccess.Read,
                FileShare.ReadWrite | FileShare.Delete,
                bufferSize: 0
            );
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            var cause = error switch
            {
                _ when Directory.Exists(path) => "is a folder, not a file",
                FileNotFoundException or DirectoryNotFoundException or ArgumentException => "no such file",
                UnauthorizedAccessException => "no permission to read it",
                _ => $"cannot be read ({error.Message})",
            };
            throw new InputException(path, cause, error);
        }
    }

    /// <summary>The whole content, decompressed if it is gzip.</summary>
    public static byte[] ReadAllBytes(string path)
    {
        using var file = Open(path);
        var bytes = ReadToEnd(path, file);
        return Gzip.Starts(bytes) ? Decompress(path, bytes) : bytes;
    }

    private static byte[] Decompress(string path, byte[] packed)
    {
        try
        {
            using var plain = Gzip.Decompress(new MemoryStream(packed));
            return ReadToEnd(path, plain);
        }
        catch (InvalidDataException error)
        {
            throw Gzip.Damaged(path, error);
        }
    }

    private static byte[] ReadToEnd(string path, Stream stream)
    {
        try
        {
            using var copy = new MemoryStream(stream.CanSeek ? checked((int)stream.Length) : 0);

            // Not CopyTo: a GZipStream then drains its source, and so takes a whole file for one that was cut short.
            var buffer = new byte[1 << 16];
            while (stream.Read(buffer) is var count and > 0)
            {
                copy.Write(buffer, 0, count);
            }

            return copy.Length == copy.Capacity ? copy.GetBuffer() : copy.ToArray();
        }
        catch (Exception error) when (error is OverflowException or IOException)
        {
            var cause = error is OverflowException ? "it is over 2 GB" : error.Message;
            throw new InputException(path, $"cannot be read whole ({cause})", error);
        }
    }
}
