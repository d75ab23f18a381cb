using System.Text;
using System.Text.Unicode;

namespace Grizli.Functional.Formats;

/// <summary>Text as editors and spreadsheets save it: UTF-8, UTF-16, UTF-32 or Windows-1252, and gzip of these.</summary>
internal static class TextFile
{
    /// <summary>The text without its byte-order mark. Line ends stay as they are.</summary>
    public static string ReadAllText(string path) => Decode(path, InputFile.ReadAllBytes(path));

    /// <summary>Writes UTF-8 with no byte-order mark and Unix line ends, whole or not at all.</summary>
    public static void Write(string path, Action<TextWriter> write, bool overwrite) =>
        AtomicFile.Write(
            path,
            stream =>
            {
                using var writer = new StreamWriter(stream, new UTF8Encoding(false), 1 << 16, leaveOpen: true)
                {
                    NewLine = "\n",
                };
                write(writer);
            },
            overwrite
        );

    public static string Decode(string path, byte[] bytes)
    {
        if (bytes.Length > Limits.TextBytes)
        {
            throw new InputException(path, "is too large to read as text (over 1 GB)");
        }

        var encoding = EncodingOf(bytes);
        var body = bytes.AsSpan(encoding.Preamble.Length);
        var text = encoding is UTF8Encoding ? DecodeNarrow(body) : encoding.GetString(body);

        // DOS programs end a file with Ctrl-Z.
        text = text.TrimEnd('\x1a');
        if (text.AsSpan().ContainsAnyInRange('\0', '\b'))
        {
            throw new InputException(path, "is binary, not text");
        }

        return text;
    }

    /// <summary>A service's reply, which may be in Windows-1252, for a parser of UTF-8 bytes.</summary>
    public static MemoryStream AsUtf8(byte[] bytes) =>
        new(Utf8.IsValid(bytes) ? bytes : Encoding.UTF8.GetBytes(DecodeWindows(bytes)));

    /// <summary>UTF-8 where the bytes are valid as that, and otherwise Windows-1252.</summary>
    public static string DecodeNarrow(ReadOnlySpan<byte> bytes) =>
        Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : DecodeWindows(bytes);

    /// <summary>The encoding that a byte-order mark names. Without a mark, its preamble is empty.</summary>
    private static Encoding EncodingOf(byte[] bytes)
    {
        Encoding unmarked = bytes switch
        {
            [not 0, 0, not 0, 0, ..] => new UnicodeEncoding(bigEndian: false, byteOrderMark: false),
            [0, not 0, 0, not 0, ..] => new UnicodeEncoding(bigEndian: true, byteOrderMark: false),
            _ => new UTF8Encoding(encoderShouldEmitUTF8Identifier: false),
        };
        using var reader = new StreamReader(new MemoryStream(bytes), unmarked, detectEncodingFromByteOrderMarks: true);
        reader.Peek();
        return reader.CurrentEncoding;
    }

    // A separate method, so that the code pages load only when they are needed.
    private static string DecodeWindows(ReadOnlySpan<byte> bytes) =>
        CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytes);
}
