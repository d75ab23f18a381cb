using System.Globalization;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Asdf;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Exposures;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Instruments.Known;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Roman;

/// <summary>Roman's metadata as FITS cards. Only an exposure's detector and an image's optical element must be there.</summary>
internal static class RomanCards
{
    /// <summary>The keyword that names the data model, as in JWST's files, and its value in an exposure.</summary>
    public const string ModelKey = "DATAMODL",
        ExposureModel = "ImageModel";

    /// <summary>The keywords that hold the state of romancal's steps, such as COMPLETE or SKIPPED.</summary>
    public const string RampFitKey = "S_RAMP",
        FlatKey = "S_FLAT",
        TweakregKey = "S_TWKREG";

    /// <summary>Why a direct exposure has no zero point.</summary>
    public const string NoZeroPoint =
        "it has no meta.photometry.conversion_megajanskys; run romancal's photom step on it";

    /// <summary>What romancal writes for a number that it does not know.</summary>
    private const double Unknown = -999999;

    private const double JulianDateOfMjdZero = 2400000.5;

    public static DateTime MjdZero { get; } = new(1858, 11, 17, 0, 0, 0, DateTimeKind.Utc);

    /// <summary>Whether a primary header is that of a Level 2 exposure, or of its preprocessed copy.</summary>
    public static bool IsExposure(FitsHeader primary) =>
        IsFromAsdf(primary) && primary.Label(ModelKey) == ExposureModel;

    public static bool IsFromAsdf(FitsHeader primary) =>
        primary.Label("TELESCOP") == Telescope.Roman.Name && primary.Contains(ModelKey);

    public static bool IsComplete(FitsHeader primary, string stepKey) => primary.Label(stepKey) == "COMPLETE";

    public static IEnumerable<FitsCard> Primary(AsdfNode meta, RomanProduct product)
    {
        var element = At(meta, "instrument.optical_element", "basic.optical_element")?.Text;
        if (element is null && product == RomanProduct.Exposure)
        {
            throw meta.Fault("meta.instrument.optical_element is missing");
        }

        FitsCard[] cards =
        [
            new("TELESCOP", Telescope.Roman.Name),
            new("INSTRUME", RomanWfi.Spec.Instrume),
            new("FILTER", element?.ToUpperInvariant()),
            .. product switch
            {
                RomanProduct.Exposure => Exposure(meta),
                RomanProduct.Mosaic => Mosaic(meta),
                _ => [new(ModelKey, "SegmentationMapModel")],
            },
        ];
        return cards.Where(card => card.Value is not null);
    }

    /// <summary>The unit of an image's pixels: its own if it is a quantity, as in older files, or else its product's.</summary>
    public static string Unit(AsdfNode data, AsdfNode meta, RomanProduct product)
    {
        if (data.Find("unit") is { } stated)
        {
            var unit = PhysicalUnit.Parse(stated.Text);
            return Array.Find(["DN/s", "ELECTRONS/S", "MJy/sr"], known => unit?.In(known) == 1)
                ?? throw stated.Fault($"the pixels are in '{stated.Text}'; only DN/s, electron/s and MJy/sr are read");
        }

        if (product == RomanProduct.Mosaic || At(meta, "cal_step.flux")?.Text == "COMPLETE")
        {
            return "MJy/sr";
        }

        // The detectors of our own simulator have a gain of 1.
        var software = meta.Find("calibration_software_name")?.Text;
        return software?.StartsWith(ProductFolder.Creator, StringComparison.Ordinal) == true ? "ELECTRONS/S" : "DN/s";
    }

    /// <summary>Adds the zero point, and an exposure's frame and sky, to a header that has its BUNIT and its WCS.</summary>
    public static FitsHeader WithPhotometry(FitsHeader science, FitsHeader primary, AsdfNode meta, RomanProduct product)
    {
        var isRate = CountRates.Rate(CountRates.UnitOf(science)) is not null;
        if (product == RomanProduct.Mosaic && !isRate)
        {
            return science;
        }

        var isExposure = product == RomanProduct.Exposure;
        var hasSky = At(meta, "background.subtracted")?.Text == "false";
        FitsCard[] cards =
        [
            new(ObservingMode.ScienceFrameKey, isExposure ? true : null, "spectra run along y"),
            new("MDRIZSKY", hasSky ? Number(meta, "background.level") : null, "the sky that romancal measured"),
            new("PHOTMJSR", Positive(meta, "photometry.conversion_megajanskys"), "MJy/sr for a unit count rate"),
            new(
                "PIXAR_SR",
                Positive(meta, "photometry.pixel_area", "photometry.pixelarea_steradians"),
                "sr in a pixel"
            ),
        ];
        science = science.Before(cards.Where(card => card.Value is not null));
        if (!isRate)
        {
            return science;
        }

        var calibrated = ImageZeroPoint.WithPhotmjsr(ExposureFile.Merge(science, primary));
        return science.Before(((string[])["PHOTFLAM", "PHOTPLAM"]).Select(calibrated.Find).OfType<FitsCard>());
    }

    private static FitsCard[] Exposure(AsdfNode meta)
    {
        var detector = At(meta, "instrument.detector") ?? throw meta.Fault("meta.instrument.detector is missing");
        var name = ObservingMode.Parse(RomanWfi.Spec.Instrume, "", detector.Text ?? "").Detector;
        if (!RomanWfi.Spec.Detectors.Contains(name))
        {
            throw detector.Fault($"the detector is '{detector.Text}', and not one of WFI01 to WFI18");
        }

        string? Text(string path) => At(meta, path)?.Text is { } text and not ("?" or "") ? text : null;
        return
        [
            new(ModelKey, ExposureModel),
            new("DETECTOR", name),
            new("EXP_TYPE", Text("exposure.type")),
            new("EXPTIME", Positive(meta, "exposure.exposure_time", "exposure.effective_exposure_time")),
            new("EFFEXPTM", Positive(meta, "exposure.effective_exposure_time")),
            new("EXPSTART", Mjd(At(meta, "exposure.start_time")), "MJD"),
            new("EXPEND", Mjd(At(meta, "exposure.end_time")), "MJD"),
            new("PROPOSID", Text("observation.program")),
            new("VISIT_ID", Text("observation.visit_id")),
            new("OBS_ID", Text("observation.observation_id") ?? Text("observation.obs_id")),
            new("PA_V3", Number(meta, "pointing.pa_v3", "wcsinfo.roll_ref")),
            new(RampFitKey, Text("cal_step.ramp_fit")),
            new(FlatKey, Text("cal_step.flat_field")),
            new(TweakregKey, Text("cal_step.tweakreg")),
            new(RecordedReferences.Keyword("gain"), Text("ref_file.gain")),
        ];
    }

    private static FitsCard[] Mosaic(AsdfNode meta) =>
        [
            new(ModelKey, "MosaicModel"),
            new("EXPTIME", Positive(meta, "coadd_info.exposure_time", "basic.mean_exposure_time")),
            new("EXPSTART", Mjd(At(meta, "coadd_info.time_first", "basic.time_first_mjd")), "MJD"),
        ];

    /// <summary>The node at the first of some paths, such as "exposure.type", that has one.</summary>
    private static AsdfNode? At(AsdfNode meta, params string[] paths) =>
        paths
            .Select(path => path.Split('.').Aggregate((AsdfNode?)meta, (node, key) => node?.Find(key)))
            .FirstOrDefault(node => node is not null);

    /// <summary>The first finite number at some paths. A quantity is taken to be in its schema's unit.</summary>
    private static double? Number(AsdfNode meta, params string[] paths) =>
        paths.Select(path => Number(At(meta, path))).FirstOrDefault(value => value is not null);

    private static double? Positive(AsdfNode meta, params string[] paths) =>
        paths.Select(path => Number(At(meta, path))).FirstOrDefault(value => value > 0);

    private static double? Number(AsdfNode? node)
    {
        node = node?.Find("value") ?? node;
        var value =
            node?.Tag == "core/ndarray" ? node.Real
            : Numbers.TryParse(node?.Text, out var plain) ? plain
            : Unknown;
        return double.IsFinite(value) && value != Unknown ? value : null;
    }

    /// <summary>A time as a modified Julian date. Its scale is ignored, as it only orders exposures and moves stars.</summary>
    private static double? Mjd(AsdfNode? time)
    {
        if (Number(time) is { } number)
        {
            return time!.Find("format")?.Text switch
            {
                null or "mjd" => number,
                "jd" => number - JulianDateOfMjdZero,
                "unix" => (DateTime.UnixEpoch - MjdZero).TotalDays + (number / TimeSpan.SecondsPerDay),
                _ => null,
            };
        }

        const DateTimeStyles Universal = DateTimeStyles.AssumeUniversal | DateTimeStyles.AdjustToUniversal;
        return DateTime.TryParse(
            (time?.Find("value") ?? time)?.Text,
            CultureInfo.InvariantCulture,
            Universal,
            out var date
        )
            ? (date - MjdZero).TotalDays
            : null;
    }
}
