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

    public static string Decode(string path, ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length > Limits.TextBytes)
        {
            throw new InputException(path, "is too large to read as text (over 1 GB)");
        }

        var text = bytes switch
        {
            [0xEF, 0xBB, 0xBF, ..] => DecodeNarrow(bytes[3..]),
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32.GetString(bytes[4..]),
            [0xFF, 0xFE, ..] => Encoding.Unicode.GetString(bytes[2..]),
            [0xFE, 0xFF, ..] => Encoding.BigEndianUnicode.GetString(bytes[2..]),
            [not 0, 0, not 0, 0, ..] => Encoding.Unicode.GetString(bytes),
            [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode.GetString(bytes),
            _ => DecodeNarrow(bytes),
        };

        // DOS programs end a file with Ctrl-Z.
        text = text.TrimEnd('\x1a');
        return text.AsSpan().ContainsAnyInRange('\0', '\b')
            ? throw new InputException(path, "is binary, not text")
            : text;
    }

    /// <summary>UTF-8 where the bytes are valid as that, and otherwise Windows-1252.</summary>
    public static string DecodeNarrow(ReadOnlySpan<byte> bytes) =>
        Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : DecodeWindows(bytes);

    // On its own, so that the code pages load only when they are needed.
    private static string DecodeWindows(ReadOnlySpan<byte> bytes) =>
        CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytes);
}
