using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>One bright source without noise, in the forms that the instruments' files take.</summary>
public sealed class ExposureFormTests : IDisposable
{
    /// <summary>
    /// The PHOTMJSR that gives the simulator's 3.3e-21 erg/s/cm²/Å for 1 DN/s, in its pixels of 0.0656 arcsec.
    /// </summary>
    private const double PerRate = 0.2449;

    private static readonly Camera Niriss = Camera.Niriss with { Rows = 640, Columns = 620 };

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [TheoryWith(Needs.Shared)]
    [InlineData("GR150R", "F150W", 34.1, null)]
    [InlineData("GR150C", "F200W", 353.7, null)]
    [InlineData("GR150C", "F115W", 353.7, "crds/jwst_niriss_specwcs_0070.GR150C.F115W.asdf")]
    public void FrameCutoutAndBeamsFile_Agree_WithTheWheelOffItsAngle(
        string grism,
        string band,
        double wheel,
        string? conf
    )
    {
        var calibration = conf is null
            ? RealData.Calibration
            : new(RealData.Calibration.Root)
            {
                SensitivityFile = RealData.CalibrationFile("CONF/NIRISS.GR150C.F115W.p1.etc.sens.fits"),
            };
        var files = Simulate(
            Niriss,
            new()
            {
                Grism = grism,
                Band = band,
                WheelPosition = wheel,
            }
        );
        var options = Options(files) with
        {
            ConfigurationPath = conf is null ? null : RealData.CalibrationFile("CONF/" + conf),
        };
        var saved = GroupFLT
            .Load(files.GrismExposures, calibration, options)
            .WithSource(1)
            .SaveFullData(folder["model"]);
        var group = GroupFLT.Load(saved, calibration);
        var (frame, cutout) = (group.Exposures[0], group.Extract(1)!);
        var box = Core.WindowModule.move(
            frame.PaddedFrame.Row,
            frame.PaddedFrame.Column,
            Core.DisperserModule.placement(cutout.Beams[0].Inner.Disperser)
        );
        var expected = Array.ConvertAll(Core.Grid.cut(box, frame.Model.Inner).Cells, rate => (double)rate);
        Close.ToPeak(1e-5, expected, cutout.Beams[0].FlatModel.Pixels);
        foreach (var withTrace in (bool[])[true, false])
        {
            cutout.Save(folder["1.beams.fits"], overwrite: true, new() { IncludeTrace = withTrace });
            Close.ToPeak(1e-5, expected, MultiBeam.Load(folder["1.beams.fits"], calibration).Beams[0].FlatModel.Pixels);
        }

        var level = new EditedFits(files.GrismExposures[0]).Keyword("FWCPOS", _ => 0.0).Save(folder["level_rate.fits"]);
        var unturned = GroupFLT.Load([level], calibration, options).Extract(1)!.Beams[0].FlatModel.Pixels.ToArray();
        Assert.InRange(expected.Zip(unturned, (a, b) => Math.Abs(a - b)).Max() / expected.Max(), 0.02, 1);
    }

    [FactWith(Needs.Shared)]
    public void ACalFile_GivesTheRatesAndTheDirectImageOfItsRateFile()
    {
        var files = Simulate(Niriss with { Rows = 200, Columns = 200 }, new() { Band = "F150W", DirectSeconds = 200 });
        var options = Options(files) with { References = files.DirectExposures };
        var rate = GrismFLT.Load(files.GrismExposures[0], RealData.Calibration, options);
        var cal = GrismFLT.Load(
            AsCal(files.GrismExposures[0]).Save(folder["g_cal.fits"]),
            RealData.Calibration,
            options with
            {
                References = [AsCal(files.DirectExposures[0]).Save(folder["d_cal.fits"])],
            }
        );
        Close.ToPeak(1e-6, Doubles(rate.Grism.Science), Doubles(cal.Grism.Science));
        Close.ToPeak(1e-6, Doubles(rate.Grism.Error), Doubles(cal.Grism.Error));
        Close.ToPeak(1e-5, Doubles(rate.Direct), Doubles(cal.Direct));

        var resampled = AsCal(files.DirectExposures[0])
            .Rearrange(hdus => hdus.Where(hdu => hdu.Name != "DQ"))
            .Save(folder["d_i2d.fits"]);
        Close.ToPeak(1e-5, Doubles(rate.Direct), Doubles(rate.WithReference(resampled).Direct));

        var spelt = AsCal(files.GrismExposures[0]).Keyword("BUNIT", _ => "MJy sr-1").Save(folder["spelt_cal.fits"]);
        Close.ToPeak(
            1e-6,
            Doubles(rate.Grism.Science),
            Doubles(GrismFLT.Load(spelt, RealData.Calibration, options).Grism.Science)
        );
        var janskys = new EditedFits(spelt).Keyword("BUNIT", _ => "Jy").Save(folder["jy_cal.fits"]);
        Assert.Contains(
            "in Jy",
            Assert.Throws<InputException>(() => GrismFLT.Load(janskys, RealData.Calibration, options)).Cause
        );

        var slits = AsCal(files.GrismExposures[0])
            .Headers(hdu => hdu.Header.With("SLTNAME", "5").With("SOURCEID", 5))
            .Save(folder["slits_cal.fits"]);
        Assert.Contains(
            "extract_2d",
            Assert.Throws<InputException>(() => GrismFLT.Load(slits, RealData.Calibration, options)).Cause
        );
        var unscaled = AsCal(files.GrismExposures[0]).Keyword("PHOTMJSR", _ => 0.0).Save(folder["unscaled_cal.fits"]);
        Assert.Contains(
            "PHOTMJSR",
            Assert.Throws<InputException>(() => GrismFLT.Load(unscaled, RealData.Calibration, options)).Cause
        );
    }

    [FactWith(Needs.Shared)]
    public void ADirectRateFile_TakesItsDistortionFromCrds_OrIsRefused()
    {
        var files = Simulate(Niriss with { Rows = 200, Columns = 200 }, new() { Band = "F150W", DirectSeconds = 200 });
        FitsCard[] attitude =
        [
            new("V2_REF", 0.0),
            new("V3_REF", 0.0),
            new("RA_REF", 150.0),
            new("DEC_REF", 2.0),
            new("ROLL_REF", 0.0),
        ];
        var direct = new EditedFits(files.DirectExposures[0])
            .Headers(hdu =>
                hdu.Header.Keep(key =>
                        !key.StartsWith("A_", StringComparison.Ordinal)
                        && !key.StartsWith("B_", StringComparison.Ordinal)
                    )
                    .Before(attitude)
            )
            .Keyword("CTYPE1", _ => "RA---TAN")
            .Keyword("CTYPE2", _ => "DEC--TAN")
            .Save(folder["d_rate.fits"]);
        var options = Options(files) with
        {
            References = [direct],
            ConfigurationPath = RealData.CalibrationFile("CONF/GR150C.F150W.220725.conf"),
        };
        Assert.Contains(
            "assign_wcs",
            Assert.Throws<InputException>(() => GrismFLT.Load(files.GrismExposures[0], new(folder.Root), options)).Cause
        );

        // By this file, the source's pixel looks at a place that the header's plain WCS does not.
        const string Scale = "!transform/scale-1.2.0 {factor: 0.0656}";
        var model = Asdf.Chain(
            "compose",
            Asdf.Chain("concatenate", Asdf.Shift(-90), Asdf.Shift(-95)),
            Asdf.Chain("concatenate", Scale, Scale)
        );
        new Asdf().Write(
            folder["CONF/crds/jwst_niriss_distortion_0001.asdf"],
            $"meta: {{instrument: {{name: NIRISS, detector: NIS}}}}\nmodel: {model}"
        );
        var exposure = GrismFLT.Load(files.GrismExposures[0], new(folder.Root), options);
        using var file = FitsFile.Open(direct);
        var (x, y) = Wcs.FromHeader(file[1].Header).SkyToPixel(150, 2);
        var (ra, dec) = Wcs.FromJwst(file, new(folder.Root)).PixelToSky(x, y);
        var (expected, found) = (exposure.Grism.Wcs.SkyToPixel(ra, dec), Centroid(exposure));
        Close.Within(0.05, [expected.X, expected.Y], [found.X, found.Y]);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("GR150R", 34.1)]
    [InlineData("GR150C", 353.7)]
    public void PythonGrizlisJwstModel_IsTurnedAgain_WithItsExposuresWheel(string grism, double wheel)
    {
        var files = Simulate(
            Niriss with
            {
                Rows = 300,
                Columns = 280,
            },
            new()
            {
                Grism = grism,
                Band = "F150W",
                WheelPosition = wheel,
            }
        );
        var group = GroupFLT.Load(
            files.GrismExposures,
            RealData.Calibration,
            Options(files) with
            {
                Padding = (20, 70),
            }
        );
        var (ours, saved) = (group.Exposures[0], group.SaveFullData(folder["model"])[0]);

        // As it saves them: turned back, without the exposure's primary header.
        string[] dropped = ["MODELVER", "GFILE", "TELESCOP", "INSTRUME", "FILTER", "PUPIL", "FWCPOS"];
        var back = -ObservingMode.FromHeaders(ours.Grism.Header).QuarterTurns;
        Hdu Unturned(Hdu hdu) =>
            Core
                .QuarterTurn.grid(back, hdu.ReadGrid<float>())
                .ToHdu(
                    WcsHeader
                        .Write(Core.QuarterTurn.wcs(back, WcsHeader.Read(hdu.Header)), hdu.Header)
                        .With("PADY", back % 2 == 0 ? 20 : 70)
                        .With("PADX", back % 2 == 0 ? 70 : 20)
                );
        var foreign = new EditedFits(saved)
            .Rearrange(hdus =>
                hdus.Where(hdu => hdu.Name is "GSCI" or "GERR" or "GDQ" or "DREF" or "SEG")
                    .Select(Unturned)
                    .Prepend(hdus[0])
            )
            .Headers(hdu => hdu.Header.Keep(key => !dropped.Contains(key)))
            .Save(folder["peer/one.01.GrismFLT.fits"]);
        Assert.Contains(
            "one_rate.fits",
            Assert.Throws<InputException>(() => GroupFLT.Load([foreign], RealData.Calibration)).Cause
        );

        File.Copy(files.GrismExposures[0], folder["peer/one_rate.fits"]);
        var theirs = GrismFLT.Load(foreign, RealData.Calibration, new() { Catalog = files.Catalog });
        Assert.Equal(Doubles(ours.Grism.Science), Doubles(theirs.Grism.Science));
        Close.ToPeak(1e-5, Doubles(ours.ComputeModelOrders(1)), Doubles(theirs.ComputeModelOrders(1)));
        Assert.InRange(Doubles(theirs.ComputeModelOrders(1)).Max(), 1e-6, double.MaxValue);
    }

    [FactWith(Needs.Shared)]
    public void TwoChips_AreRates_AndEachFollowsItsOwnTables()
    {
        var files = Simulate(
            Camera.Wfc3Uvis with
            {
                Rows = 60,
                Columns = 300,
                Chips = [new(2, -0.15), new(1, 0.15)],
            },
            new() { Seconds = 500 }
        );
        using var plain = FitsFile.Open(files.GrismExposures[0]);
        (float X, float Y)[] shifts = [(0.5f, -0.25f), (-0.75f, 1)];
        Core.Wcs Bent(Hdu science, int chip)
        {
            static Core.ShiftTable Table(float shift) =>
                new(new(2, 2, [shift, shift, shift, shift]), new(0, 0), new(300, 200));
            var terms = WcsHeader.Read(science.Header).Terms;
            Core.Lookup tables = new(Table(shifts[chip - 1].X), Table(shifts[chip - 1].Y));
            return new(
                new(
                    terms.Rows,
                    terms.Columns,
                    terms.ReferencePixel,
                    terms.ReferenceSky,
                    terms.Cd,
                    terms.LonPole,
                    terms.Sip,
                    terms.Detector,
                    tables,
                    null,
                    null
                )
            );
        }

        Hdu[] science = [.. plain.Where(hdu => hdu.Name == "SCI")];
        var path = new EditedFits(plain.Path)
            .Headers(hdu =>
                hdu.Name == "SCI" && (int)hdu.Header.GetInteger("EXTVER")! is var chip
                    ? WcsHeader.Write(Bent(hdu, chip), hdu.Header, chip)
                    : hdu.Header
            )
            .Rearrange(hdus =>
                [
                    .. hdus,
                    .. science
                        .Index()
                        .SelectMany(chip => WcsHeader.Tables(Bent(chip.Item, chip.Index + 1), chip.Index + 1)),
                ]
            )
            .Save(folder["bent_flc.fits"]);
        var options = Options(files) with { Padding = (128, 64) };
        var saved = GroupFLT.Load([path], RealData.Calibration, options).SaveFullData(folder["model"]);
        var chips = GroupFLT.Load(saved, RealData.Calibration).Exposures;
        Assert.Equal(["bent.01.GrismFLT.fits", "bent.02.GrismFLT.fits"], saved.Select(Path.GetFileName));
        Assert.Equal(
            ["UVIS_G280_CCD2_V2.conf", "UVIS_G280_CCD1_V2.conf"],
            chips.Select(chip => Path.GetFileName(chip.Configuration.Name))
        );
        foreach (var (i, chip) in chips.Index())
        {
            var errors = plain.Find("ERR", $"{i + 1}")!.ReadPixels<double>();
            Close.ToPeak(1e-6, Array.ConvertAll(errors, error => error / 500), Doubles(chip.Grism.Error));
            var (x, y) = Wcs.FromHeader(science[i].Header).SkyToPixel(150, 2);
            var (placed, blotted) = (chip.Grism.Wcs.SkyToPixel(150, 2), Centroid(chip));
            Close.Within(
                0.03,
                [x - shifts[i].X, y - shifts[i].Y, x - shifts[i].X, y - shifts[i].Y],
                [placed.X, placed.Y, blotted.X, blotted.Y]
            );
        }
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("GR150R", 700, 800)]
    [InlineData("GR150C", 0, 0)]
    [InlineData("G141", 300, 350)]
    public void ASubarray_HasTheTracesOfItsPlaceOnTheDetector(string grism, int row, int column)
    {
        var isJwst = grism != "G141";
        var files = Simulate(
            isJwst ? Camera.Niriss : Camera.Wfc3Ir,
            new() { Grism = grism, Band = isJwst ? "F150W" : "F140W" }
        );
        var window = new Core.Window(row, column, (isJwst ? 1300 : 700) - row, (isJwst ? 1350 : 750) - column);
        Hdu Cut(Hdu hdu) =>
            Core
                .Grid.cut(window, hdu.ReadGrid<float>())
                .ToHdu(
                    hdu.Name == "SCI"
                        ? WcsHeader.Write(Core.WcsModule.slice(window, WcsHeader.Read(hdu.Header)), hdu.Header)
                        : hdu.Header
                );
        FitsCard[] place = isJwst
            ? [new("SUBARRAY", "SUB"), new("SUBSTRT1", column + 1), new("SUBSTRT2", row + 1)]
            : [new("LTV1", -1.0 * column), new("LTV2", -1.0 * row)];
        var part = new EditedFits(files.GrismExposures[0])
            .Rearrange(hdus => hdus.Where(hdu => hdu.Name is "SCI" or "ERR").Select(Cut).Prepend(hdus[0]))
            .Headers(hdu => place.Aggregate(hdu.Header, (header, card) => header.With(card.Keyword, card.Value)))
            .Save(folder["part_flt.fits"]);
        BeamCutout Beam(string path) =>
            GroupFLT.Load([path], RealData.Calibration, Options(files) with { Padding = (16, 16) }).Extract(1)!.Beams[
                0
            ];
        var (expected, found) = (Beam(files.GrismExposures[0]), Beam(part));
        Close.ToPeak(1e-5, expected.FlatModel.Pixels.ToArray(), found.FlatModel.Pixels);
        Close.ToPeak(1e-6, Doubles(expected.Science), Doubles(found.Science));
    }

    [FactWith(Needs.Shared)]
    public void SmallerChips_StillMeetInTheMiddle()
    {
        using var file = FitsFile.Open(
            Simulate(Camera.Wfc3Uvis with { Rows = 60, Columns = 300 }, new()).GrismExposures[0]
        );
        Close.Within(
            1,
            [79.5, -20.5],
            [.. file.Where(hdu => hdu.Name == "SCI").Select(hdu => Wcs.FromHeader(hdu.Header).SkyToPixel(150, 2).Y)]
        );
    }

    [FactWith(Needs.Shared)]
    public void UvisSpectra_ReachAsFarAsTheFit()
    {
        var files = Simulate(Camera.Wfc3Uvis with { Rows = 600, Columns = 1600, Chips = [new(2, 0)] }, new());
        var band = Assert.Single(
            GroupFLT.Load(files.GrismExposures, RealData.Calibration, Options(files)).Extract(1)!.OnedSpectrum()
        );
        Assert.InRange(band.Wavelength.ToArray().Where((_, bin) => band.Flat[bin] > 0).Max(), 7000, 8000);
    }

    private static double[] Doubles(Image<float> image) =>
        Array.ConvertAll(image.Pixels.ToArray(), value => (double)value);

    private static (double X, double Y) Centroid(GrismFLT exposure)
    {
        var (light, box) = (Doubles(exposure.Direct), exposure.PaddedFrame);
        double Mean(Func<int, int> place) => light.Select((value, cell) => value * place(cell)).Sum() / light.Sum();
        return (box.Column + Mean(cell => cell % box.Columns), box.Row + Mean(cell => cell / box.Columns));
    }

    private static FieldOptions Options(SimulatedFiles files) =>
        new()
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Catalog = files.Catalog,
            Threads = 1,
        };

    /// <summary>In MJy/sr, with the pixel area that keeps the simulator's 3.3e-21 erg/s/cm²/Å for 1 DN/s at 1.5 µm.</summary>
    private static EditedFits AsCal(string path) =>
        new EditedFits(path)
            .Pixels("SCI", (value, _) => PerRate * value)
            .Pixels("ERR", (value, _) => PerRate * value)
            .Headers(hdu =>
                hdu.Name == "SCI"
                    ? hdu
                        .Header.With("BUNIT", "MJy/sr")
                        .With("PHOTMJSR", PerRate)
                        .With("PIXAR_SR", 3.3e-21 * 15000 * 15000 / 2.99792458e18 / 1e-17 / PerRate)
                    : hdu.Header.Without("PHOTFLAM").Without("PHOTPLAM")
            );

    private SimulatedFiles Simulate(Camera camera, SimulatedVisit visit) =>
        new FieldSimulator(
            [
                new(1, 150, 2)
                {
                    Magnitude = 21,
                    Redshift = 1,
                    HalfLightRadius = 0.08,
                    SersicIndex = 1,
                },
            ],
            new()
            {
                Camera = camera,
                Calibration = RealData.Calibration,
                AddNoise = false,
                Threads = 1,
                Visits =
                [
                    visit with
                    {
                        Dithers = [(0.3, 0.2)],
                        DirectSeconds = visit.Band is null ? 0 : visit.DirectSeconds,
                    },
                ],
            }
        ).Write(folder["field"]);
}
