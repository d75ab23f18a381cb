using System.Text.RegularExpressions;

namespace Grizli.Functional.Formats.Instruments;

/// <summary>The optical elements that a text names, in whichever wheel each sits.</summary>
/// <param name="Grism">In its usual spelling.</param>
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
        var grism = Array.Find(words, GrismName().IsMatch) switch
        {
            "GRISM0" => "GRISMR",
            "GRISM90" => "GRISMC",
            var name => name,
        };
        var band = words
            .Select(word => BandName().Match(word))
            .Where(match => match.Success)
            .MinBy(match => Array.IndexOf(NarrowestFirst, match.Groups["width"].Value));
        var implied = (grism, band?.Groups["camera"].Value) switch
        {
            ("G102" or "G141", _) => CameraKind.Wfc3Ir,
            ("G280", _) or (null, "U") => CameraKind.Wfc3Uvis,
            ("G800L", _) => CameraKind.AcsWfc,
            ("GR150C" or "GR150R", _) or (null, "N") => CameraKind.Niriss,
            ("GRISMR" or "GRISMC", _) => CameraKind.Nircam,
            ("G150", _) => CameraKind.Roman,
            _ => CameraKind.Other,
        };
        return new(
            grism,
            band?.Groups["band"].Value,
            implied,
            Array.Find(words, word => !GrismName().IsMatch(word) && !BandName().IsMatch(word))
        );
    }

    [GeneratedRegex("^(G[0-9]{3}L?|GR150[RC]|GRISM([RC]|0|90)?|PRISM)$")]
    private static partial Regex GrismName();

    /// <summary>Python grizli's mosaics add N for NIRISS and U for UVIS.</summary>
    [GeneratedRegex("^(?<band>F[0-9]{3,4}(?<width>W2|LP|[WMNX]|))(?<camera>[NU]?)$")]
    private static partial Regex BandName();
}
