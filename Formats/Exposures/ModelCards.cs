using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>
/// What modelling found out about an exposure, as cards of its header. They go with it into its saved model and its
/// beams. Offsets count from the exposure's own WCS, however often it has been moved since.
/// </summary>
internal static class ModelCards
{
    public static FitsHeader WithOffset(FitsHeader header, ExposureOffset offset)
    {
        var moved = Moved(header);
        header = WithNumber(header, "OFFSETX", moved.X + offset.Along.Offset, "Spectra less header, pixels along them");
        header = WithNumber(header, "OFFSETXE", offset.Along.OffsetError, "Its error");
        header = WithNumber(header, "OFFSETY", moved.Y + offset.Across.Offset, "Spectra less header, pixels across");
        header = WithNumber(header, "OFFSETYE", offset.Across.OffsetError, "Its error");
        return header
            .With("OFFSETN", offset.SpectrumCount, "Spectra that the offset rests on")
            .With("OFFSLOST", offset.IsLost, "Whether the spectra were not found");
    }

    /// <summary>The exposure's recorded offset; null if it was never measured.</summary>
    public static ExposureOffset? Offset(FitsHeader header)
    {
        if (header.GetInteger("OFFSETN") is not { } count)
        {
            return null;
        }

        AxisOffset Axis(string key) =>
            new(header.GetDouble(key) ?? double.NaN, header.GetDouble(key + "E") ?? double.NaN);
        return new(Axis("OFFSETX"), Axis("OFFSETY"), (int)count, header.GetBoolean("OFFSLOST") ?? false);
    }

    /// <summary>Notes a further move of the WCS.</summary>
    public static FitsHeader WithMove(FitsHeader header, PixelPoint move) =>
        header
            .With("MOVEDX", Moved(header).X + move.X, "Pixels by which the WCS was moved along x")
            .With("MOVEDY", Moved(header).Y + move.Y, "and along y");

    public static PixelPoint Moved(FitsHeader header) =>
        new(header.GetDouble("MOVEDX") ?? 0, header.GetDouble("MOVEDY") ?? 0);

    public static FitsHeader WithChi2(FitsHeader header, double ofModel, double ofNothing)
    {
        header = WithNumber(header, "CHI2PIX", ofModel, "Chi2 per pixel of the model");
        return WithNumber(header, "CHI2PIX0", ofNothing, "and with no model");
    }

    /// <summary>χ² per pixel with the model and without. NaN if it was not measured.</summary>
    public static (double OfModel, double OfNothing) Chi2(FitsHeader header) =>
        (header.GetDouble("CHI2PIX") ?? double.NaN, header.GetDouble("CHI2PIX0") ?? double.NaN);

    public static FitsHeader WithUnknownShare(FitsHeader header, double share) =>
        header.With("UNKNOWNF", share, "Share of pixels lit from beyond the mosaic");

    /// <summary>The share of the pixels that lost weight to sources beyond the mosaic.</summary>
    public static double UnknownShare(FitsHeader header) => header.GetDouble("UNKNOWNF") ?? 0;

    private static FitsHeader WithNumber(FitsHeader header, string key, double value, string comment) =>
        double.IsFinite(value) ? header.With(key, value, comment) : header.Without(key);
}
