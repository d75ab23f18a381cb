using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Products;
using static System.FormattableString;
using static Grizli.Functional.Formats.Asdf.AsdfWriter;

namespace Grizli.Functional.Formats.Roman;

/// <summary>Where an exposure stands in Roman's plan. Its execution plan, pass and segment are all 1.</summary>
internal sealed record ObservationNumbers(int Program, int Observation, int Visit, int Exposure)
{
    public string VisitId => Invariant($"{Program:00000}01001001{Observation:000}{Visit:000}");
}

/// <summary>One detector of one exposure, with a gain of 1, so that DN are electrons.</summary>
internal sealed record Level2Exposure(
    ObservationNumbers Numbers,
    Grid<float> Rates,
    Grid<float> Errors,
    Grid<int> Flags,
    Core.Wcs Wcs
)
{
    /// <summary>Such as WFI03.</summary>
    public required string Detector { get; init; }

    /// <summary>GRISM, PRISM or a filter.</summary>
    public required string Element { get; init; }

    public required DateTime Start { get; init; }

    public required double Seconds { get; init; }

    /// <summary>The position angle of the detector's +y axis, in degrees east of north.</summary>
    public required double Angle { get; init; }

    /// <summary>The MJy/sr of one electron a second, and a pixel's steradians. A spectrum has neither.</summary>
    public (double Brightness, double PixelArea)? Photometry { get; init; }
}

/// <summary>
/// Writes the part of Roman's <c>wfi_image</c> that a simulation knows. The ephemeris, the guide star, the reference
/// pixels and the like are left out, so Python's asdf opens the file, but roman_datamodels would not validate it.
/// </summary>
internal static class Level2Writer
{
    private const string ImageTag = "asdf://stsci.edu/datamodels/roman/tags/wfi_image-2.1.0";

    /// <summary>The angle from the telescope's V3 axis to a detector's +y axis, in degrees.</summary>
    private const double V3ToY = -60;

    public static void Write(string path, Level2Exposure exposure)
    {
        AsdfWriter file = new();
        int[] shape = [exposure.Rates.Rows, exposure.Rates.Columns];
        var image = Map(
            ("meta", Metadata(Path.GetFileName(path), exposure, file)),
            ("data", file.Array(exposure.Rates.Cells, "float32", shape)),
            ("err", file.Array(Array.ConvertAll(exposure.Errors.Cells, error => (Half)error), "float16", shape)),
            ("dq", file.Array(exposure.Flags.Cells, "uint32", shape))
        );
        file.Write(path, Map(("roman", Tagged(ImageTag, image))));
    }

    private static Node Metadata(string name, Level2Exposure exposure, AsdfWriter file)
    {
        var isSpectrum = exposure.Photometry is null;
        return Map(
            ("filename", name),
            ("model_type", "ImageModel"),
            ("telescope", "ROMAN"),
            ("calibration_software_name", ProductFolder.Creator),
            ("coordinates", Map(("reference_frame", "ICRS"))),
            (
                "instrument",
                Map(("name", "WFI"), ("detector", exposure.Detector), ("optical_element", exposure.Element))
            ),
            ("observation", Observation(exposure.Numbers)),
            (
                "exposure",
                Map(
                    ("type", isSpectrum ? "WFI_SPECTRAL" : "WFI_IMAGE"),
                    ("start_time", Time(exposure.Start)),
                    ("end_time", Time(exposure.Start.AddSeconds(exposure.Seconds))),
                    ("exposure_time", exposure.Seconds),
                    ("effective_exposure_time", exposure.Seconds)
                )
            ),
            (
                "photometry",
                Map(
                    ("conversion_megajanskys", exposure.Photometry?.Brightness),
                    ("conversion_megajanskys_uncertainty", isSpectrum ? null : 0.0),
                    ("pixel_area", exposure.Photometry?.PixelArea)
                )
            ),
            (
                "cal_step",
                Map(
                    ("assign_wcs", "COMPLETE"),
                    ("ramp_fit", "COMPLETE"),
                    ("flat_field", "COMPLETE"),
                    ("photom", isSpectrum ? "SKIPPED" : "COMPLETE")
                )
            ),
            ("wcsinfo", Attitude(exposure)),
            ("wcs", GwcsWriter.Tree(exposure.Wcs, file))
        );
    }

    private static Node Observation(ObservationNumbers numbers) =>
        Map(
            ("observation_id", Invariant($"{numbers.VisitId}01101{numbers.Exposure:0000}")),
            ("visit_id", numbers.VisitId),
            ("program", numbers.Program),
            ("execution_plan", 1),
            ("pass", 1),
            ("segment", 1),
            ("observation", numbers.Observation),
            ("visit", numbers.Visit),
            ("exposure", numbers.Exposure)
        );

    private static Node Attitude(Level2Exposure exposure) =>
        Map(
            ("aperture_name", $"{exposure.Detector}_FULL"),
            ("vparity", -1),
            ("v3yangle", V3ToY),
            ("ra_ref", exposure.Wcs.Terms.ReferenceSky.Ra),
            ("dec_ref", exposure.Wcs.Terms.ReferenceSky.Dec),
            ("roll_ref", exposure.Angle - V3ToY)
        );

    private static Node Time(DateTime time) =>
        Tagged("time/time-1.4.0", time.ToString("yyyy-MM-ddTHH:mm:ss.fff", CultureInfo.InvariantCulture));
}
