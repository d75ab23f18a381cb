using Grizli.Functional.Core;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Sky;
using static System.FormattableString;

namespace Grizli.Functional.Formats.Units;

/// <summary>
/// The f_λ of one unit of a direct image: from a BUNIT that is a flux, else PHOTFLAM, PHOTFNU or its Hubble filter.
/// </summary>
internal static class ImageZeroPoint
{
    /// <summary>
    /// The relative tolerance between two statements of one zero point, as a pivot wavelength may be rounded.
    /// </summary>
    private const double Agreement = 0.05;

    /// <summary>
    /// The wider tolerance for UVIS: in the ultraviolet, a file's PHOTFLAM and PHOTFNU may be those of different chips.
    /// </summary>
    private const double ChipAgreement = 0.3;

    /// <summary>
    /// An image's band, and the f_λ of one unit of its stored pixels, which is null if the header does not give it.
    /// </summary>
    /// <param name="header">The image's header, with the cards of the primary header that identify it.</param>
    /// <param name="path">Its file.</param>
    /// <param name="remarks">
    /// Receives warnings about cards that are not understood, or that contradict each other.
    /// </param>
    /// <exception cref="InputException">The header lacks a card that its unit needs.</exception>
    public static DirectImage Describe(FitsHeader header, string path, ICollection<Warning>? remarks = null)
    {
        if (LacksRomanZeroPoint(header))
        {
            throw new InputException(path, Roman.RomanCards.NoZeroPoint);
        }

        void Warn(string text) => remarks?.Add(WarningModule.unknownUnit($"{Path.GetFileName(path)}: {text}"));
        var calibrated = Interop.WithFileErrors(path, () =>
            PixelFlux(header, Warn) is { } flux
                ? WithFlux(header, flux, Warn)
                : WithCounts(WithPhotfnu(header, Warn), Warn)
        );
        return BeamHeaders.DirectImageOf(calibrated, Band(header), path);
    }

    /// <summary>Whether a header is that of a direct Level 2 exposure of Roman that has not been given its photometry.</summary>
    public static bool LacksRomanZeroPoint(FitsHeader header) =>
        ObservingMode.FromHeaders(header) is { IsScienceFrame: true, Grism: null }
        && !header.Contains("PHOTMJSR")
        && !header.Contains("PHOTFLAM");

    /// <summary>An image's band, and the f_λ of a unit count rate, whatever BUNIT says.</summary>
    public static DirectImage OfRates(FitsHeader header) =>
        BeamHeaders.DirectImageOf(WithPhotfnu(header, null), Band(header), null);

    /// <summary>A JWST <c>cal</c> file's header, with the PHOTFLAM of 1 DN/s in place of any other.</summary>
    public static FitsHeader WithPhotmjsr(FitsHeader header)
    {
        header = header.Without("PHOTFLAM").Without("PHOTFNU");
        if (header.GetDouble("PHOTMJSR") is not (> 0 and var brightness) || Pivot(header) is not { } pivot)
        {
            return header;
        }

        var area = StatedSteradians(header) ?? WcsSteradians(header);
        return With(header, FluxUnit.NewJanskys(1e6 * brightness * area), pivot);
    }

    private static string Band(FitsHeader header) => ObservingMode.FromHeaders(header).Band ?? "";

    /// <summary>
    /// The flux density of a pixel that holds 1. Null unless BUNIT is a flux density or a surface brightness.
    /// </summary>
    private static FluxUnit? PixelFlux(FitsHeader header, Action<string> warn)
    {
        if (CountRates.UnitOf(header)?.In("Jy/sr") is not { } brightness)
        {
            return ColumnUnits.Flux(header.Label("BUNIT")) is { IsAbMagnitude: false } flux ? flux : null;
        }

        var (stated, area) = (StatedSteradians(header), WcsSteradians(header));
        if (stated is { } outdated && !Agree(outdated, area, Agreement))
        {
            warn(Invariant($"PIXAR_SR is {outdated:G4}, but the pixels of its WCS have {area:G4} sr, which is used"));
            stated = null;
        }

        return FluxUnit.NewJanskys(brightness * (stated ?? area));
    }

    /// <summary>
    /// Sets the zero point from a BUNIT that is a flux. An image converted to Jy may still have the PHOTFLAM of its
    /// count rates.
    /// </summary>
    private static FitsHeader WithFlux(FitsHeader header, FluxUnit flux, Action<string> warn)
    {
        var (unit, stated) = (header.Label("BUNIT"), BeamHeaders.Calibrated(header, "PHOTFLAM"));
        if (Pivot(header) is not { } pivot)
        {
            if (stated is not null)
            {
                return header;
            }

            if (flux is not FluxUnit.PerAngstrom perAngstrom)
            {
                throw new ArgumentException(
                    $"its pixels are in {unit}, but it has no PHOTPLAM, and no filter that tells the wavelength"
                );
            }

            return header.With("PHOTFLAM", perAngstrom.flam);
        }

        var implied = FluxUnitModule.flamOfOne(flux, pivot);
        if (stated is { } photflam)
        {
            if (Agree(photflam, implied, Agreement))
            {
                return header.With("PHOTPLAM", pivot);
            }

            warn(Invariant($"PHOTFLAM is {photflam:G4}, but BUNIT '{unit}' gives {implied:G4}, which is used"));
        }

        return With(header, flux, pivot);
    }

    private static FitsHeader WithPhotfnu(FitsHeader header, Action<string>? warn)
    {
        if (header.Find("PHOTFNU")?.Value is not (double janskys and > 0) || Pivot(header) is not { } pivot)
        {
            return header;
        }

        var flux = FluxUnit.NewJanskys(janskys);
        if (BeamHeaders.Calibrated(header, "PHOTFLAM") is not { } photflam)
        {
            return With(header, flux, pivot);
        }

        if (FluxUnitModule.flamOfOne(flux, pivot) is var implied && !Agree(photflam, implied, ChipAgreement))
        {
            warn?.Invoke(
                Invariant($"PHOTFNU gives a PHOTFLAM of {implied:G4}, but its own is {photflam:G4}, which is used")
            );
        }

        return header;
    }

    /// <summary>A zero point is that of a count rate, so an image of total counts needs its exposure time.</summary>
    private static FitsHeader WithCounts(FitsHeader header, Action<string> warn)
    {
        var (text, unit) = (header.Label("BUNIT"), CountRates.UnitOf(header));
        if (
            PhysicalUnit.IsBlank(text)
            || CountRates.Rate(unit) == 1
            || (CountRates.AreTotals(header) && IsDrizzledToRates(header))
        )
        {
            return header;
        }

        var stated = BeamHeaders.Calibrated(header, "PHOTFLAM");
        if (!CountRates.AreTotals(header) && CountRates.Rate(unit) is null)
        {
            if (stated is null && CountRates.AreFluxes(header))
            {
                throw new ArgumentException(
                    $"BUNIT '{text}' is not a flux density for each pixel or each solid angle, and it has no PHOTFLAM"
                );
            }

            var assumed = stated is null ? "its pixels are taken as count rates" : "its PHOTFLAM is taken as it stands";
            warn($"BUNIT '{text}' is not understood, so {assumed}");
            return header;
        }

        if (unit?.In("count") is not null)
        {
            warn($"BUNIT '{text}' is taken to mean the total of the exposure, and not a rate");
        }

        var perRate = CountRates.PerRate(header, header.GetDouble("EXPTIME") ?? header.GetDouble("EFFEXPTM") ?? 0);
        return (stated ?? Bands.Photflam(Band(header))) is { } photflam
            ? header.With("PHOTFLAM", photflam / perRate)
            : header;
    }

    /// <summary>
    /// Whether drizzling left count rates despite BUNIT. MultiDrizzle, and the mosaics of release 0.2.0, keep the BUNIT
    /// of exposures that were in electrons.
    /// </summary>
    private static bool IsDrizzledToRates(FitsHeader header) =>
        "cps".Equals(header.Label("D001OUUN"), StringComparison.OrdinalIgnoreCase)
        || (
            header.Contains("ABZP")
            && header.Label("CREATOR")?.StartsWith(ProductFolder.Creator, StringComparison.Ordinal) == true
        );

    /// <summary>The pivot wavelength in Å: PHOTPLAM, or else the filter's.</summary>
    private static double? Pivot(FitsHeader header)
    {
        var (mode, band) = (ObservingMode.FromHeaders(header), Band(header));
        if ((BeamHeaders.Calibrated(header, "PHOTPLAM") ?? Bands.Photplam(band)) is { } known)
        {
            return known;
        }

        // Without a camera, a name may be in nanometres or in hundredths of a micron, unless it is one of JWST's.
        if (mode.Camera == CameraKind.Other)
        {
            return GrismRangeModule.passband(band) is null ? null : ImagingPhotom.Pivot(mode);
        }

        return mode.Spec.IsOptical ? Axe.ObjectList.Pivot(band) : ImagingPhotom.Pivot(mode);
    }

    private static double? StatedSteradians(FitsHeader header) =>
        header.GetDouble("PIXAR_SR") is > 0 and var area ? area : null;

    private static double WcsSteradians(FitsHeader header)
    {
        var arcsec = WcsModule.pixelScale(WcsHeader.Read(WcsHeader.WithoutTables(header)));
        return Math.Pow(double.DegreesToRadians(arcsec / 3600), 2);
    }

    private static FitsHeader With(FitsHeader header, FluxUnit flux, double pivot) =>
        header.With("PHOTFLAM", FluxUnitModule.flamOfOne(flux, pivot)).With("PHOTPLAM", pivot);

    private static bool Agree(double one, double other, double share) => Math.Abs((one / other) - 1) <= share;
}
