using Grizli.Functional.Core;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Specs = Grizli.Functional.Formats.Instruments.Known;

namespace Grizli.Functional;

/// <summary>A camera for the simulator. Take a known one, and change what you need with <c>with</c>.</summary>
public sealed partial record Camera
{
    private const double SteradiansPerSquareArcsecond = Math.PI * Math.PI / (648000.0 * 648000.0);

    /// <summary>Takes the frame, the chips and the form of the files from an instrument's record.</summary>
    private Camera(string name, InstrumentSpec spec, string? detector = null)
    {
        Name = name;
        Instrument = spec.Instrume;
        (Rows, Columns) = spec.ChipSize ?? default;

        // Of two chips, the first in the files lies below the other.
        Chips = [.. spec.Chips.Select((number, i) => new CameraChip(number, (2 * i) + 1 - spec.Chips.Length))];
        Unit = spec.FileUnit;
        Suffix = spec.FileSuffix;
        Has32BitFlags = spec.Telescope.Has32BitFlags;
        ExposureTimeKeyword = spec.Telescope.ExposureTimeKeyword;
        Cards = [new("TELESCOP", spec.Telescope.Name), new("DETECTOR", detector ?? spec.Detectors.FirstOrDefault())];
        Flaws = spec.IsCcd ? CameraFlaws.Ccd : CameraFlaws.Infrared;
        Wheels = spec.WheelCards;
    }

    /// <summary>A small camera with no distortion, behind <see cref="GrismConf.Ideal"/>. It needs no calibration files.</summary>
    public static Camera Ideal { get; } =
        new("ideal", UnknownInstrument.Spec with { Instrume = "IDEAL" })
        {
            Rows = 300,
            Columns = 400,
            PixelScale = 0.128,
            PsfFwhm = 0.14,
            ReadNoise = 15,
            Dark = 0.05,
            Cards = [new("TELESCOP", "IDEAL")],
            Bands = [Hubble("F140W", 11950, 16000, sky: 1.0)],
            Grisms = [new("IDEAL", "F140W", Sky: 1.2) { BuiltIn = ConfigurationModule.ideal }],
        };

    /// <summary>Hubble's WFC3/IR, with the quadratic terms of its distortion.</summary>
    public static Camera Wfc3Ir { get; } =
        new("wfc3-ir", Specs.Wfc3Ir.Spec)
        {
            PixelScale = 0.128,
            PsfFwhm = 0.13,
            ReadNoise = 15,
            Dark = 0.05,
            Aspect = 1.119,
            Distortion = new(
                new(3, 3, [0, 0, 5.33e-8, 0, 2.441e-5, 0, -2.41e-7, 0, 0]),
                new(3, 3, [0, 0, 2.993e-5, 0, -1.71e-7, 0, 6.95e-6, 0, 0])
            ),
            Bands =
            [
                Hubble("F098M", 9050, 10700, sky: 0.45),
                Hubble("F105W", 9100, 12050, sky: 0.75),
                Hubble("F110W", 9100, 14100, sky: 1.3),
                Hubble("F125W", 11000, 14030, sky: 0.8),
                Hubble("F140W", 11950, 16000, sky: 1.0),
                Hubble("F160W", 13950, 16850, sky: 0.6),
            ],
            Grisms = [new("G141", "F140W", Sky: 1.0), new("G102", "F140W", Sky: 0.6)],
        };

    /// <summary>Every camera that the simulator knows.</summary>
    public static IReadOnlyList<Camera> Known => [Ideal, Wfc3Ir, Wfc3Uvis, AcsWfc, Niriss, NircamA, NircamB, Roman];

    /// <summary>The camera's name, as <c>grizli simulate --camera</c> takes it.</summary>
    public string Name { get; }

    /// <summary>The height of a chip.</summary>
    public int Rows { get; init; }

    /// <summary>The width of a chip.</summary>
    public int Columns { get; init; }

    /// <summary>The pixel scale in arcseconds: the square root of a pixel's area, at the centre of a chip.</summary>
    public double PixelScale { get; init; }

    /// <summary>The FWHM of the PSF's core, in arcseconds.</summary>
    public double PsfFwhm { get; init; }

    /// <summary>The read noise, in electrons per pixel per exposure.</summary>
    public double ReadNoise { get; init; }

    /// <summary>The dark current, in electrons per pixel per second.</summary>
    public double Dark { get; init; }

    /// <summary>
    /// For <see cref="Roman"/>: some of its detectors, 1 to 18, in their places in the focal plane. Each exposure of each
    /// is then a Level 2 ASDF file in a field's <c>RAW</c>, with the traces of the optical model.
    /// </summary>
    public IReadOnlyList<int> Detectors { get; init; } = [];

    /// <summary>Where one of <see cref="Detectors"/> lies from their middle, in arcseconds along x and y.</summary>
    internal PixelPoint Place { get; init; }

    /// <summary>Which of <see cref="Detectors"/> this is, or 0. It gives each its own random streams.</summary>
    internal int DetectorNumber { get; init; }

    internal double PixelSteradians => PixelScale * PixelScale * SteradiansPerSquareArcsecond;

    /// <summary>The value of INSTRUME.</summary>
    internal string Instrument { get; }

    /// <summary>A pixel's width over its height.</summary>
    internal double Aspect { get; init; } = 1;

    internal Sip Distortion { get; init; } = Sip.Zero;

    /// <summary>The chips, in the order of their extensions.</summary>
    internal IReadOnlyList<CameraChip> Chips { get; init; }

    /// <summary>The gain: electrons per count in the files.</summary>
    internal double Gain { get; init; } = 1;

    /// <summary>BUNIT. Without <c>/S</c> the files hold counts, not rates.</summary>
    internal string Unit { get; init; }

    /// <summary>The end of an exposure's name.</summary>
    internal string Suffix { get; init; }

    /// <summary>Whether DQ has 32 bits rather than 16.</summary>
    internal bool Has32BitFlags { get; init; }

    internal string ExposureTimeKeyword { get; }

    /// <summary>The cards that every primary header has.</summary>
    internal IReadOnlyList<FitsCard> Cards { get; init; }

    /// <summary>The cards that name a band, and a grism unless the exposure is direct.</summary>
    internal Func<string, string?, FitsCard[]> Wheels { get; init; }

    internal IReadOnlyList<CameraBand> Bands { get; init; } = [];

    /// <summary>The camera's grisms. The first is the default.</summary>
    internal IReadOnlyList<CameraGrism> Grisms { get; init; } = [];

    internal CameraFlaws Flaws { get; init; }

    /// <summary>Null unless the camera is one of JWST's.</summary>
    internal WebbAperture? Aperture { get; init; }

    /// <summary>The value of DETECTOR, or empty.</summary>
    internal string Detector => new FitsHeader(Cards).GetString("DETECTOR") ?? "";

    /// <summary>The amplifiers of a JWST frame: one for each 512 pixels of a line, so four for a whole detector.</summary>
    internal int Amplifiers => Math.Max(1, (Aperture is { ReadsRows: false } ? Rows : Columns) / 512);

    internal DetectorModel DetectorModel => new(ImageSimulation.psf(PsfFwhm), ReadNoise, Dark, Gain);

    /// <summary>The name and the frame.</summary>
    public override string ToString() =>
        FormattableString.Invariant($"{Name}: {Rows} rows × {Columns} columns of {PixelScale}″");

    /// <summary>The known camera that took an exposure, if there is one.</summary>
    internal static Camera? Of(Exposure exposure) =>
        Known.FirstOrDefault(camera =>
            camera.Instrument == exposure.Instrument && camera.Grisms.Any(grism => grism.Name == exposure.Grism)
        );

    /// <summary>The FWHM of an exposure's PSF in arcseconds: the one that is given, or else its camera's.</summary>
    internal static double PsfFwhmOf(Exposure exposure, double? given)
    {
        if ((given ?? Of(exposure)?.PsfFwhm) is not { } fwhm)
        {
            throw new ArgumentException(
                $"no PSF is known for {exposure.Instrument} {exposure.Grism}; give its width with --psf-fwhm"
            );
        }

        Check.positive("the FWHM of the PSF", fwhm);
        return fwhm;
    }

    internal ChipLayout Geometry(CameraChip chip) =>
        new(
            Rows,
            Columns,
            new(Place.X, Place.Y + (chip.Side * ((Rows / 2.0) + 20) * PixelScale)),
            PixelScale * Math.Sqrt(Aspect),
            PixelScale / Math.Sqrt(Aspect),
            Distortion
        );

    internal ObservingMode Mode(string band, string? grism, int chip) =>
        ObservingMode.FromHeaders(
            new FitsHeader([new("INSTRUME", Instrument), new("CCDCHIP", chip), .. Cards, .. Wheels(band, grism)])
        );

    internal CameraBand Band(string name) => Choose("band", Bands, band => band.Name, name);

    internal CameraGrism Grism(string? name) =>
        name is null ? Grisms[0] : Choose("grism", Grisms, grism => grism.Name, name);

    private static CameraBand Hubble(string name, double low, double high, double sky) =>
        new(new(name, low, high), Formats.Beams.Bands.Photflam(name)!.Value, sky);

    private T Choose<T>(string kind, IReadOnlyList<T> known, Func<T, string> nameOf, string name) =>
        known.FirstOrDefault(one => nameOf(one).Equals(name, StringComparison.OrdinalIgnoreCase))
        ?? throw new ArgumentException(
            $"the camera {Name} has no {kind} '{name}'; it has {string.Join(", ", known.Select(nameOf))}"
        );
}

/// <summary>CCDCHIP, and how far the chip lies above the camera's middle. Chips at −1 and 1 are 40 pixels apart, whatever their size.</summary>
internal sealed record CameraChip(int Number, double Side);

/// <summary>A filter, the f_λ of one count a second, and the sky in electrons a pixel and a second.</summary>
internal sealed record CameraBand(Passband Passband, double Photflam, double Sky)
{
    public string Name => Passband.Name;
}

/// <summary>A grism, the band that usually goes with it, and the sky through it in electrons a pixel and a second.</summary>
internal sealed record CameraGrism(string Name, string Band, double Sky)
{
    /// <summary>Quarter turns to use in place of <see cref="ObservingMode.QuarterTurns"/>.</summary>
    public int? Turns { get; init; }

    public Configuration? BuiltIn { get; init; }
}
