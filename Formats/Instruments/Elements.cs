using System.Text.RegularExpressions;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Instruments;

/// <summary>The optical elements that a text names, in whichever wheel each sits.</summary>
/// <param name="Grism">The grism, in its usual spelling.</param>
/// <param name="Band">The narrowest filter, where two are crossed.</param>
/// <param name="Implied">The camera that alone has these names, if any.</param>
/// <param name="Unknown">The first name that is no grism, no filter and no open position.</param>
internal sealed partial record Elements(string? Grism, string? Band, CameraKind Implied, string? Unknown)
{
    private static readonly string[] NarrowestFirst = ["N", "M", "W", "", "X", "LP", "W2"];

    public static Elements Parse(string text)
    {
        var words = Words(text);
        var spelling = Array.Find(words, IsGrism);
        var grism = InstrumentTable.Grism(spelling)?.Name ?? spelling;
        var band = words
            .Select(word => BandName().Match(word))
            .Where(match => match.Success)
            .MinBy(match => Array.IndexOf(NarrowestFirst, match.Groups["width"].Value));
        var letter = band?.Groups["camera"].Value;
        var implied = Array.Find(InstrumentTable.All, spec =>
            grism is null
                ? letter is not null && spec.FilterLetter == letter
                : spec.Grism(grism) is { HasGenericName: false }
        );
        return new(
            grism,
            band?.Groups["band"].Value,
            implied?.Kind ?? CameraKind.Other,
            Array.Find(words, word => !IsGrism(word) && !BandName().IsMatch(word))
        );
    }

    /// <summary>
    /// Every element that a text names, in one order and spelling. Two settings of the wheels are the same if these
    /// are equal: F335M with CLEAR is not F335M with MASKRND, though their bands are.
    /// </summary>
    public static string Setting(string text) =>
        string.Join(
            ' ',
            Words(text)
                .Select(word =>
                    InstrumentTable.Grism(word)?.Name
                    ?? (BandName().Match(word) is { Success: true } band ? band.Groups["band"].Value : word)
                )
                .Distinct()
                .Order(StringComparer.Ordinal)
        );

    /// <summary>The names in a JWST exposure's two wheels.</summary>
    public static string Wheels(FitsHeader primary) => $"{primary.Label("FILTER")} {primary.Label("PUPIL")}";

    /// <summary>The setting of the direct image that goes with an exposure: its own, without any grism.</summary>
    public static string ImagingSetting(string text) =>
        Setting(string.Join(' ', Words(text).Where(word => !IsGrism(word))));

    private static string[] Words(string text) =>
        [
            .. text.ToUpperInvariant()
                .Split([' ', '-', '_', '.', ',', ';', '+'], StringSplitOptions.RemoveEmptyEntries)
                .Where(word =>
                    word is not ("N/A" or "NONE" or "ANY") && !word.StartsWith("CLEAR", StringComparison.Ordinal)
                ),
        ];

    private static bool IsGrism(string word) => GrismName().IsMatch(word) || InstrumentTable.Grism(word) is not null;

    /// <summary>The usual form of a grism's name, for those that no instrument lists.</summary>
    [GeneratedRegex("^G[0-9]{3}L?$")]
    private static partial Regex GrismName();

    /// <summary>Matches a filter's name. Python grizli's mosaics add N for NIRISS and U for UVIS.</summary>
    [GeneratedRegex("^(?<band>F[0-9]{3,4}(?<width>W2|LP|[WMNX]|))(?<camera>[NU]?)$")]
    private static partial Regex BandName();
}
