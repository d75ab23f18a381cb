using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Beams;

/// <summary>The WCS that takes a beam's pixels to wavelength and to height above the trace.</summary>
internal static partial class SpectralCards
{
    private const string Name = "BeamLinear2D";

    /// <summary>The linear part, as the primary WCS or under an alternate's letter.</summary>
    public static FitsCard[] Linear(SpectralAxes axes, string key = "") =>
        [
            new($"WCSNAME{key}", Name),
            new($"CTYPE1{key}", "WAVE"),
            new($"CUNIT1{key}", "Angstrom"),
            new($"CNAME1{key}", "Wave-Angstrom"),
            new($"CTYPE2{key}", "LINEAR"),
            new($"CNAME2{key}", "Trace"),
            new($"CRPIX1{key}", axes.Origin.X + 1),
            new($"CRPIX2{key}", axes.Origin.Y + 1),
            new($"CRVAL1{key}", axes.Wave),
            new($"CRVAL2{key}", axes.Height),
            new($"CD1_1{key}", axes.Dispersion),
            new($"CD1_2{key}", 0.0),
            new($"CD2_1{key}", axes.Tilt),
            new($"CD2_2{key}", 1.0),
        ];

    /// <summary>The spectral WCS, with the curvature as SIP terms.</summary>
    public static FitsCard[] Curved(SpectralAxes axes) =>
        [
            .. Linear(axes)[1..],
            new("A_ORDER", 2),
            new("A_2_0", axes.WaveBend),
            new("B_ORDER", 2),
            new("B_2_0", axes.HeightBend),
        ];

    /// <summary>Adds the linear part as an alternate WCS: in the place of an earlier one, or under the first free letter.</summary>
    public static FitsHeader Onto(FitsHeader header, SpectralAxes axes)
    {
        var letters = Enumerable.Range('A', 26).Select(letter => $"{(char)letter}").ToArray();
        var key = Array.Find(letters, letter => header.Label($"WCSNAME{letter}") == Name)
            ?? Array.Find(letters, letter =>
                !header.Contains($"WCSNAME{letter}") && !header.Contains($"CRPIX1{letter}")
            );
        return key is null
            ? header
            : header
                .Keep(keyword => !(keyword.EndsWith(key, StringComparison.Ordinal) && Alternate().IsMatch(keyword)))
                .Before(Linear(axes, key));
    }

    [GeneratedRegex(
        @"^(WCSNAME|WCSAXES|L(ON|AT)POLE|(CTYPE|CUNIT|CNAME|CRPIX|CRVAL|CDELT)[12]|(CD|PC)[12]_[12])[A-Z]$"
    )]
    private static partial Regex Alternate();
}
