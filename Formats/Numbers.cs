using System.Globalization;

namespace Grizli.Functional.Formats;

/// <summary>Numbers in files, read and written the same way in every locale.</summary>
internal static class Numbers
{
    private const int LongestRewritten = 128;

    /// <summary>The powers of ten that a double holds exactly.</summary>
    private static readonly double[] Powers =
    [
        1,
        1e1,
        1e2,
        1e3,
        1e4,
        1e5,
        1e6,
        1e7,
        1e8,
        1e9,
        1e10,
        1e11,
        1e12,
        1e13,
        1e14,
        1e15,
        1e16,
        1e17,
        1e18,
        1e19,
        1e20,
        1e21,
        1e22,
    ];

    /// <summary>
    /// Parses a real number, including Fortran's <c>1.5D+03</c> and <c>1.5-103</c>, a typographic minus, <c>nan</c> and
    /// <c>inf</c>.
    /// </summary>
    public static bool TryParse(ReadOnlySpan<char> text, out double value) =>
        TryParseShort(text, out value)
        || double.TryParse(text, NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value)
        || TryParseUnusual(text.Trim(), out value);

    /// <summary>The shortest text that reads back as the same number, and as a real one: 3 gives <c>3.0</c>.</summary>
    public static string Format(double value) => AsReal(value.ToString(CultureInfo.InvariantCulture));

    public static string Format(float value) => AsReal(value.ToString(CultureInfo.InvariantCulture));

    private static string AsReal(string text) =>
        text switch
        {
            "NaN" => "nan",
            "Infinity" => "inf",
            "-Infinity" => "-inf",
            _ when text.Contains('.') => text,
            _ => text.Insert(text.IndexOf('E') is var exponent and >= 0 ? exponent : text.Length, ".0"),
        };

    /// <summary>
    /// Up to 15 digits and a power of ten are both exact, so one multiplication or division rounds correctly. That
    /// covers most numbers in tables, at several times the speed of the general parser.
    /// </summary>
    private static bool TryParseShort(ReadOnlySpan<char> text, out double value)
    {
        value = 0;
        long digits = 0;
        int count = 0,
            point = -1,
            exponent = 0,
            i = text is ['-' or '+', ..] ? 1 : 0;
        for (; i < text.Length; i++)
        {
            if ((uint)(text[i] - '0') <= 9)
            {
                digits = (10 * digits) + (text[i] - '0');
                count++;
            }
            else if (text[i] == '.' && point < 0)
            {
                point = count;
            }
            else
            {
                break;
            }
        }

        if (text[i..] is ['e' or 'E' or 'd' or 'D', '+' or '-', >= '0' and <= '9', >= '0' and <= '9'])
        {
            exponent = ((10 * (text[i + 2] - '0')) + text[i + 3] - '0') * (text[i + 1] == '-' ? -1 : 1);
            i += 4;
        }

        exponent -= point < 0 ? 0 : count - point;
        if (i < text.Length || count is 0 or > 15 || exponent is < -22 or > 22)
        {
            return false;
        }

        value = exponent < 0 ? digits / Powers[-exponent] : digits * Powers[exponent];
        value = text[0] == '-' ? -value : value;
        return true;
    }

    private static bool TryParseUnusual(ReadOnlySpan<char> text, out double value)
    {
        value = 0;
        if (text.IsEmpty || text.Length > LongestRewritten)
        {
            return false;
        }

        var unsigned = text[0] is '+' or '-' or '−' ? text[1..] : text;
        if (unsigned.Equals("inf", StringComparison.OrdinalIgnoreCase))
        {
            value = text[0] is '-' or '−' ? double.NegativeInfinity : double.PositiveInfinity;
            return true;
        }

        Span<char> usual = stackalloc char[LongestRewritten + 1];
        var length = 0;
        for (var i = 0; i < text.Length; i++)
        {
            // Fortran drops the letter from an exponent of three digits.
            if (
                text[i] is '+' or '-'
                && i == text.Length - 4
                && i > 2
                && char.IsAsciiDigit(text[i - 1])
                && unsigned[1] == '.'
                && text[i + 1] is >= '1' and <= '3'
            )
            {
                usual[length++] = 'E';
            }

            usual[length++] = text[i] switch
            {
                'D' or 'd' => 'E',
                '−' => '-',
                var other => other,
            };
        }

        return double.TryParse(usual[..length], NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value);
    }
}
