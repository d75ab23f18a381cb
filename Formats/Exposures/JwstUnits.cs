using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>The JWST pipeline's <c>cal</c> and <c>i2d</c> images, which are in MJy/sr and have no PHOTFLAM.</summary>
internal static class JwstUnits
{
    /// <summary>What an exposure's pixels are divided by to give DN/s; null unless they are in MJy/sr.</summary>
    public static double? PerRate(FitsHeader header, string path) => !IsSurfaceBrightness(header) ? null
        : header.GetDouble("PHOTMJSR") is > 0 and var scale ? scale
        : throw new InputException(path, "SCI is in MJy/sr, but there is no positive PHOTMJSR to give its count rates");

    /// <summary>An exposure's header, once its pixels are in DN/s.</summary>
    public static FitsHeader AsRates(FitsHeader header, string path) => PerRate(header, path) is { } scale ? Calibrated(header, scale).With("BUNIT", "DN/s") : header;

    /// <summary>A mosaic's header, with the f_λ of its own unit.</summary>
    public static FitsHeader AsStored(FitsHeader header) => IsSurfaceBrightness(header) && !header.Contains("PHOTFLAM") ? Calibrated(header, 1) : header;

    public static bool IsInJanskys(FitsHeader header) => Unit(header).Contains("JY", StringComparison.Ordinal);

    private static string Unit(FitsHeader header) => string.Concat((header.Label("BUNIT") ?? "").Where(letter => letter is not (' ' or '.' or '*' or '^'))).ToUpperInvariant();

    private static bool IsSurfaceBrightness(FitsHeader header) => Unit(header) is "MJY/SR" or "MJYSR-1";

    private static FitsHeader Calibrated(FitsHeader header, double surfaceBrightness) =>
        header.GetDouble("PIXAR_SR") is > 0 and var area && (header.GetDouble("PHOTPLAM") ?? ImagingPhotom.Pivot(ObservingMode.FromHeaders(header))) is > 1 and var pivot
            ? header.With("PHOTFLAM", FluxUnitModule.toFlam(FluxUnit.NewJanskys(1), pivot, 1e6 * surfaceBrightness * area, 0).Item1).With("PHOTPLAM", pivot)
            : header.Without("PHOTFLAM");
}
