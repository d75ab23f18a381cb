using System.Text.RegularExpressions;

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
        var words = text.ToUpperInvariant()
            .Split([' ', '-', '_', '.', ',', ';', '+'], StringSplitOptions.RemoveEmptyEntries)
            .Where(word => word is not ("N/A" or "NONE") && !word.StartsWith("CLEAR", StringComparison.Ordinal))
            .ToArray();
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

    private static bool IsGrism(string word) => GrismName().IsMatch(word) || InstrumentTable.Grism(word) is not null;

    /// <summary>The usual form of a grism's name, for those that no instrument lists.</summary>
    [GeneratedRegex("^G[0-9]{3}L?$")]
    private static partial Regex GrismName();

    /// <summary>Matches a filter's name. Python grizli's mosaics add N for NIRISS and U for UVIS.</summary>
    [GeneratedRegex("^(?<band>F[0-9]{3,4}(?<width>W2|LP|[WMNX]|))(?<camera>[NU]?)$")]
    private static partial Regex BandName();
}
