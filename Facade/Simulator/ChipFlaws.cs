using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using static System.FormattableString;

namespace Grizli.Functional;

/// <summary>The <see cref="SimulatedEffects"/> on one chip of one exposure.</summary>
internal sealed class ChipFlaws(SimulatedDither dither, int chip, bool isGrism)
{
    /// <summary>The width of JWST's rim of reference pixels.</summary>
    private const int ReferenceRim = 4;

    private SimulationOptions Options => dither.Options;

    private Camera Camera => Options.Camera;

    private int Stream => chip + Camera.DetectorNumber;

    private Window Frame => WindowModule.ofSize(Camera.Rows, Camera.Columns);

    /// <summary>The flat field, which depends on the detector and the band alone.</summary>
    public SimulatedFlat Flat
    {
        get
        {
            var random = OfDetector($"flat {dither.Band.Name}");
            return (Options.Has(SimulatedEffects.Flat), Options.MakesRateFiles) switch
            {
                (true, true) => Illumination.flat(Frame, random),
                (true, false) => Illumination.residualFlat(Frame, random),

                // Preprocessing takes a flat of all ones for a placeholder, so a clean rate file has a slight one.
                (false, true) => Illumination.exactFlat(Illumination.ripple(0.001, Frame, random)),
                (false, false) => Illumination.exactFlat(Even),
            };
        }
    }

    /// <summary>The shape of the sky that a reference file knows, without the flat.</summary>
    public Grid<float> KnownSky
    {
        get
        {
            if (!isGrism || !Options.Has(SimulatedEffects.Sky))
            {
                return Even;
            }

            return MasterSkyOfCalibration()
                ?? Illumination.dispersedSky(
                    alongRows: dither.Chips[chip].Turns % 2 == 0,
                    Camera.Flaws.SkyRamp,
                    Frame,
                    OfDetector($"sky {dither.Band.Name} {dither.Grism.Name}")
                );
        }
    }

    private Grid<float> Even => field ??= Illumination.even(Frame);

    /// <summary>The WCS that the header gives, in place of the true one.</summary>
    public Core.Wcs StatedWcs
    {
        get
        {
            var truth = dither.Chips[chip].Wcs;
            if (!Options.Has(SimulatedEffects.Pointing))
            {
                return truth;
            }

            var visit = RandomStreams.stream(Options.Seed, "guide star", dither.VisitIndex);
            var own = RandomStreams.stream(Options.Seed, $"dither {dither.Stem(isGrism)}", 0);
            double Miss() =>
                RandomStreams.normal(0, Camera.Flaws.GuideStarError, visit)
                + RandomStreams.normal(0, CameraFlaws.DitherError, own);
            var aim = CameraGeometry.offset(truth.Terms.ReferenceSky, Miss(), Miss());
            return WcsModule.rotate(
                RandomStreams.normal(0, CameraFlaws.RollError, visit),
                WcsModule.pointAt(aim, truth)
            );
        }
    }

    /// <summary>The frame that the detector makes of the sources' count rates.</summary>
    public SimulatedFrame Read(Work work, Readout readout, Grid<float> rates)
    {
        var (detector, seconds, level) = (Camera.Flaws.Detector, readout.Seconds, readout.Sky / Camera.Gain);
        Blemish[] If(SimulatedEffects effect, Func<Random, Blemish[]> draw) =>
            Options.Has(effect) ? draw(OfExposure(effect)) : [];
        Blemish[] blemishes =
        [
            .. If(SimulatedEffects.CosmicRays, random => Blemishes.cosmicRays(detector, seconds, Frame, random)),
            .. If(SimulatedEffects.Snowballs, random => Blemishes.snowballs(detector, seconds, Frame, random)),
            .. If(SimulatedEffects.HotPixels, random =>
                Blemishes.badPixels(detector.Flags, seconds, Frame, OfDetector("bad pixels"), random)
            ),
            .. Options.MakesRateFiles
                ? Blemishes.rim(ReferenceRim, (int)(JwstQuality.ReferencePixel | JwstQuality.DoNotUse), Frame)
                : [],
        ];
        var stripes =
            Options.Has(SimulatedEffects.Stripes) && Camera.Aperture is { } aperture
                ? StripeNoise.draw(aperture.ReadsRows, Camera.Amplifiers, Frame, OfExposure(SimulatedEffects.Stripes))
                : null;
        var pedestal = Options.KeepSky || Options.IsArchival ? 0 : level;
        return FlawedReadout.read(
            work,
            readout,
            dither.NoiseName(isGrism, chip),
            new(detector, blemishes, stripes.ToOption(), Options.Has(SimulatedEffects.Saturation), pedestal),
            Light(level, rates)
        );
    }

    /// <summary>
    /// The sources and the sky, through the flat. A structured sky's level varies by 5% between exposures. Its shape
    /// departs from the known one by 0.5% in a grism visit, and by 2% in a direct visit, which has no reference file.
    /// </summary>
    private Grid<float> Light(double level, Grid<float> rates)
    {
        if (!Options.Has(SimulatedEffects.Sky))
        {
            return Illumination.recorded(level, Even, Flat.Response, rates);
        }

        var visit = RandomStreams.stream(Options.Seed, Invariant($"sky {isGrism} {Stream}"), dither.VisitIndex);
        return Illumination.recorded(
            level * RandomStreams.normal(1, 0.05, OfExposure(SimulatedEffects.Sky)),
            Illumination.multiply(KnownSky, Illumination.ripple(isGrism ? 0.005 : 0.02, Frame, visit)),
            Flat.Response,
            rates
        );
    }

    /// <summary>Hubble's own master sky, if the calibration folder has one of the frame's size.</summary>
    private Grid<float>? MasterSkyOfCalibration()
    {
        var number = Camera.Chips[chip].Number;
        var name = Camera.Mode(dither.Band.Name, dither.Grism.Name, number).GrismSpec?.SkyImage(number, chip + 1);
        var path = Path.Combine((Options.Calibration ?? Calibration.FromEnvironment()).Root, "CONF", name ?? "");
        if (!File.Exists(path))
        {
            return null;
        }

        using var file = FitsFile.Open(path);
        var image = file.FirstOrDefault(hdu => hdu.IsPlane && hdu.Bounds().Equals(Frame));
        return image is null ? null : Interop.WithFileErrors(path, () => MasterSky.normalise(image.ReadGrid<float>()));
    }

    /// <summary>A stream for what belongs to the detector, which is the same whatever the seed.</summary>
    private Random OfDetector(string purpose) => RandomStreams.stream(0, $"{Camera.Name} {purpose}", Stream);

    private Random OfExposure(SimulatedEffects effect) =>
        RandomStreams.stream(Options.Seed, $"{effect} {dither.Stem(isGrism)}", Stream);
}
