using System.Globalization;

namespace Grizli.Functional.Formats;

/// <summary>Numbers in files, read and written the same way in every locale.</summary>
internal static class Numbers
{
    private const int LongestRewritten = 128;

    /// <summary>Also takes Fortran's <c>1.5D+03</c> and <c>1.5-103</c>, a typographic minus, <c>nan</c> and <c>inf</c>.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out double value) =>
        double.TryParse(text, NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value)
        || TryParseUnusual(text.Trim(), out value);

    /// <summary>The shortest text that reads back as the same number, and as a real one: 3 gives <c>3.0</c>.</summary>
    public static string Format(double value) => AsReal(value.ToString(CultureInfo.InvariantCulture));

    public static string Format(float value) => AsReal(value.ToString(CultureInfo.InvariantCulture));

    private static string AsReal(string text) => text switch
    {
        "NaN" => "nan",
        "Infinity" => "inf",
        "-Infinity" => "-inf",
        _ when text.Contains('.') => text,
        _ => text.Insert(text.IndexOf('E') is var exponent and >= 0 ? exponent : text.Length, ".0"),
    };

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
            if (text[i] is '+' or '-' && i == text.Length - 4 && i > 2 && char.IsAsciiDigit(text[i - 1])
                && unsigned[1] == '.' && text[i + 1] is >= '1' and <= '3')
            {
                usual[length++] = 'E';
            }

            usual[length++] = text[i] switch { 'D' or 'd' => 'E', '−' => '-', var other => other };
        }

        return double.TryParse(usual[..length], NumberStyles.Float, NumberFormatInfo.InvariantInfo, out value);
    }
}
