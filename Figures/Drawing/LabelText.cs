using System.Globalization;
using System.Text.RegularExpressions;

namespace Grizli.Functional.Figures.Drawing;

/// <summary>Numbers and names as a journal prints them.</summary>
internal static partial class LabelText
{
    private static readonly Dictionary<string, string> Hydrogen = new(StringComparer.Ordinal)
    {
        ["Lya"] = "Lyα",
        ["Ha"] = "Hα",
        ["Hb"] = "Hβ",
        ["Hg"] = "Hγ",
        ["Hd"] = "Hδ",
        ["H7"] = "Hε",
    };

    // Ions whose lines in the optical and the infrared are forbidden.
    private static readonly string[] Forbidden = ["O", "N", "S", "Ne", "Ar"];

    public static string Number(double value, string format = "0.######") =>
        value.ToString(format, CultureInfo.InvariantCulture).Replace('-', '−');

    /// <summary>Tick values with their labels, all with the fewest decimals that show every value exactly.</summary>
    public static IEnumerable<(double At, string? Text)> Ticks(double[] values)
    {
        var size = values.Select(Math.Abs).DefaultIfEmpty().Max();
        var decimals = Enumerable
            .Range(0, 12)
            .FirstOrDefault(
                digits => values.All(value => Math.Abs(Math.Round(value, digits) - value) <= 1e-10 * size),
                12
            );
        return values.Select(value => (value, (string?)Number(value, $"F{decimals}")));
    }

    /// <summary>A power of ten as text, such as 10⁻¹⁹.</summary>
    public static string PowerOfTen(int exponent) =>
        "10"
        + string.Concat(
            exponent
                .ToString(CultureInfo.InvariantCulture)
                .Select(digit => digit == '-' ? '⁻' : "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit - '0'])
        );

    /// <summary>A value and its error as text, such as (14.3 ± 0.9) × 10⁻¹⁷.</summary>
    public static string Measure(double value, double error)
    {
        var exponent = (int)Math.Floor(Math.Log10(2.5 * error));
        return $"({Number(value / Math.Pow(10, exponent), "0.0")} ± {Number(error / Math.Pow(10, exponent), "0.0")}) × {PowerOfTen(exponent)}";
    }

    /// <summary>
    /// A line's printed name, such as "[O III]" for "OIII", and "Hα+[N II]" for "Ha+NII". Any other name is kept.
    /// </summary>
    public static string Line(string name) => string.Join('+', name.Split('+').Select(Single));

    private static string Single(string name)
    {
        if (Series().Match(name) is { Success: true } series)
        {
            return series.Groups[1].Value + "αβγδ"["ABGD".IndexOf(series.Groups[2].Value, StringComparison.Ordinal)];
        }

        if (Ion().Match(name == "NeVI-3426" ? "NeV" : name) is not { Success: true } ion)
        {
            return Hydrogen.GetValueOrDefault(name, name);
        }

        var (element, wave) = (ion.Groups[1].Value, ion.Groups[3].Value);
        var plain = $"{element} {ion.Groups[2].Value}";
        var isUltraviolet = wave.Length == 4 && wave[0] == '1' && element != "He";
        var text =
            isUltraviolet ? (plain is "C IV" or "N V" ? plain : plain + "]")
            : Forbidden.Contains(element) ? $"[{plain}]"
            : plain;
        return name is "OIII-4363" or "OII-7325" ? $"{text} {wave}" : text;
    }

    [GeneratedRegex("^(Pa|Br|Pf)([ABGD])$")]
    private static partial Regex Series();

    [GeneratedRegex(@"^([A-Z][a-z]?)([IV]+)(?:-(\d+))?$")]
    private static partial Regex Ion();
}
