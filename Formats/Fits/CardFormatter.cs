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

    public static byte[] Format(FitsCard card)
    {
        if (!CanName(card.Keyword))
        {
            throw new ArgumentException($"'{card.Keyword}' cannot be a FITS keyword");
        }

        var keyword = Normal(card.Keyword);
        var start = IsStandard(keyword) ? $"{keyword, -8}= " : $"HIERARCH {keyword} = ";
        var comment = Printable(card.Comment ?? "").Trim();
        IEnumerable<string> lines = card.Value switch
        {
            _ when IsCommentary(keyword) => Commentary(
                keyword,
                Convert.ToString(card.Value ?? card.Comment, CultureInfo.InvariantCulture) ?? ""
            ),
            string text => Text(start, Printable(text).TrimEnd(' '), comment),
            _ => [Single(keyword, start, Literal(card), comment)],
        };
        return Encoding.ASCII.GetBytes(string.Concat(lines.Select(line => line.PadRight(Line)[..Line])));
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

    private static string Single(string keyword, string start, string literal, string comment)
    {
        if (start.Length + literal.Length > Line)
        {
            throw new ArgumentException($"{keyword} and its value, {literal}, do not fit on a FITS card");
        }

        return Commented(start + (IsStandard(keyword) ? literal.PadLeft(20) : literal), comment);
    }

    private static string Commented(string line, string comment) => comment.Length == 0 ? line : $"{line} / {comment}";

    private static IEnumerable<string> Commentary(string keyword, string text) =>
        text.ReplaceLineEndings("\n")
            .Split('\n')
            .SelectMany(line => Printable(line).Chunk(Line - 8).DefaultIfEmpty([]))
            .Select(part => $"{keyword, -8}{new string(part)}");

    private static IEnumerable<string> Text(string start, string text, string comment)
    {
        var rest = text.Replace("'", "''", StringComparison.Ordinal);
        if (start.Length + rest.Length + 2 <= Line)
        {
            var padded = rest.Length > 0 && start.Length == 10 ? rest.PadRight(8) : rest;
            var line = $"{start}'{padded}'";
            yield return Commented(comment.Length + 33 <= Line ? line.PadRight(30) : line, comment);
            yield break;
        }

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
