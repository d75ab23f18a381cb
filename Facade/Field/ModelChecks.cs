using Grizli.Functional.Core;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>The warnings about an exposure that follow from its model: see <see cref="ModelCards"/>.</summary>
internal static class ModelChecks
{
    /// <summary>
    /// The χ² per pixel above which a model is always poor. Bright stars and sources beyond the mosaic take a real
    /// WFC3/IR visit to 6.
    /// </summary>
    private const double PoorChi2 = 50;

    /// <summary>
    /// Above this χ² per pixel, a model is poor if it leaves over half of the χ² that the sources add to the noise.
    /// </summary>
    private const double NoticeableChi2 = 3;

    /// <summary>The share of an exposure's pixels that may lose weight to sources beyond the mosaic without a warning.</summary>
    private const double UsualUnknownShare = 0.3;

    public static IEnumerable<Warning> Of(FitsHeader header)
    {
        if (header.Label("EXPFLAG")?.ToUpperInvariant() is { } flag && ExposureFlag.IsDisturbed(flag))
        {
            yield return WarningModule.lostGuiding(
                $"its EXPFLAG is '{flag}', so it may have lost guiding; it is used all the same"
            );
        }

        if (ModelCards.Offset(header) is { IsLost: true })
        {
            yield return WarningModule.offsetNotFound(
                "the spectra of the brightest sources were not found near the model's, "
                    + "or are far fainter; check the WCS, the configuration and the mosaic's units"
            );
        }
        else if (OfOffset(header) is { } cause)
        {
            yield return WarningModule.grismOffset(cause);
        }

        if (ModelCards.UnknownShare(header) is > UsualUnknownShare and var share)
        {
            yield return WarningModule.unknownLight(
                Invariant(
                    $"{100 * share:F0}% of the pixels hold light that no known source explains, and lose weight; "
                ) + "give a wider mosaic, or check the mosaic's units and the sky"
            );
        }

        var (chi2, ofNothing) = ModelCards.Chi2(header);
        if (chi2 > PoorChi2 || (chi2 > NoticeableChi2 && chi2 - 1 > 0.5 * (ofNothing - 1)))
        {
            yield return WarningModule.poorModel(
                Invariant(
                    $"the model ends far above the noise, at chi2 = {chi2:G3} per pixel ({ofNothing:G3} with no model); "
                ) + "check the mosaic's units and WCS, the configuration, the sky and ERR"
            );
        }
    }

    /// <summary>
    /// Whether a warning comes from these checks, and so is outdated when a saved model is modelled again.
    /// </summary>
    public static bool Gives(FitWarning warning) =>
        warning.Name == WarningModule.grismOffset("").Name
        || warning.Name == WarningModule.offsetNotFound("").Name
        || warning.Name == WarningModule.poorModel("").Name;

    private static string? OfOffset(FitsHeader header)
    {
        if (ModelCards.Offset(header) is not { } offset)
        {
            return null;
        }

        // An offset of a fraction of a pixel is usual, and needs no warning once it is corrected.
        var moved = ModelCards.Moved(header);
        if (double.Hypot(moved.X, moved.Y) is > 0 and var distance)
        {
            return distance > 1
                ? $"the spectra were offset from the header's WCS by {new GrismOffset(offset)}, and it is moved to match"
                : null;
        }

        return ExposureOffsetModule.isSignificant(offset)
            ? $"the spectra are offset from the model by {new GrismOffset(offset)}; grizli model --apply-offsets mends that"
            : null;
    }
}
