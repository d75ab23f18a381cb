using Grizli.Functional.Core;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Instruments;
using Grizli.Functional.Formats.Roman;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Formats.Units;

namespace Grizli.Functional.Formats.Exposures;

/// <summary>What the headers say of one chip of an exposure.</summary>
/// <param name="Path">Its file.</param>
/// <param name="Extension">The EXTVER of its SCI.</param>
/// <param name="Header">The cards of SCI, and those of the primary header that identify it. They describe count rates with the sky removed.</param>
/// <param name="Identity">The instrument and its grism. A direct exposure has its filter as both grism and band.</param>
/// <param name="Wcs">The chip's WCS, with the size of the frame.</param>
internal sealed record Chip(string Path, int Extension, FitsHeader Header, Exposure Identity, Wcs Wcs)
{
    /// <summary>
    /// For a subarray that is modelled within its detector, the detector's bounds in the file's pixels.
    /// </summary>
    public Window? Detector { get; init; }

    /// <summary>Warnings about what had to be assumed of the chip's units.</summary>
    public IReadOnlyList<Warning> Remarks { get; init; } = [];

    /// <summary>The flags that do not spoil a pixel.</summary>
    public int HarmlessFlags => ExposureFile.HarmlessFlags(Identity.Instrument, IsRomanLevel2);

    public bool IsRomanLevel2 { get; init; }

    public double? Wheel => Header.Find("FWCPOS")?.Value is double or long ? Header.GetDouble("FWCPOS") : null;
}

/// <summary>Reads calibrated exposures. All that depends on the instrument's files is settled here.</summary>
internal static class ExposureFile
{
    private static readonly string[] Inherited =
    [
        "TELESCOP",
        "INSTRUME",
        "DETECTOR",
        "FILTER",
        "FILTER1",
        "FILTER2",
        "PUPIL",
        "MODULE",
        "FWCPOS",
        "EXPTIME",
        "EFFEXPTM",
        "EXPSTART",
        "PHOTFLAM",
        "PHOTPLAM",
        "PA_V3",
        "TARGNAME",
        "ROOTNAME",
        "PROPOSID",
        "CONFFILE",
        "R_SPCWCS",
        "R_PHOTOM",
        "DFILTER",
        "BUNIT",
        "PHOTFNU",
        "PHOTMJSR",
        "PIXAR_SR",
        "D001OUUN",
        "EXPFLAG",
    ];

    /// <summary>The EXTVER of each SCI: two for ACS and UVIS.</summary>
    public static int[] Extensions(FitsFile file) =>
        [.. ChipHdus.Sciences(file).Select(hdu => (int)(hdu.Header.GetInteger("EXTVER") ?? 1)).Distinct()];

    /// <summary>Count rates with the sky removed, and the flags as they are stored.</summary>
    public static (Chip Chip, Frame Frame) Read(FitsFile file, int extension) => Interop.WithFileErrors(file.Path, () =>
        {
            var hdus = ChipHdus.Of(file, extension);
            var header = Merge(hdus.Science.Header, file[0].Header);
            var identity = Identify(header, Path.GetFileName(file.Path));
            if (header.Contains("SLTNAME") && header.Contains("SOURCEID"))
            {
                throw new InputException(
                    file.Path,
                    "it holds the cutouts of the JWST pipeline's extract_2d step, not a whole frame; use its rate file"
                );
            }

            Grid<float>? Optional(string name) => file.Find(name, hdus.Science.Version ?? "1")?.ReadGrid<float>();
            var (rates, errors) = hdus.ReadRates(header, CountRates.PerRate(header, identity.Seconds));
            var frame = FrameModule.create(rates, errors, hdus.ReadFlags());
            frame = new(frame.Rates, frame.Errors, frame.Flags, Optional("MED").ToOption(), Optional("BKG").ToOption());
            Warning[] doubts = [.. CountRates.Doubts(header, hdus.RequireError().Header, identity.Name)];
            header = CountRates.AsRates(header).With("MDRIZSKY", 0.0).With("EXPTIME", identity.Seconds);
            var wcs = WcsHeader.Read(hdus.Science.Header, file);
            return (
                new Chip(file.Path, extension, header, identity, wcs)
                {
                    Remarks = doubts,
                    IsRomanLevel2 = RomanCards.IsExposure(file[0].Header),
                },
                frame
            );
        });

    /// <summary>A chip to be modelled. A Level 2 spectrum of Roman still needs its gain, and may have its sky.</summary>
    public static (Chip Chip, Frame Frame) Read(FitsFile file, int extension, Calibration calibration)
    {
        var (chip, frame) = Read(file, extension);
        (chip, frame) = RomanGain.Apply(chip, frame, file[0].Header, calibration);
        return RomanSky.Subtract(chip, frame);
    }

    /// <summary>Refuses an exposure whose spectra cannot be modelled, such as a direct one.</summary>
    /// <param name="chip">The exposure.</param>
    /// <param name="isTrusted">
    /// Whether an unknown camera's filter may be a grism, as the caller has a configuration for it.
    /// </param>
    public static Chip RequireGrism(Chip chip, bool isTrusted) => Interop.WithFileErrors(chip.Path, () =>
        {
            var isKnownCamera = ObservingMode.FromHeaders(chip.Header).Camera != CameraKind.Other;
            if (chip.Identity.Grism.StartsWith('F') && (isKnownCamera || !isTrusted))
            {
                throw new ArgumentException($"not a grism exposure: its filter is {chip.Identity.Grism}");
            }

            if (ObservingMode.FromHeaders(chip.Header).Spec.ModuleConflict(chip.Header) is { } conflict)
            {
                throw new ArgumentException(conflict);
            }

            CountRates.RequireNoFluxes(chip.Header);
            return chip;
        });

    /// <summary>A direct exposure, as if it had been taken through a grism.</summary>
    public static Chip Through(string grism, Chip chip)
    {
        var header = chip.Header.With(InstrumentTable.ByInstrume(chip.Identity.Instrument).GrismKeyword, grism);
        return chip with { Header = header, Identity = Identify(header, chip.Identity.Name) };
    }

    /// <summary>The flags that do not spoil a pixel. JWST's DO_NOT_USE and SATURATED are not among them.</summary>
    /// <param name="instrument">INSTRUME.</param>
    /// <param name="isRomanLevel2">Only such a file has Roman's own bits. Its simulations in FITS may have any.</param>
    public static int HarmlessFlags(string instrument, bool isRomanLevel2) =>
        isRomanLevel2 ? (int)RomanQuality.Harmless : InstrumentTable.ByInstrume(instrument).HarmlessFlags;

    /// <summary>Makes a frame that was just read as it is modelled: harmless flags cleared, negative pixels flagged, and bad ones zero.</summary>
    public static Frame PrepareInPlace(
        Chip chip,
        Frame frame,
        int? harmless = null,
        double negativeLimit = FrameModule.NegativeLimit
    ) => FrameModule.prepareInPlace(harmless ?? chip.HarmlessFlags, negativeLimit, frame);

    /// <summary>Joins a chip to its grism's configuration: the one given, the one that it names, or the usual one.</summary>
    public static Pointing Point(
        Chip chip,
        Calibration calibration,
        string directBand,
        string? configurationPath,
        ICollection<Warning> remarks
    )
    {
        var (identity, header) = (chip.Identity, chip.Header);
        calibration = RecordedReferences.Recall(header, calibration, chip.Path);
        var found = FindConfiguration(chip, calibration, directBand, configurationPath);
        var file = calibration.Configuration(
            found.Path ?? throw new InputException(chip.Path, found.Failure),
            ObservingMode.FromHeaders(header).Detector
        );
        var match = new ConfigurationMatch(file, ObservingMode.FromHeaders(header), identity.Name, remarks);
        if (match.Refusal(header.Label("CONFFILE"), header) is { } refusal)
        {
            throw new InputException(chip.Path, refusal);
        }

        if (file.Configuration.Orders.All(order => order.Sensitivity.IsError))
        {
            throw new InputException(chip.Path, file.Configuration.Orders[0].Sensitivity.ErrorValue);
        }

        foreach (var remark in chip.Remarks.Append(found.Remark).OfType<Warning>())
        {
            remarks.Add(remark);
        }

        if (file.WantsPixelArea && calibration.PixelArea is null)
        {
            remarks.Add(
                WarningModule.noPixelArea(
                    $"models lack the pixel area, which is up to 5% from 1; looked for {string.Join(", ", calibration.PixelAreaPlaces)}; {calibration.Remedy(file.Mode.Camera)}"
                )
            );
        }

        var data = new PsfData(chip.Path, header, ObservingMode.FromHeaders(header), () =>
            WcsModule.pixelScale(chip.Wcs)
        );
        var configuration = PsfModels.Give(file.Configuration, calibration, data);
        return new Pointing(identity, chip.Wcs, configuration, match.Wheel(chip.Wheel).ToOption());
    }

    public static Exposure Identify(FitsHeader header, string name) =>
        ObservingMode
            .FromHeaders(header)
            .ToExposure(name, header.GetDouble("EXPTIME") ?? header.GetDouble("EFFEXPTM") ?? 0);

    /// <summary>Marks a chip of Roman as being in the science frame, if its configuration is the optical model.</summary>
    public static Chip WithFrameOf(Chip chip, Calibration calibration, string? configurationPath) =>
        ObservingMode.FromHeaders(chip.Header).Camera == CameraKind.Roman
        && FindConfiguration(chip, calibration, "", configurationPath).Path is { } path
        && OpticalModelFile.Is(path)
            ? chip with
            {
                Header = chip.Header.With(ObservingMode.ScienceFrameKey, true),
            }
            : chip;

    /// <summary>A chip in the frame of its traces, with JWST's distortion. <see cref="Turned(Chip, Frame)"/> gives its pixels.</summary>
    public static Chip Turned(Chip chip, FitsFile file, Calibration calibration)
    {
        var mode = ObservingMode.FromHeaders(chip.Header);
        chip = mode.Telescope.UsesJwstReferences ? chip with { Wcs = JwstWcs.Read(file, calibration) } : chip;
        if (Subarray.Detector(chip, file[0].Header) is { } whole)
        {
            chip = chip with
            {
                Detector = whole,
                Wcs = WcsModule.slice(whole, chip.Wcs),
                Header = chip.Header.Without("LTV1").Without("LTV2"),
            };
        }

        return mode.QuarterTurns != 0 ? chip with { Wcs = QuarterTurn.wcs(mode.QuarterTurns, chip.Wcs) } : chip;
    }

    public static Frame Turned(Chip chip, Frame frame) =>
        FrameModule.turn(
            ObservingMode.FromHeaders(chip.Header).QuarterTurns,
            chip.Detector is { } whole ? FrameModule.cut(whole, frame) : frame
        );

    /// <summary>An image on the file's pixels, in the frame of the chip's traces.</summary>
    public static Grid<float> Turned(Chip chip, Grid<float> image) =>
        QuarterTurn.grid(
            ObservingMode.FromHeaders(chip.Header).QuarterTurns,
            chip.Detector is { } whole ? Grid.cut(whole, image) : image
        );

    /// <summary>An image in the frame of the chip's traces, on the pixels of its file, which has these bounds.</summary>
    public static Grid<float> TurnedBack(Chip chip, Window bounds, Grid<float> image)
    {
        var upright = QuarterTurn.grid(-ObservingMode.FromHeaders(chip.Header).QuarterTurns, image);
        return chip.Detector is { } whole
            ? Grid.cut(WindowModule.move(-whole.Row, -whole.Column, bounds), upright)
            : upright;
    }

    /// <summary>An extension's cards, with those of the primary header that say what it is.</summary>
    public static FitsHeader Merge(FitsHeader extension, FitsHeader primary) =>
        extension.Before(Inherited.Where(key => !extension.Contains(key)).Select(primary.Find).OfType<FitsCard>());

    private static Found FindConfiguration(Chip chip, Calibration calibration, string directBand, string? given) =>
        given is not null ? new Found(given, [])
        : chip.Header.Label("CONFFILE") is { } named
            ? ConfigurationSearch.Named(calibration, named, chip.Identity.Instrument)
        : ConfigurationSearch.Usual(
            calibration,
            ObservingMode.FromHeaders(chip.Header),
            chip.Header.Label("DFILTER") ?? directBand
        );
}
