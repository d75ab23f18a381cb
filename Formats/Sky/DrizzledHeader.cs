using System.Text.RegularExpressions;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Sky;

/// <summary>Recognises the SIP cards that a resampled image has inherited from its exposures.</summary>
internal static partial class DrizzledHeader
{
    /// <summary>
    /// Whether the image was resampled, and still has SIP cards although its CTYPE does not name SIP.
    /// </summary>
    public static bool HasLeftoverSip(FitsHeader header, FitsFile? file) =>
        SipCards.AreIn(header) && !NamesSip(header) && !IsExposure(file) && Evidence(header, file) is not null;

    /// <summary>A warning about the SIP cards of a mosaic or a map; null if they are in order.</summary>
    /// <param name="header">The image's header.</param>
    /// <param name="file">Its file.</param>
    /// <param name="name">The file's name.</param>
    public static Warning? SipWarning(FitsHeader header, FitsFile file, string name)
    {
        if (!SipCards.AreIn(header) || IsExposure(file))
        {
            return null;
        }

        var evidence = Evidence(header, file);
        if (HasLeftoverSip(header, file))
        {
            return WarningModule.leftoverSip(
                $"{name}: its SIP cards are ignored, as it is drizzled ({evidence}) and its CTYPE has no -SIP"
            );
        }

        if ((NamesSip(header) && evidence is null) || !HeaderChecks.movesPixels(SipCards.Read(header)))
        {
            return null;
        }

        var doubt = evidence is null ? "its CTYPE has no -SIP" : $"it is drizzled ({evidence})";
        return WarningModule.leftoverSip(
            $"{name}: its SIP cards are applied, though {doubt}; delete them if the image has no distortion"
        );
    }

    public static bool NamesSip(FitsHeader header) =>
        header.Label("CTYPE1")?.EndsWith("-SIP", StringComparison.OrdinalIgnoreCase) == true;

    /// <summary>Whether a file has DQ flags (GDQ in a saved model). Resampled images have weights instead.</summary>
    private static bool IsExposure(FitsFile? file) => (file?.Find("DQ") ?? file?.Find("GDQ")) is not null;

    /// <summary>
    /// Finds a keyword that only resampling writes. DRIZCORR does not count: the input exposures have it too.
    /// </summary>
    private static string? Evidence(FitsHeader header, FitsFile? file) =>
        Evidence(header) ?? (file is null ? null : Evidence(file[0].Header));

    private static string? Evidence(FitsHeader header) =>
        header.Label("S_RESAMP") == "COMPLETE"
            ? "S_RESAMP"
            : header.FirstOrDefault(card => ResamplingKeyword().IsMatch(card.Keyword))?.Keyword;

    // Keywords written by AstroDrizzle, the JWST pipeline, Python grizli and SWarp.
    [GeneratedRegex(@"^(NDRIZ(IM)?|D\d{3}(VER|GEOM|DATA|OUDA|KERN|PIXF|SCAL)|DRIZ(KERN|PIXF)|PIXFRAC|RESAMPT[12])$")]
    private static partial Regex ResamplingKeyword();
}
