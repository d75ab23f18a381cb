using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Grizli.Functional.Formats.Roman;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional;

/// <summary>One dither of one visit: a grism exposure, and perhaps a direct one.</summary>
internal sealed record SimulatedDither(
    SimulationOptions Options,
    int VisitIndex,
    int Dither,
    CameraGrism Grism,
    CameraBand Band,
    GrismView[] Chips
)
{
    /// <summary>The MJD of the first exposure. Each visit has a day of its own.</summary>
    private const double FirstDay = 60000;

    /// <summary>The MJy/sr of one count a second in the band.</summary>
    public double Photmjsr =>
        1e-6
        * (AbSystem.zeroInJanskys * Band.Photflam / AbSystem.flux(PassbandModule.pivot(Band.Passband), 0))
        / Camera.PixelSteradians;

    public SimulatedVisit Visit => Options.Visits[VisitIndex];

    /// <summary>The camera as a direct image in this dither's band shows it.</summary>
    public DetectorModel Imager => ImageSimulation.inBand(Chips[0], Band.Passband, Camera.DetectorModel);

    private Camera Camera => Options.Camera;

    public static SimulatedDither[] Plan(SimulationOptions options, SkyPoint centre)
    {
        var (camera, calibration) = (options.Camera, options.Calibration ?? Calibration.FromEnvironment());
        Check.positive("the number of visits", options.Visits.Count);
        Check.notNegative("the read noise", camera.ReadNoise);
        Check.notNegative("the dark current", camera.Dark);
        return [.. options.Visits.SelectMany((_, v) => OfVisit(options, v, centre, calibration))];
    }

    /// <summary>The cards of a band, for an exposure or a mosaic.</summary>
    public static FitsCard[] Cards(SimulationOptions options, CameraBand band, string? grism, double seconds) =>
        [
            ProductFolder.Signature,
            new("INSTRUME", options.Camera.Instrument),
            .. options.Camera.Cards,
            .. options.Camera.Wheels(band.Name, grism),
            new(options.Camera.ExposureTimeKeyword, seconds),
            new("PHOTFLAM", band.Photflam),
            new("PHOTPLAM", PassbandModule.pivot(band.Passband)),
            new("SIMSEED", options.Seed, "seed of the simulation"),
        ];

    public string Name(bool isGrism) =>
        Options.MakesRateFiles ? new RateHeaders(this, isGrism).Name : Options.Root + Stem(isGrism);

    public string FileName(bool isGrism) =>
        Options.MakesAsdfFiles ? RomanHeaders.FileName(this, isGrism) : $"{Name(isGrism)}_{Camera.Suffix}.fits";

    public DateTime StartTime(bool isGrism) => RomanCards.MjdZero.AddDays(StartDay(isGrism));

    /// <summary>The exposure's place in the simulation, such as <c>01g02</c>.</summary>
    public string Stem(bool isGrism) =>
        FormattableString.Invariant($"{VisitIndex + 1:00}{(isGrism ? 'g' : 'd')}{Dither + 1:00}");

    /// <summary>The name of the random streams of a chip's noise.</summary>
    public string NoiseName(bool isGrism, int chip) =>
        FormattableString.Invariant($"{Stem(isGrism)} {chip + Camera.DetectorNumber}");

    /// <summary>The sources as this visit draws them: with their spikes, and their lines apart, if those are asked for.</summary>
    public SyntheticSource[] Drawn(SyntheticSource[] sources)
    {
        double[] spikes = Options.Has(SimulatedEffects.Spikes)
            ? [.. Camera.Flaws.Spikes.Select(angle => angle + Visit.Angle)]
            : [];
        return
        [
            .. sources
                .SelectMany(source =>
                    Options.Has(SimulatedEffects.LineMaps) ? SourceDetail.splitLines(Options.Seed, source) : [source]
                )
                .Select(source => SourceDetail.withSpikes(Camera.PsfFwhm, spikes, source)),
        ];
    }

    /// <summary>Makes the grism exposure or the direct one, and writes its file.</summary>
    public void Write(string path, Work work, SyntheticSource[] sources, bool isGrism)
    {
        var drawn = Drawn(sources);
        if (Options.MakesAsdfFiles)
        {
            var flaws = new ChipFlaws(this, 0, isGrism);
            var frame = Expose(work, drawn, flaws, isGrism, 0);
            Level2Writer.Write(path, RomanHeaders.Describe(this, isGrism, frame, flaws.StatedWcs));
        }
        else
        {
            Hdu[] extensions = [.. Chips.SelectMany((_, c) => Extensions(work, drawn, isGrism, c))];
            FitsFile.Write(path, [Primary(isGrism), .. extensions], overwrite: true);
        }
    }

    private double StartDay(bool isGrism) =>
        FirstDay
        + VisitIndex
        + (((Dither * (Visit.Seconds + Visit.DirectSeconds)) + (isGrism ? Visit.DirectSeconds : 0)) / 86400);

    private Hdu Primary(bool isGrism)
    {
        var seconds = Reading(isGrism).Seconds;
        FitsCard[] wheel = Visit.WheelPosition is { } position ? [new("FWCPOS", position)] : [];
        FitsHeader primary = new([
            .. Cards(Options, Band, isGrism ? Grism.Name : null, seconds),
            .. wheel,
            new("EXPSTART", StartDay(isGrism)),
            new("PA_V3", Visit.Angle),
            new("TARGNAME", Options.Root),
            new("ROOTNAME", Name(isGrism)),
        ]);
        return Hdu.Primary(Options.MakesRateFiles ? new RateHeaders(this, isGrism).Primary(primary, seconds) : primary);
    }

    private Readout Reading(bool isGrism) =>
        new(
            Camera.DetectorModel,
            isGrism ? Visit.Seconds : Visit.DirectSeconds,
            isGrism ? Grism.Sky : Band.Sky,
            Options.KeepSky || Options.MakesAsdfFiles,
            !Camera.Unit.EndsWith("/S", StringComparison.OrdinalIgnoreCase),
            Options.AddNoise ? Options.Seed : null
        );

    /// <summary>A visit's dithers. Each of Roman's detectors has its own, since it has files of its own.</summary>
    private static IEnumerable<SimulatedDither> OfVisit(
        SimulationOptions options,
        int index,
        SkyPoint centre,
        Calibration calibration
    )
    {
        var visit = options.Visits[index];
        Check.positive("the number of dithers", visit.Dithers.Count);
        Check.positive("the exposure time", visit.Seconds);
        Check.notNegative("the direct exposure time", visit.DirectSeconds);
        var grism = options.Camera.Grism(visit.Grism);
        var band = options.Camera.Band(visit.Band ?? grism.Band);
        var aim = CameraGeometry.offset(centre, visit.Offset.East, visit.Offset.North);
        GrismView View(Camera camera, GrismConf? given, CameraChip chip, PixelPoint step)
        {
            var mode = camera.Mode(band.Name, grism.Name, chip.Number);
            var optics = given?.Inner ?? grism.BuiltIn ?? GrismConf.ForMode(calibration, mode, band.Name).Inner;
            return new(
                CameraGeometry.wcs(aim, visit.Angle, step, camera.Geometry(chip)),
                PsfModels.Give(
                    Lit(optics),
                    calibration,
                    new(camera.Name, FitsHeader.Empty, mode, () => camera.PixelScale)
                ),
                grism.Turns ?? ConfigurationModule.opticalModel(optics)?.Value.QuarterTurns ?? mode.QuarterTurns,
                visit.WheelPosition.ToOption()
            );
        }

        var detectors = FocalPlane.Of(options.Camera, visit, calibration);
        return from step in visit.Dithers.Index()
            from detector in detectors
            select new SimulatedDither(
                options with
                {
                    Camera = detector.Camera,
                },
                index,
                step.Index,
                grism,
                band,
                [
                    .. detector.Camera.Chips.Select(chip =>
                        View(detector.Camera, detector.Configuration, chip, new(step.Item.X, step.Item.Y))
                    ),
                ]
            );
    }

    /// <summary>The configuration without the orders that have no sensitivity. Throws if no order has one.</summary>
    private static Configuration Lit(Configuration all)
    {
        if (Array.FindAll(all.Orders, order => order.Sensitivity.IsOk) is not [_, ..] orders)
        {
            throw new InputException(all.Name, all.Orders[0].Sensitivity.ErrorValue);
        }

        return new(all.Name, orders, all.PixelArea, all.Psf);
    }

    private SimulatedFrame Expose(Work work, SyntheticSource[] sources, ChipFlaws flaws, bool isGrism, int c)
    {
        var (view, reading) = (Chips[c], Reading(isGrism));
        var rates = isGrism
            ? ImageSimulation.grism(work, Camera.DetectorModel, view, sources)
            : ImageSimulation.direct(work, Imager, Band.Passband, Band.Photflam, view.Wcs, sources);
        return Options.Effects == SimulatedEffects.None
            ? new SimulatedFrame(
                ImageSimulation.read(work, reading, NoiseName(isGrism, c), rates),
                ImageSimulation.errors(reading, rates),
                new(rates.Rows, rates.Columns, new int[rates.Cells.Length])
            )
            : flaws.Read(work, reading, rates);
    }

    private Hdu[] Extensions(Work work, SyntheticSource[] sources, bool isGrism, int c)
    {
        var (view, flaws) = (Chips[c], new ChipFlaws(this, c, isGrism));
        var frame = Expose(work, sources, flaws, isGrism, c);
        var label = view.Configuration.Name;
        FitsCard[] named =
            isGrism && (Visit.Configuration?.Inner ?? Grism.BuiltIn) is not null
                ? [new("CONFFILE", File.Exists(label) ? Path.GetFullPath(label) : label)]
                : [];
        if (isGrism && ConfigurationModule.opticalModel(view.Configuration)?.Value is { } model)
        {
            named = [.. named, new("DETECTOR", model.Chip.DetectorName), new(ObservingMode.ScienceFrameKey, true)];
        }

        named = isGrism ? [.. named, .. PsfModels.Cards(view.Configuration)] : named;
        FitsCard[] chip = Options.MakesRateFiles ? [] : [new("CCDCHIP", Camera.Chips[c].Number)];
        FitsHeader Header(string name, params FitsCard[] more) =>
            new([new("EXTNAME", name), new("EXTVER", c + 1), .. chip, .. more]);
        FitsCard unit = new("BUNIT", Camera.Unit);
        var science = Options.MakesRateFiles
            ? Header("SCI", [unit, .. named, .. new RateHeaders(this, isGrism).Attitude(flaws.StatedWcs)])
            : WcsHeader.Write(flaws.StatedWcs, Header("SCI", [unit, .. named]));
        int[] shape = [frame.Science.Rows, frame.Science.Columns];
        Hdu[] planes =
        [
            frame.Science.ToHdu(science),
            frame.Errors.ToHdu(Header("ERR", unit)),
            Camera.Has32BitFlags
                ? Hdu.Image(Array.ConvertAll(frame.Flags.Cells, bits => (uint)bits), shape, Header("DQ"))
                : Hdu.Image(Array.ConvertAll(frame.Flags.Cells, bits => (short)bits), shape, Header("DQ")),
        ];
        if (!Options.MakesRateFiles)
        {
            return planes;
        }

        var (photons, reads) = FlawedReadout.variances(Reading(isGrism), frame.Errors);
        return [.. planes, photons.ToHdu(Header("VAR_POISSON")), reads.ToHdu(Header("VAR_RNOISE"))];
    }
}
