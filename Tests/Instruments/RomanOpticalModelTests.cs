using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;
using static System.FormattableString;

namespace Grizli.Functional.Tests.Instruments;

/// <summary>IPAC's optical models of Roman's grism and prism, against roman_imsim's reading of them.</summary>
public sealed class RomanOpticalModelTests : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [FactWith(Needs.Shared)]
    public void GetPositions_AgreesWithEveryReferenceTrace()
    {
        var rows = RealData.Rows("roman-traces.csv");
        Assert.Equal(320, rows.Length);
        foreach (var row in rows)
        {
            // The reference counts pixels from 1.
            var values = Array.ConvertAll(row[3..], RealData.Number);
            var (x, y) = Load(row[0], (int)RealData.Number(row[1]))
                .GetPositions(values[0] - 1, values[1] - 1, [values[2]], row[2])[0];
            Assert.Equal(values[3] - 1, x, 1e-3);
            Assert.Equal(values[4] - 1, y, 1e-3);
        }
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("grism", "A B C")]
    [InlineData("prism", "A")]
    public void EveryDetector_HasEveryOrder_WithASensitivity(string element, string orders)
    {
        var detectors = Enumerable.Range(1, 18).Select(detector => Load(element, detector)).ToArray();
        Assert.All(detectors, conf => Assert.Equal(orders, string.Join(' ', conf.Orders.Keys)));
        Assert.All(detectors.SelectMany(conf => conf.Orders.Values), order => Assert.NotNull(order.Sensitivity));
        Assert.Equal(18, detectors.DistinctBy(conf => conf.Orders["A"].Sensitivity!.Flux.ToArray().Sum()).Count());
    }

    [FactWith(Needs.Shared)]
    public void Trace_PrintsWavelengthsInTheDetectorsOwnFrame_AndNeedsADetector()
    {
        string[] call = ["trace", Model("grism"), "--order", "1", "--at", "2043.5", "2043.5", "--wavelength", "10000"];
        var lines = Outside.Grizli([.. call, "--detector", "1"]).Output.Trim().Split('\n');
        Assert.Equal("wavelength,x,y", lines[0]);
        Assert.Equal(
            [10000, 2038.537, 1505.841],
            lines[1].Split(',').Select(cell => Math.Round(RealData.Number(cell), 3))
        );
        Assert.Contains("a detector must be named", Outside.Grizli(call).Error);
        Assert.Contains("there is no detector 19", Outside.Grizli([.. call, "--detector", "19"]).Error);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(2000, 30000, "holds from 7500 to 18500")]
    [InlineData(100000, 12000, "too far from detector WFI03")]
    public void GetPositions_BeyondTheModel_IsRefused(double x, double wavelength, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<ArgumentException>(() => Load("prism", 3).GetPositions(x, 200, [wavelength])).Message
        );

    [TheoryWith(Needs.Shared)]
    [InlineData("G141.F140W.V4.32.conf", 0, 14000)]
    [InlineData("GRISM_NIRCAM/V9/NIRCAM_F444W_modB_R.conf", 2, 44000)]
    [InlineData("GRISM_NIRCAM/V9/NIRCAM_F356W_modA_C.conf", 1, 35000)]
    public void GetPositions_OfAnyFormat_LieOnItsTrace(string name, int turns, double wavelength)
    {
        var conf = GrismConf.Load(RealData.CalibrationFile("CONF/" + name), RealData.Calibration);
        Core.PixelPoint Turned(double x, double y) => Core.QuarterTurn.pixel(turns, 2048, 2048, new(x, y));
        var (x, y) = conf.GetPositions(300, 700, [wavelength])[0];
        var (source, place) = (Turned(300, 700), Turned(x, y));
        var trace = conf.GetBeamTrace(source.X, source.Y, [place.X - source.X]);
        Assert.Equal(wavelength, trace.Wavelength[0], 0.5);
        Assert.Equal(place.Y - source.Y, trace.Dy[0], 0.02);
        Assert.Contains(
            "and so has no 900000",
            Assert.Throws<ArgumentException>(() => conf.GetPositions(300, 700, [9e5])).Message
        );
    }

    [FactWith(Needs.Shared)]
    public void ADetectorWithoutACalibration_IsAnError()
    {
        var mode = ObservingMode.Parse("Roman", "GRISM", "WFI09");
        var error = Assert.Throws<InputException>(() => GrismConf.ForMode(RealData.Calibration, mode));
        Assert.Contains("Roman_grism_OpticalModel_v0.8.yaml", error.Message);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("wl_transform: linear", "wl_transform: cubic", "line 55: the transform must be")]
    [InlineData("pos_angle_detector: 0.0", "pos_angle_detector: 2", "rotated in the focal plane")]
    [InlineData("wl_min: 0.9", "wl_min: 9000", "in microns")]
    [InlineData("[-3.5955e-01, ", "[", "its rows differ in length")]
    [InlineData("+9.1999e+00", "-9.1999e+00", "order 1: its wavelength does not grow steadily")]
    [InlineData("optical_model:", "other:", "not an optical model")]
    public void ADamagedModel_IsRefused_WithTheCause(string good, string bad, string cause)
    {
        var path = folder.Write(
            "model.yaml",
            File.ReadAllText(Model("grism")).Replace(good, bad, StringComparison.Ordinal)
        );
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => GrismConf.LoadForDetector(path, 3, RealData.Calibration)).Message
        );
    }

    /// <summary>On detector 9 the spectra tilt by 5%, and lie hundreds of pixels from their sources.</summary>
    [TheoryWith(Needs.Shared)]
    [InlineData("grism")]
    [InlineData("prism")]
    public void AnEmitter_LiesWhereTheModelSays_AndGetsItsRedshift(string element)
    {
        const double Redshift = 1.4;
        var conf = Load(element, 9);
        var options = new SimulationOptions
        {
            Camera = Camera.Roman with { Rows = 1400, Grisms = [new(element.ToUpperInvariant(), "F158", Sky: 0.7)] },
            Calibration = RealData.Calibration,
            Visits =
            [
                new()
                {
                    Configuration = conf,
                    Dithers = [(0, 0)],
                    DirectSeconds = 0,
                },
            ],
            Centre = (150, 2),
            Threads = 1,
        };
        var frame = new FieldSimulator([], options).Frames[0];
        var (ra, dec) = frame.PixelToSky(2000, 1000);

        // The prism blends Hα with its neighbours, so they have the ratios of the scan's complex.
        var emitter = new SimulatedSource(1, ra, dec)
        {
            Magnitude = 20,
            Redshift = Redshift,
            Lines = new Dictionary<string, double>
            {
                ["Ha"] = 5e-15,
                ["NII"] = 1.25e-15,
                ["SII"] = 1e-15,
                ["OIII"] = 2e-15,
            },
        };
        var files = new FieldSimulator([emitter], options).Write(folder["field"]);
        if (element == "grism")
        {
            using var exposure = FitsFile.Open(files.GrismExposures[0]);
            var pixels = exposure.Find("SCI")!.ReadGrid<float>();
            var (row, column) = Math.DivRem(Array.IndexOf(pixels.Cells, pixels.Cells.Max()), pixels.Columns);
            var (x, y) = conf.GetPositions(2000, 1000, [6564.61 * (1 + Redshift)])[0];
            Assert.True(double.Hypot(column - x, row - y) < 1.5, Invariant($"({column}, {row}) is not ({x}, {y})"));
        }

        var field = new FieldOptions
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Threads = 1,
        };
        var models = new ModelStage(RealData.Calibration, field, folder["model"]).Run(files.GrismExposures);
        GroupFLT.Load(models.Files, RealData.Calibration).Extract(1)!.Save(folder["emitter.beams.fits"]);
        var fit = MultiBeam
            .Load(folder["emitter.beams.fits"], RealData.Calibration)
            .FitRedshift(new() { Range = (1, 2) });
        Assert.Equal(Redshift, fit.Best, element == "grism" ? 3e-4 : 3e-3);
        Assert.Equal(1, fit.Lines["OIII"].Flux / 2e-15, 0.1);
    }

    /// <summary>On this detector the zeroth order's place varies by over 400 pixels, which does not make it a long order.</summary>
    [FactWith(Needs.Shared)]
    public void ZerothOrders_TellTheOffsetAlongTheDispersion_OnAnOuterDetector()
    {
        var calibration = new Calibration(RealData.Calibration.Root) { PsfModel = "none" };
        SimulationOptions options = new()
        {
            Camera = Camera.Roman with { Rows = 2400, Columns = 300 },
            Calibration = calibration,
            Visits =
            [
                new()
                {
                    Configuration = Load("grism", 3),
                    Dithers = [(0, 0)],
                    DirectSeconds = 0,
                },
            ],
            Centre = (150, 2),
            MosaicScale = 0.11,
            Threads = 1,
        };
        var frame = new FieldSimulator([], options).Frames[0];
        var stars = Enumerable
            .Range(1, 5)
            .Select(id =>
            {
                var (ra, dec) = frame.PixelToSky(60 + (25 * id), 2000 + (7.3 * id));
                return new SimulatedSource(id, ra, dec) { IsStar = true, Magnitude = 17 };
            });
        var files = new FieldSimulator(stars, options).Write(folder["field"]);
        FieldOptions field = new()
        {
            References = files.Mosaics,
            Segmentation = files.Segmentation,
            Threads = 1,
        };
        var exposure = GroupFLT.Load(files.GrismExposures, calibration, field).WithFullModel().Exposures[0];
        Assert.Equal(-1.5, exposure.WithOffset(1.5, 0).MeasureOffset().Along, 0.3);
    }

    private static string Model(string element) =>
        Repository.Shared($"data/observatories/roman/Roman_{element}_OpticalModel_v0.8.yaml");

    private static GrismConf Load(string element, int detector) =>
        GrismConf.LoadForDetector(Model(element), detector, RealData.Calibration);
}
