using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Pipeline.Imaging;
using Grizli.Functional.Pipeline.Prep;
using Grizli.Functional.Tests.Surveys;

namespace Grizli.Functional.Tests.Roman;

/// <summary>A strip of a simulated detector, which Python turns into ASDF files in DN/s, through the model and the run.</summary>
public sealed class RomanRunTests : IDisposable
{
    private const string Gain = "1.8",
        GainFile = "roman_wfi_gain_0001.asdf";

    private const double Redshift = 1.4,
        Oxygen = 2e-15,
        Sky = 0.7;

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [FactWith(Needs.Shared | Needs.Gwcs)]
    public void Run_TakesTwoRollsFromRawToTheRedshift()
    {
        var (files, calibration) = Simulate("GRISM", [0, 180], forRun: true);
        RomanFiles.Run(["convert", Folder("field/RAW"), Gain, .. files.DirectExposures, .. files.GrismExposures]);
        RunOptions options = new()
        {
            Calibration = calibration,
            To = RunStage.Preprocess,
            Figures = false,
            Threads = 1,
        };

        // A gain file that comes late is taken up by the next run.
        Assert.Contains(GainFile, Assert.Single(FieldPipeline.Run(folder["field"], options).Warnings.Distinct()));
        File.Move(folder[$"field/RAW/{GainFile}"], Path.Combine(Folder("field/References"), GainFile));
        var result = FieldPipeline.Run(folder["field"], options with { To = RunStage.Extract, MagRange = (15, 20.5) });

        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("gain", StringComparison.Ordinal));
        var copies = FieldLayout.ExposuresIn(folder["field/Prep"]);
        Assert.Equal(4, copies.Length);
        foreach (var copy in copies.Select(path => ImageData.Load(path)).Where(copy => copy.Filter == "GRISM"))
        {
            Assert.Equal(Core.Smear.AlongColumns, PrepExposure.SmearOf(ObservingMode.FromHeaders(copy.Header)));
            Assert.Equal(Sky, copy.Header.GetDouble("SKYLEVEL")!.Value, 0.005);
        }

        var source = TableFile.Read(folder["field/Prep/field-ir.cat.fits"])["MAG_AUTO"].ToDoubles().Min();
        Assert.Equal(20, source, 0.1);
        AssertFit(Assert.Single(Directory.GetFiles(folder["field/Extractions"], "*.beams.fits")), calibration, 2, 3e-4);
        AssertPartsMakeTheWhole(copies, calibration);
    }

    [FactWith(Needs.Shared | Needs.Gwcs)]
    public void ModelAndRun_TakeAPrismExposure_WithAMosaicAndAMapInAsdf()
    {
        var (files, calibration) = Simulate("PRISM", [30], forRun: false);
        RomanFiles.Run([
            "convert",
            Folder("asdf"),
            Gain,
            .. files.GrismExposures,
            .. files.Mosaics,
            files.Segmentation,
        ]);
        var exposures = FieldLayout.ExposuresIn(folder["asdf"]);
        FieldOptions field = new()
        {
            References = [folder["asdf/coadd.asdf"]],
            Segmentation = folder["asdf/segm.asdf"],
            Threads = 1,
        };
        Assert.Contains(GroupFLT.Load(exposures, calibration, field).Warnings, warning =>
            warning.ToString().Contains($"put {GainFile}", StringComparison.Ordinal)
        );

        File.Move(folder[$"asdf/{GainFile}"], Path.Combine(Folder("calibration/CONF/crds"), GainFile));
        calibration = new(calibration.Root);
        var outcome = new ModelStage(calibration, field, folder["model"]).Run(exposures);
        var model = Assert.Single(outcome.Files);

        Assert.Contains(outcome.Group.Warnings, warning =>
            warning.ToString().Contains("a smooth sky of about 0.7 is", StringComparison.Ordinal)
        );
        Assert.Equal("r0000101001001001001_0001_wfi01_prism.01.GrismFLT.fits", Path.GetFileName(model));
        GroupFLT.Load([model], calibration).Extract(1)!.Save(folder["emitter.beams.fits"]);
        AssertFit(folder["emitter.beams.fits"], calibration, 1, 3e-3);

        // With a mosaic of the user's own, a run needs no direct exposure.
        File.Copy(exposures[0], Path.Combine(Folder("field/RAW"), Path.GetFileName(exposures[0])));
        RunOptions options = new()
        {
            Calibration = calibration,
            References = field.References,
            Segmentation = field.Segmentation,
            Ids = [1],
            To = RunStage.Extract,
            Figures = false,
            Threads = 1,
        };
        FieldPipeline.Run(folder["field"], options);
        AssertFit(folder["field/Extractions/field_00001.beams.fits"], calibration, 1, 3e-3);
    }

    [FactWith(Needs.Shared | Needs.Gwcs | Needs.Slurm)]
    public void Submit_TakesAFieldOfAsdfFiles_ToItsCatalogue()
    {
        var (files, calibration) = Simulate("GRISM", [0], forRun: true);
        RomanFiles.Run(["convert", Folder("field/RAW"), Gain, .. files.DirectExposures, .. files.GrismExposures]);
        File.Move(folder[$"field/RAW/{GainFile}"], Path.Combine(Folder("field/References"), GainFile));
        using var slurm = new LoopbackSlurm();

        slurm.Submit(
            Folder("home"),
            [
                .. (string[])["run", folder["field"], "--calibration", calibration.Root],
                .. "--products none --shards 2 --mag-range 15 20.5 --z-range 1.2 1.6 --no-figures".Split(' '),
            ]
        );
        slurm.Drain();

        var catalogue = TableFile.Read(folder["home/redshifts.fits"]);
        Assert.Equal(Redshift, Assert.Single(catalogue["redshift"].ToDoubles()), 5e-4);
        Assert.Equal(1, catalogue["flux_OIII"].ToDoubles()[0] / Oxygen, 0.1);
    }

    private static void AssertFit(string beams, Calibration calibration, int count, double tolerance)
    {
        using (var file = FitsFile.Open(beams))
        {
            var modes = Formats.Beams.BeamHdus.Split(file).Select(beam => beam.Mode());
            Assert.Equal(count, modes.Count(mode => mode is { Detector: "WFI01", IsScienceFrame: true }));
        }

        var fit = MultiBeam.Load(beams, calibration).FitRedshift(new() { Range = (1.2, 1.6) });
        Assert.Equal(Redshift, fit.Best, tolerance);
        Assert.Equal(1, fit.Lines["OIII"].Flux / Oxygen, 0.1);
    }

    /// <summary>The run's mosaic is small enough to be made whole. Made again in strips and tiles, it must be the same.</summary>
    private void AssertPartsMakeTheWhole(string[] exposures, Calibration calibration)
    {
        ImagingJob job = new("field", Folder("parts"), calibration) { TileSide = 500, Threads = 1 };
        var mosaics = MosaicPath.Among(FieldMosaics.Make(exposures, new(), job), job.Root);
        FieldCatalog.Make(mosaics, new(), job);

        foreach (var name in (string[])["f158_drz_sci", "f158_drz_var", "ir_drz_sci", "ir_drz_wht"])
        {
            var (whole, parts) = (Pixels($"field/Prep/field-{name}.fits"), Pixels($"parts/field-{name}.fits"));
            Assert.InRange(whole.Zip(parts, (a, b) => Math.Abs(a - b)).Max(), 0, 1e-3 * whole.Max());
        }

        var (expected, found) = (
            TableFile.Read(folder["field/Prep/field_phot.fits"]),
            TableFile.Read(folder["parts/field_phot.fits"])
        );
        foreach (var (name, tolerance) in new[] { ("x", 0.1), ("ywin_image", 0.1), ("f158_flux_aper_2", 0.05) })
        {
            Assert.Equal(Bright(expected, name), Bright(found, name), (a, b) => Math.Abs(a - b) < tolerance);
        }

        Assert.Equal(12, Bright(found, "x").Length);
        var (ids, width) = (Pixels("parts/field-ir_seg.fits"), DrizzledImage.Load(mosaics[0].Path).Wcs.Columns);
        var peaks = found["xpeak"].ToDoubles().Zip(found["ypeak"].ToDoubles(), (x, y) => (int)((y * width) + x));
        Assert.Equal(Enumerable.Range(1, found.RowCount), peaks.Select(cell => (int)ids[cell]));
    }

    /// <summary>A column's values for the simulated sources, from south to north.</summary>
    private static double[] Bright(Table table, string name) =>
        [
            .. table[name]
                .ToDoubles()
                .Zip(table["mag_auto"].ToDoubles(), table["dec"].ToDoubles())
                .Where(row => row.Second < 23)
                .OrderBy(row => row.Third)
                .Select(row => row.First),
        ];

    private float[] Pixels(string name)
    {
        using var file = FitsFile.Open(folder[name]);
        return file[0].ReadPixels<float>();
    }

    private string Folder(string name) => Directory.CreateDirectory(folder[name]).FullName;

    /// <summary>An emitter in the middle, and a row of fainter galaxies beside it.</summary>
    private (SimulatedFiles Files, Calibration Calibration) Simulate(string element, double[] angles, bool forRun)
    {
        Directory.CreateSymbolicLink(
            Path.Combine(Folder("calibration/CONF"), "roman"),
            Repository.Shared("data/observatories/roman")
        );
        foreach (var name in (string[])["templates", "igm"])
        {
            Directory.CreateSymbolicLink(folder[$"calibration/{name}"], RealData.CalibrationFile(name));
        }

        Calibration calibration = new(folder["calibration"]);
        var model = folder[$"calibration/CONF/roman/Roman_{element.ToLowerInvariant()}_OpticalModel_v0.8.yaml"];
        SimulatedVisit visit = new()
        {
            Configuration = GrismConf.LoadForDetector(model, 1, calibration),
            Dithers = [(0, 0)],
            DirectSeconds = forRun ? 600 : 0,
        };
        SimulationOptions options = new()
        {
            Camera = Camera.Roman with { Rows = 1100, Columns = 160, Grisms = [new(element, "F158", Sky)] },
            Calibration = calibration,
            Visits = [.. angles.Select(angle => visit with { Angle = angle })],
            Centre = (150, 2),
            KeepSky = true,
            Threads = 1,
        };

        // The prism blends Hα with its neighbours, so they have the ratios of the scan's complex.
        SimulatedSource emitter = new(1, 150, 2)
        {
            Magnitude = 20,
            Redshift = Redshift,
            Lines = new Dictionary<string, double>
            {
                ["Ha"] = 5e-15,
                ["NII"] = 1.25e-15,
                ["SII"] = 1e-15,
                ["OIII"] = Oxygen,
            },
        };
        var others = Enumerable
            .Range(-5, 11)
            .Select(k => new SimulatedSource(k + 10, 150 + (6 / 3600.0), 2 + (((10 * k) + 0.1) / 3600))
            {
                Magnitude = 22,
            });
        return (new FieldSimulator([emitter, .. others], options).Write(folder["fits"]), calibration);
    }
}
