using System.Globalization;
using System.Numerics;
using System.Text;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Reads cards from a header's lines (FITS 4.0, section 4), as leniently as real files need.</summary>
internal static class CardParser
{
    public const int Line = 80;

    private const int RecentBits = 12;

    /// <summary>
    /// A cache of keywords, indexed by a hash of their bytes. The same few hundred come in every header.
    /// </summary>
    private static readonly Spelling?[] Recent = new Spelling?[1 << RecentBits];

    public static bool IsCommentary(string keyword) => keyword is "" or "COMMENT" or "HISTORY";

    public static bool IsHierarch(ReadOnlySpan<byte> line) =>
        line.StartsWith("HIERARCH "u8) && line[..Line].Contains((byte)'=');

    public static string Keyword(ReadOnlySpan<byte> line)
    {
        if (IsHierarch(line))
        {
            return Encoding.Latin1.GetString(line[9..line.IndexOf((byte)'=')]).Trim();
        }

        var bytes = BitConverter.ToUInt64(line);
        ref var slot = ref Recent[(bytes * 0x9E3779B97F4A7C15) >> (64 - RecentBits)];
        return (
            slot is { } known && known.Bytes == bytes
                ? known
                : slot = new(bytes, Encoding.Latin1.GetString(line[..8]).Trim().ToUpperInvariant())
        ).Keyword;
    }

    /// <summary>The bytes that the first card takes, with its CONTINUE lines.</summary>
    public static int Length(ReadOnlySpan<byte> lines)
    {
        var length = Line;
        if (lines[Line..].StartsWith("CONTINUE"u8))
        {
            Parse(lines, out length);
        }

        return length;
    }

    /// <summary>The first card, and the bytes that it takes.</summary>
    public static FitsCard Parse(ReadOnlySpan<byte> lines, out int length)
    {
        var (value, comment) = Parse(lines, withComment: true, out length);
        return new FitsCard(Keyword(lines), value, comment);
    }

    /// <summary>The value of the first card.</summary>
    public static object? ValueOf(ReadOnlySpan<byte> lines) => Parse(lines, withComment: false, out _).Value;

    private static (object? Value, string? Comment) Parse(ReadOnlySpan<byte> lines, bool withComment, out int length)
    {
        length = Line;
        Span<char> text = stackalloc char[Line];
        Encoding.Latin1.GetChars(lines[..Line], text);
        var equals =
            IsHierarch(lines) ? text.IndexOf('=')
            : text[8] == '=' && !IsCommentary(Keyword(lines)) ? 8
            : -1;
        if (equals < 0)
        {
            return (text[8..].TrimEnd().ToString(), null);
        }

        var (value, comment) = Field(text[(equals + 1)..], withComment);
        if (value is not string part || !part.EndsWith('&'))
        {
            return (value, comment);
        }

        var whole = new StringBuilder();
        while (
            part.EndsWith('&')
            && lines[length..].StartsWith("CONTINUE"u8)
            && Field(Encoding.Latin1.GetString(lines.Slice(length + 8, Line - 8)), withComment)
                is (string next, var more)
        )
        {
            whole.Append(part.AsSpan()[..^1]);
            (part, comment) = (next, comment is null || more is null ? comment ?? more : $"{comment} {more}");
            length += Line;
        }

        return (whole.Append(part).ToString().TrimEnd(' '), comment);
    }

    private static (object? Value, string? Comment) Field(ReadOnlySpan<char> text, bool withComment)
    {
        text = Trimmed(text);
        var end = text.StartsWith('\'') ? ClosingQuote(text) : 0;
        var slash = text[end..].IndexOf('/') is var found and >= 0 ? end + found : text.Length;
        var comment = withComment && slash + 1 < text.Length ? text[(slash + 1)..].Trim().ToString() : null;
        return end > 0
            ? (text[1..end].TrimEnd(' ').ToString().Replace("''", "'", StringComparison.Ordinal), comment)
            : (Unquoted(Trimmed(text[..slash])), comment);
    }

    /// <summary>Trims white space, of which most of a card is runs of spaces.</summary>
    private static ReadOnlySpan<char> Trimmed(ReadOnlySpan<char> text) =>
        text.IndexOfAnyExcept(' ') is var first and >= 0
            ? text[first..(text.LastIndexOfAnyExcept(' ') + 1)].Trim()
            : [];

    /// <summary>
    /// Finds a string's closing quote: the first with only a comment after it, as some writers do not double inner
    /// quotes.
    /// </summary>
    private static int ClosingQuote(ReadOnlySpan<char> text)
    {
        var last = text.Length;
        for (var i = 1; i < text.Length; i++)
        {
            if (text[i..].StartsWith("''"))
            {
                i++;
            }
            else if (text[i] == '\'')
            {
                last = i;
                if (Trimmed(text[(i + 1)..]) is [] or ['/', ..])
                {
                    break;
                }
            }
        }

        return last;
    }

    private static object? Unquoted(ReadOnlySpan<char> text) =>
        text switch
        {
            [] => null,
            "T" => true,
            "F" => false,
            _ when long.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var whole) =>
                whole,
            _ when ulong.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out var large) =>
                large,
            _ when Numbers.TryParse(text, out var real) => real,
            ['(', .., ')']
                when text.IndexOf(',') is var comma and > 0
                    && Numbers.TryParse(text[1..comma], out var real)
                    && Numbers.TryParse(text[(comma + 1)..^1], out var imaginary) => new Complex(real, imaginary),
            _ => text.ToString(),
        };

    private sealed record Spelling(ulong Bytes, string Keyword);
}
