using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Beams;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Roman;

/// <summary>Strips of detectors 2 and 3, which lie 415 pixels apart along the dispersion, from ASDF files to a fit.</summary>
public sealed class FocalPlaneTests : IDisposable
{
    /// <summary>Hα then lies about 540 pixels below its source, and no other strong line is in the band.</summary>
    private const double Redshift = 0.63;

    private const double Flux = 3e-15;

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [FactWith(Needs.Shared)]
    public void ALine_ThatFallsOnTheNextDetector_IsMeasuredThere()
    {
        var calibration = LinkedCalibration.WithRoman(Repository.Shared("data"), folder["calibration"]);
        SimulatedVisit visit = new() { Dithers = [(0, 0)] };
        SimulationOptions options = new()
        {
            Camera = Camera.Roman with { Detectors = [2, 3], Columns = 300 },
            Visits = [visit, visit with { Angle = 180, DirectSeconds = 0 }],
            Calibration = calibration,
            Centre = (150, 2),
            MosaicSeconds = 0,
            Threads = 1,
        };
        var (ra, dec) = new FieldSimulator([], options).Frames[0].PixelToSky(150, 40);
        SimulatedSource emitter = new(1, ra, dec)
        {
            Magnitude = 20,
            Redshift = Redshift,
            HalfLightRadius = 0.15,
            Lines = new Dictionary<string, double> { ["Ha"] = Flux },
        };
        new FieldSimulator([emitter], options).Write(folder["field"]);
        FieldPipeline.Run(
            folder["field"],
            new()
            {
                Calibration = calibration,
                To = RunStage.Extract,
                MagRange = (15, 21),
                Figures = false,
                Threads = 1,
            }
        );

        // At the first roll the spectrum crosses the gap. At the second, the source is at the top of detector 3.
        var path = Assert.Single(Directory.GetFiles(folder["field/Extractions"], "*.beams.fits"));
        using (var file = FitsFile.Open(path))
        {
            Assert.Equal(["WFI02", "WFI03", "WFI03"], BeamHdus.Split(file).Select(beam => beam.Mode().Detector));
        }

        var beams = MultiBeam.Load(path, calibration);
        foreach (var beam in beams.Beams.Skip(1))
        {
            var fit = new MultiBeam([beam]).FitRedshift(new() { Range = (0.6, 0.66) });
            Assert.Equal(Redshift, fit.Best, 3e-4);
            Assert.Equal(1, fit.Lines["Ha"].Flux / Flux, 0.07);
        }

        Assert.Equal(Redshift, beams.FitRedshift(new() { Range = (0.3, 2) }).Best, 3e-4);

        var models = ExtractStage.ModelsIn(folder["field/Prep"]);
        AssertDetectorsAreSearchedApart(GroupFLT.Load(models, calibration));
        AssertSavedImageServesOnlyIfTrue(models[0], calibration);
    }

    /// <summary>The detectors share a configuration file, and here their padding too, but not their traces.</summary>
    private static void AssertDetectorsAreSearchedApart(GroupFLT field)
    {
        var models = Array.ConvertAll(field.Members, member => member.Model);
        var padded = Array.ConvertAll(models, model =>
            FrameModelModule.create(model.View, models[0].Margin, model.Reference, [])
        );
        var maps = ResidualStackModule.group(padded).SelectMany(stack => stack).OrderBy(member => member.Item1);
        var detectors = field.Members.Select(member => ObservingMode.FromHeaders(member.Chip.Header).Detector);
        var byMap = detectors.Zip(maps).GroupBy(pair => pair.Second.Item2, pair => pair.First);
        Assert.Equal(["WFI02", "WFI03"], byMap.Select(sharing => sharing.Distinct().Single()).Order());
    }

    /// <summary>A saved MODEL is read while it is the sum of the sources, and its file has not been replaced.</summary>
    private void AssertSavedImageServesOnlyIfTrue(string model, Calibration calibration)
    {
        var copy = folder[Path.GetFileName(model)];
        void Save(float factor)
        {
            using var file = FitsFile.Open(model);
            var saved = file.Find("MODEL")!;
            float[] pixels = [.. saved.ReadPixels<float>().Select(rate => factor * rate)];
            var scaled = Hdu.Image(pixels, [.. saved.Shape], saved.Header);
            FitsFile.Write(copy, [.. file.Select(hdu => hdu == saved ? scaled : hdu)], overwrite: true);
        }

        FieldExposure Load() => GroupFLT.Load([copy], calibration, new() { MaxMemory = 1 }).Members[0];
        static double Light(FieldExposure exposure) =>
            ((IPlanes)exposure).Model(exposure.Padded).Cells.Sum(rate => (double)rate);

        // The first image differs by too little to be refused, and by enough to be told from a new one.
        Save(1.000005f);
        var exposure = Load();
        var truth = FrameModelModule.render(exposure.Model).Cells.Sum(rate => (double)rate);
        Assert.Equal(1.000005, Light(exposure) / truth, 1e-6);

        Save(2);
        Assert.Equal(1, Light(exposure) / truth, 1e-6);
        Assert.Equal(1, Light(Load()) / truth, 1e-6);
    }
}
