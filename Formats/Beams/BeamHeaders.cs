using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Microsoft.FSharp.Core;

namespace Grizli.Functional.Formats.Beams;

/// <summary>Header values that only a beam's output products need. An error in them never stops a fit.</summary>
internal static class BeamHeaders
{
    public const int LongestFootprint = 2001;

    private const string FootprintKey = "MEDFOOT";

    /// <summary>Gives a beam its WCS, the facts of its direct image, and the cards themselves.</summary>
    public static Beam Attach(FitsHeader direct, FitsHeader grism, string? directFile, Beam beam)
    {
        var cards = new BeamCards(direct.Lines.ToArray(), grism.Lines.ToArray());
        var sky = new Lazy<FSharpOption<BeamSky>?>(() => ReadSky(cards).ToOption());
        return BeamModule.withLazySky(
            sky,
            BeamModule.withDirectImage(Describe(direct, directFile), BeamModule.withCards(cards, beam))
        );
    }

    public static DirectImage Describe(FitsHeader direct, string? file) =>
        DirectImageOf(direct, Bands.Name(direct.Label("FILTER")), file);

    public static DirectImage DirectImageOf(FitsHeader header, string band, string? file) =>
        new(
            Path.GetFileName(file) ?? "",
            band,
            (Calibrated(header, "PHOTFLAM") ?? Bands.Photflam(band)).ToOption(),
            (Calibrated(header, "PHOTPLAM") ?? Bands.Photplam(band)).ToOption()
        );

    /// <summary>Gives a beam the footprint of the running median that was subtracted from it, if any.</summary>
    public static Beam WithMedianFootprint(FitsHeader grism, Beam beam) =>
        beam.Median is null
            ? beam
            : BeamModule.withMedianFootprint(
                grism.Label(FootprintKey) switch
                {
                    null => RunningMedian.footprint(
                        (int)grism.Size("MEDSIZE", RunningMedian.UsualSize, int.MaxValue),
                        (int)grism.Size("MEDCLIP", RunningMedian.UsualHole, int.MaxValue)
                    ),
                    { Length: <= LongestFootprint } digits
                        when digits.Contains('1', StringComparison.Ordinal) && digits.Trim('0', '1') == "" =>
                    [
                        .. digits.Select(digit => digit == '1'),
                    ],
                    _ => throw new InputException(
                        grism.Path,
                        $"{FootprintKey} must be up to {LongestFootprint} digits, 0 or 1, and not all 0"
                    ),
                },
                beam
            );

    /// <summary>
    /// Records a running median's footprint as a length and a central hole, or else as a string of 0s and 1s.
    /// </summary>
    public static FitsHeader WithMedianCards(FitsHeader grism, int size, int hole, IReadOnlyList<bool>? footprint)
    {
        grism = grism
            .With("MEDSIZE", footprint?.Count ?? size, "length of the running median")
            .With("MEDCLIP", footprint is null ? hole : 0, "half-width of its hole");
        return footprint is null
            ? grism.Without(FootprintKey)
            : grism.With(FootprintKey, string.Concat(footprint.Select(counts => counts ? '1' : '0')));
    }

    public static FitsHeader Direct(this BeamCards cards) => new(cards.DirectCards, "a beam's direct image");

    public static FitsHeader Grism(this BeamCards cards) => new(cards.GrismCards, "a beam's grism image");

    /// <summary>
    /// A positive calibration value such as PHOTFLAM, or null. Python grizli writes 1 for an unknown value.
    /// </summary>
    public static double? Calibrated(FitsHeader header, string key) =>
        header.Find(key)?.Value switch
        {
            double real and > 0 and not 1 => real,
            long whole and > 1 => whole,
            _ => null,
        };

    /// <summary>The pixel of a beam's image in arcseconds; null without a WCS.</summary>
    public static double? PixelScale(FitsHeader header) =>
        ReadWcs(header) is { } wcs ? WcsModule.pixelScale(wcs) : null;

    private static BeamSky? ReadSky(BeamCards cards) =>
        ReadWcs(cards.Direct()) is { } direct && ReadWcs(cards.Grism()) is { } grism ? new(direct, grism) : null;

    private static Wcs? ReadWcs(FitsHeader header)
    {
        try
        {
            return WcsHeader.Read(WcsHeader.WithoutTables(header));
        }
        catch (InputException)
        {
            return null;
        }
    }
}
