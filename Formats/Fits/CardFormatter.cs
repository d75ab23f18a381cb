using System.Buffers;
using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.RegularExpressions;
using static Grizli.Functional.Formats.Fits.CardParser;

namespace Grizli.Functional.Formats.Fits;

/// <summary>Lays a card out in lines of 80 printable ASCII characters, which no value can break out of.</summary>
internal static partial class CardFormatter
{
    private const string Continue = "CONTINUE  ";

    /// <summary>The column at which a value of the fixed format ends.</summary>
    private const int ValueEnd = 30;

    /// <summary>
    /// The longest keyword that leaves room on the line for <c>HIERARCH</c>, the equals sign and a short value.
    /// </summary>
    private const int LongestKeyword = 60;

    private static readonly SearchValues<char> Capitals = SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");

    public static bool IsStandard(string keyword)
    {
        foreach (var letter in keyword)
        {
            if (!char.IsAsciiLetterOrDigit(letter) && letter is not ('-' or '_'))
            {
                return false;
            }
        }

        return keyword.Length <= 8;
    }

    /// <summary>A keyword as cards hold it: without <c>HIERARCH</c>, and in capitals if it needs none.</summary>
    public static string Normal(string keyword)
    {
        if (keyword.Length <= 8 && !keyword.AsSpan().ContainsAnyExcept(Capitals))
        {
            return keyword;
        }

        var bare = (
            keyword.StartsWith("HIERARCH ", StringComparison.OrdinalIgnoreCase) ? keyword[9..] : keyword
        ).Trim();
        return IsStandard(bare) ? bare.ToUpperInvariant() : bare;
    }

    public static bool CanName(string keyword) =>
        Normal(keyword) is { Length: <= LongestKeyword } name and not ("END" or "CONTINUE" or "HIERARCH")
        && !name.Contains('=')
        && !name.AsSpan().ContainsAnyExceptInRange(' ', '~');

    public static byte[] Format(IEnumerable<FitsCard> cards)
    {
        var lines = new ArrayBufferWriter<byte>(
            Line * (cards.TryGetNonEnumeratedCount(out var count) ? count + 1 : 16)
        );
        foreach (var card in cards)
        {
            Write(card, lines);
        }

        return lines.WrittenSpan.ToArray();
    }

    /// <summary>Escapes characters that a header cannot hold, as in <c>\u00E9</c>.</summary>
    public static string Printable(string text) =>
        text.AsSpan().ContainsAnyExceptInRange(' ', '~')
            ? string.Concat(
                text.Select(letter => letter is >= ' ' and <= '~' ? letter.ToString() : $"\\u{(int)letter:X4}")
            )
            : text;

    /// <summary>Reverses the escapes of <see cref="Printable"/>. Control characters stay escaped.</summary>
    public static string Unescaped(string text) =>
        EscapedLetter()
            .Replace(text, match =>
                $"{(char)int.Parse(match.ValueSpan[2..], NumberStyles.HexNumber, CultureInfo.InvariantCulture)}"
            );

    [GeneratedRegex(@"\\u(?!00[0-9])[0-9A-F]{4}")]
    private static partial Regex EscapedLetter();

    private static string Literal(FitsCard card) =>
        card.Value switch
        {
            null => "",
            bool truth => truth ? "T" : "F",
            int whole => whole.ToString(CultureInfo.InvariantCulture),
            double real => double.IsFinite(real) ? Numbers.Format(real) : "",
            float real => float.IsFinite(real) ? Numbers.Format(real) : "",
            Complex z => Complex.IsFinite(z) ? $"({Numbers.Format(z.Real)}, {Numbers.Format(z.Imaginary)})" : "",
            IFormattable whole when whole is not Enum && whole.GetType().IsInteger() => whole.ToString(
                null,
                CultureInfo.InvariantCulture
            ),
            var other => throw new ArgumentException(
                $"{card.Keyword}: a FITS card cannot hold a {other.GetType().Name}"
            ),
        };

    private static void Write(FitsCard card, ArrayBufferWriter<byte> lines)
    {
        if (!CanName(card.Keyword))
        {
            throw new ArgumentException($"'{card.Keyword}' cannot be a FITS keyword");
        }

        var keyword = Normal(card.Keyword);
        if (IsCommentary(keyword))
        {
            WriteAll(
                Commentary(keyword, Convert.ToString(card.Value ?? card.Comment, CultureInfo.InvariantCulture) ?? ""),
                lines
            );
            return;
        }

        var (isStandard, comment) = (IsStandard(keyword), Printable(card.Comment ?? "").Trim());
        var line = Blank(lines);
        var end = isStandard
            ? Put("= ", line, Math.Max(8, Put(keyword, line, 0)))
            : Put($"HIERARCH {keyword} = ", line, 0);
        if (card.Value is string text)
        {
            var quoted = Printable(text).TrimEnd(' ').Replace("'", "''", StringComparison.Ordinal);
            if (end + quoted.Length + 2 > Line)
            {
                WriteAll(Continued(Encoding.ASCII.GetString(line[..end]), quoted, comment), lines);
                return;
            }

            // In the fixed format, a text has at least eight characters.
            end = Put(quoted, line, Put("'", line, end));
            end = Put("'", line, isStandard && quoted.Length > 0 ? Math.Max(end, 19) : end);
            end = comment.Length + 33 <= Line ? Math.Max(end, ValueEnd) : end;
        }
        else
        {
            var literal = Literal(card);
            if (end + literal.Length > Line)
            {
                throw new ArgumentException($"{keyword} and its value, {literal}, do not fit on a FITS card");
            }

            end = Put(literal, line, isStandard ? Math.Max(end, ValueEnd - literal.Length) : end);
        }

        if (comment.Length > 0)
        {
            Put(comment, line, Put(" / ", line, end));
        }

        lines.Advance(Line);
    }

    private static void WriteAll(IEnumerable<string> texts, ArrayBufferWriter<byte> lines)
    {
        foreach (var text in texts)
        {
            Put(text, Blank(lines), 0);
            lines.Advance(Line);
        }
    }

    /// <summary>The next line, filled with spaces.</summary>
    private static Span<byte> Blank(ArrayBufferWriter<byte> lines)
    {
        var line = lines.GetSpan(Line)[..Line];
        line.Fill((byte)' ');
        return line;
    }

    /// <summary>Writes as much of a printable text as fits from a column on, and returns the column after it.</summary>
    private static int Put(string text, Span<byte> line, int column)
    {
        Ascii.FromUtf16(text, line[column..], out var written);
        return column + written;
    }

    private static string Commented(string line, string comment) => comment.Length == 0 ? line : $"{line} / {comment}";

    private static IEnumerable<string> Commentary(string keyword, string text) =>
        text.ReplaceLineEndings("\n")
            .Split('\n')
            .SelectMany(line => Printable(line).Chunk(Line - 8).DefaultIfEmpty([]))
            .Select(part => $"{keyword, -8}{new string(part)}");

    /// <summary>The lines of a text that is too long for one. Its quotes are already doubled.</summary>
    private static IEnumerable<string> Continued(string start, string rest, string comment)
    {
        // The last line has the comment. A text that ends in '&' needs an empty part after it, to keep that.
        while (
            start != Continue
            || (rest.Length > 0 && (rest.EndsWith('&') || Commented($"{start}'{rest}'", comment).Length > Line))
        )
        {
            var take = Math.Min(rest.Length, Line - start.Length - 3);
            take -= rest.AsSpan(0, take).Count('\'') % 2;
            yield return $"{start}'{rest[..take]}&'";
            (start, rest) = (Continue, rest[take..]);
        }

        yield return Commented($"{start}'{rest}'", comment);
    }
}
