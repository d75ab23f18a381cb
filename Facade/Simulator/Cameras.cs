using Grizli.Functional.Core;
using Grizli.Functional.Formats.Instruments;
using Specs = Grizli.Functional.Formats.Instruments.Known;

namespace Grizli.Functional;

// These cameras' parameters are round numbers near those of their handbooks. Their traces are the real ones.
public sealed partial record Camera
{
    /// <summary>Hubble's WFC3/UVIS: two chips, in electrons.</summary>
    public static Camera Wfc3Uvis { get; } =
        Ccd("wfc3-uvis", Specs.Wfc3Uvis.Spec, scale: 0.04) with
        {
            PsfFwhm = 0.07,
            ReadNoise = 3.2,
            Bands =
            [
                Filter("F606W", 4750, 7100, 1.15e-19, sky: 0.05),
                Filter("F300X", 2300, 3300, 1.4e-18, sky: 0.005),
            ],
            Grisms = [new("G280", "F606W", Sky: 0.06)],
        };

    /// <summary>Hubble's ACS/WFC: two chips, in electrons.</summary>
    public static Camera AcsWfc { get; } =
        Ccd("acs-wfc", Specs.AcsWfc.Spec, scale: 0.05) with
        {
            PsfFwhm = 0.09,
            ReadNoise = 4.5,
            Wheels = (band, grism) =>
                grism is null && band == "F814W"
                    ? [new("FILTER1", "CLEAR1L"), new("FILTER2", band)]
                    : [new("FILTER1", grism ?? band), new("FILTER2", "CLEAR2L")],
            Bands = [Hubble("F814W", 7050, 9500, sky: 0.08), Hubble("F606W", 4750, 7100, sky: 0.11)],
            Grisms = [new("G800L", "F814W", Sky: 0.15)],
        };

    /// <summary>JWST's NIRISS, in DN/s.</summary>
    public static Camera Niriss { get; } =
        Webb("niriss", Specs.Niriss.Spec, scale: 0.0656) with
        {
            PsfFwhm = 0.07,
            Gain = 1.6,
            Aperture = new("NIS_CEN", V2: -290.1, V3: -697.5, FastAxis: -2, SlowAxis: -1, "NIS"),
            Bands =
            [
                Filter("F090W", 7960, 10050, 1.3e-20, sky: 0.4),
                Filter("F115W", 10130, 12830, 6.3e-21, sky: 0.5),
                Filter("F150W", 13300, 16710, 3.3e-21, sky: 0.45),
                Filter("F200W", 17510, 22260, 1.6e-21, sky: 0.4),
            ],
            Grisms = [new("GR150C", "F150W", Sky: 0.4), new("GR150R", "F150W", Sky: 0.4)],
        };

    /// <summary>The long-wave channel of JWST's NIRCam, module A, in DN/s.</summary>
    public static Camera NircamA { get; } = Nircam("A");

    /// <summary>The long-wave channel of JWST's NIRCam, module B, in DN/s.</summary>
    public static Camera NircamB { get; } = Nircam("B");

    /// <summary>Roman's Wide Field Instrument: its first detector, unless <see cref="Detectors"/> names some.</summary>
    public static Camera Roman { get; } =
        new("roman", Specs.RomanWfi.Spec)
        {
            PixelScale = 0.11,
            PsfFwhm = 0.13,
            ReadNoise = 10,
            Dark = 0.005,
            Distortion = Slight,
            Has32BitFlags = false, // No flag is simulated, and its frames are large.
            Bands = [Filter("F158", 13800, 17740, 1e-20, sky: 0.3)],
            Grisms = [new("GRISM", "F158", Sky: 0.7), new("PRISM", "F158", Sky: 1.1)],
        };

    /// <summary>
    /// A slight distortion: about one pixel at 1000 pixels from the centre, and different in x and y.
    /// </summary>
    private static Sip Slight =>
        new(new(3, 3, [0, 0, 4e-7, 0, -1.1e-6, 0, 2e-7, 0, 0]), new(3, 3, [0, 0, -7e-7, 0, 3e-7, 0, 5e-7, 0, 0]));

    private static CameraBand Filter(string name, double low, double high, double photflam, double sky) =>
        new(new(name, low, high), photflam, sky);

    private static Camera Webb(string name, InstrumentSpec spec, double scale, string? detector = null) =>
        new(name, spec, detector)
        {
            PixelScale = scale,
            ReadNoise = 10,
            Dark = 0.03,
            Flaws = CameraFlaws.Webb,
            Distortion = Slight,
        };

    private static Camera Nircam(string module)
    {
        var camera = Webb($"nircam-{module.ToLowerInvariant()}", Specs.Nircam.Spec, scale: 0.063, $"NRC{module}LONG");
        WebbAperture aperture =
            module == "A"
                ? new("NRCA5_FULL", V2: 86.0, V3: -493.4, FastAxis: -1, SlowAxis: 2, "MEDIUM8")
                : new("NRCB5_FULL", V2: -89.4, V3: -491.4, FastAxis: 1, SlowAxis: -2, "MEDIUM8");
        return camera with
        {
            Aperture = aperture with { HasUnitGrismFlat = true },
            Flaws = CameraFlaws.Webb with { SkyRamp = 0.4 },
            PsfFwhm = 0.14,
            Gain = 1.8,
            Cards = [.. camera.Cards, new("MODULE", module), new("CHANNEL", "LONG")],
            Bands = [Filter("F356W", 31400, 39800, 1e-21, sky: 0.4), Filter("F444W", 38800, 49900, 6e-22, sky: 1.0)],
            Grisms = [new("GRISMR", "F444W", Sky: 0.8), new("GRISMC", "F444W", Sky: 0.8)],
        };
    }

    private static Camera Ccd(string name, InstrumentSpec spec, double scale) =>
        new(name, spec)
        {
            PixelScale = scale,
            Dark = 0.005,
            Distortion = Slight,
        };
}
