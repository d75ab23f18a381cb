using Grizli.Functional.Core;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>Checks a blotted direct image against its segments: for sky that is left, and for a map that misses it.</summary>
internal static class PictureWarnings
{
    /// <param name="picture">The direct image and the segments.</param>
    /// <param name="model">The sources that were cut from them.</param>
    /// <param name="mapName">The name of the segmentation map's file, or empty.</param>
    /// <param name="skies">The sky around those sources, if it has been measured already.</param>
    public static Warning[] Of(BlottedImage picture, FrameModel model, string mapName, LocalSky[]? skies = null)
    {
        skies ??= LocalSkyModule.measure(picture, model.Thumbnails);
        var image = model.Reference.DirectFile is { Length: > 0 } name ? name : "the direct image";
        var map = $"the segmentation map {mapName}".TrimEnd();
        List<Warning> warnings = [];
        if (MosaicSkyModule.find(skies)?.Value is { } sky)
        {
            warnings.Add(WarningModule.mosaicSky($"{image}: {Describe(sky)}; subtract its background first"));
        }

        if (SegmentAlignment.shift(skies) is { } shift)
        {
            var arcseconds = shift.Value * WcsModule.pixelScale(model.View.FrameWcs);
            warnings.Add(
                WarningModule.mapOffMosaic(
                    Invariant(
                        $"{map} lies {arcseconds:F2} arcsec or more off the sources of the mosaic {image}; check the WCS of both"
                    )
                )
            );
        }
        else if (SegmentAlignment.missesSources(picture, model.Thumbnails, skies))
        {
            warnings.Add(
                WarningModule.mapOffMosaic(
                    $"{map} does not lie on the sources of the mosaic {image}; it is of another field, or a WCS is wrong"
                )
            );
        }

        return [.. warnings];
    }

    /// <summary>The warning for a sky that was taken out of a mosaic, with its level as the mosaic stores it.</summary>
    public static Warning Subtracted(Mosaic mosaic, double level) =>
        WarningModule.mosaicSky(
            Invariant($"{mosaic.Name}: a sky of {level:G3} per pixel is left between the segments, and is subtracted")
        );

    private static string Describe(MosaicSky sky)
    {
        var cause =
            sky.IsConstant ? "sky is left between the segments"
            : sky.IsCrowded ? "sky seems to be left in it, but the segments leave too few pixels to be sure"
            : "the sky between the segments varies from source to source";
        return sky.FluxError is > 0 and < 10
            ? Invariant($"{cause}, which changes the flux of a typical source by {100 * sky.FluxError:F0}%")
            : cause;
    }
}
