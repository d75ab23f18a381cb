using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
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

    public SimulatedVisit Visit => Options.Visits[VisitIndex];

    private Camera Camera => Options.Camera;

    public static SimulatedDither[] Plan(SimulationOptions options, SkyPoint centre)
    {
        var (camera, calibration) = (options.Camera, options.Calibration ?? Calibration.FromEnvironment());
        Check.positive("the number of visits", options.Visits.Count);
        Check.notNegative("the read noise", camera.ReadNoise);
        Check.notNegative("the dark current", camera.Dark);
        return
        [
            .. options.Visits.SelectMany(
                (visit, v) =>
                {
                    Check.positive("the number of dithers", visit.Dithers.Count);
                    Check.positive("the exposure time", visit.Seconds);
                    Check.notNegative("the direct exposure time", visit.DirectSeconds);
                    var grism = camera.Grism(visit.Grism);
                    var band = camera.Band(visit.Band ?? grism.Band);
                    var aim = CameraGeometry.offset(centre, visit.Offset.East, visit.Offset.North);
                    return visit.Dithers.Select(
                        (step, d) =>
                            new SimulatedDither(
                                options,
                                v,
                                d,
                                grism,
                                band,
                                [
                                    .. camera.Chips.Select(chip =>
                                    {
                                        var mode = camera.Mode(band.Name, grism.Name, chip.Number);
                                        var optics = visit.Configuration?.Inner
                                            ?? grism.BuiltIn
                                            ?? GrismConf.ForMode(calibration, mode, band.Name).Inner;
                                        return new GrismView(
                                            CameraGeometry.wcs(
                                                aim,
                                                visit.Angle,
                                                new(step.X, step.Y),
                                                camera.Geometry(chip)
                                            ),
                                            Lit(optics),
                                            grism.Turns
                                                ?? ConfigurationModule.opticalModel(optics)?.Value.QuarterTurns
                                                ?? mode.QuarterTurns,
                                            visit.WheelPosition.ToOption()
                                        );
                                    }),
                                ]
                            )
                    );
                }
            ),
        ];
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

    public string FileName(bool isGrism) => $"{Name(isGrism)}_{Camera.Suffix}.fits";

    /// <summary>The exposure's place in the simulation, such as <c>01g02</c>.</summary>
    public string Stem(bool isGrism) =>
        FormattableString.Invariant($"{VisitIndex + 1:00}{(isGrism ? 'g' : 'd')}{Dither + 1:00}");

    /// <summary>The name of the random streams of a chip's noise.</summary>
    public string NoiseName(bool isGrism, int chip) => FormattableString.Invariant($"{Stem(isGrism)} {chip}");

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

    public Hdu[] Expose(Work work, SyntheticSource[] sources, bool isGrism)
    {
        var (seconds, sky) = isGrism ? (Visit.Seconds, Grism.Sky) : (Visit.DirectSeconds, Band.Sky);
        var start =
            FirstDay
            + VisitIndex
            + (((Dither * (Visit.Seconds + Visit.DirectSeconds)) + (isGrism ? Visit.DirectSeconds : 0)) / 86400);
        FitsCard[] wheel = Visit.WheelPosition is { } position ? [new("FWCPOS", position)] : [];
        FitsHeader primary = new([
            .. Cards(Options, Band, isGrism ? Grism.Name : null, seconds),
            .. wheel,
            new("EXPSTART", start),
            new("PA_V3", Visit.Angle),
            new("TARGNAME", Options.Root),
            new("ROOTNAME", Name(isGrism)),
        ]);
        var reading = new Readout(
            Camera.DetectorModel,
            seconds,
            sky,
            Options.KeepSky,
            !Camera.Unit.EndsWith("/S", StringComparison.OrdinalIgnoreCase),
            Options.AddNoise ? Options.Seed : null
        );
        var drawn = Drawn(sources);
        return
        [
            Hdu.Primary(Options.MakesRateFiles ? new RateHeaders(this, isGrism).Primary(primary, seconds) : primary),
            .. Chips.SelectMany((_, c) => Extensions(work, drawn, reading, isGrism, c)),
        ];
    }

    /// <summary>The configuration without the orders that have no sensitivity. Throws if no order has one.</summary>
    private static Configuration Lit(Configuration all)
    {
        if (Array.FindAll(all.Orders, order => order.Sensitivity.IsOk) is not [_, ..] orders)
        {
            throw new InputException(all.Name, all.Orders[0].Sensitivity.ErrorValue);
        }

        return new(all.Name, orders, all.PixelArea);
    }

    private Hdu[] Extensions(Work work, SyntheticSource[] sources, Readout reading, bool isGrism, int c)
    {
        var (view, flaws) = (Chips[c], new ChipFlaws(this, c, isGrism));
        var rates = isGrism
            ? ImageSimulation.grism(work, Camera.DetectorModel, view, sources)
            : ImageSimulation.direct(work, Camera.DetectorModel, Band.Passband, Band.Photflam, view.Wcs, sources);
        var frame =
            Options.Effects == SimulatedEffects.None
                ? new SimulatedFrame(
                    ImageSimulation.read(work, reading, NoiseName(isGrism, c), rates),
                    ImageSimulation.errors(reading, rates),
                    new(rates.Rows, rates.Columns, new int[rates.Cells.Length])
                )
                : flaws.Read(work, reading, rates);
        var label = view.Configuration.Name;
        FitsCard[] named =
            isGrism && (Visit.Configuration?.Inner ?? Grism.BuiltIn) is not null
                ? [new("CONFFILE", File.Exists(label) ? Path.GetFullPath(label) : label)]
                : [];
        if (isGrism && ConfigurationModule.opticalModel(view.Configuration)?.Value is { } model)
        {
            named = [.. named, new("DETECTOR", model.Chip.DetectorName), new(ObservingMode.ScienceFrameKey, true)];
        }

        FitsCard[] chip = Options.MakesRateFiles ? [] : [new("CCDCHIP", Camera.Chips[c].Number)];
        FitsHeader Header(string name, params FitsCard[] more) =>
            new([new("EXTNAME", name), new("EXTVER", c + 1), .. chip, .. more]);
        FitsCard unit = new("BUNIT", Camera.Unit);
        var science = Options.MakesRateFiles
            ? Header("SCI", [unit, .. named, .. new RateHeaders(this, isGrism).Attitude(flaws.StatedWcs)])
            : WcsHeader.Write(flaws.StatedWcs, Header("SCI", [unit, .. named]));
        int[] shape = [rates.Rows, rates.Columns];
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

        var (photons, reads) = FlawedReadout.variances(reading, frame.Errors);
        return [.. planes, photons.ToHdu(Header("VAR_POISSON")), reads.ToHdu(Header("VAR_RNOISE"))];
    }
}
