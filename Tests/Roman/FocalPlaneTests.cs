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
        AssertSavedImageServesOnlyIfTrue(models, calibration, beams.Id);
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

    /// <summary>Beams are the same with no room for images, and with a MODEL that is not the sum of the sources.</summary>
    private void AssertSavedImageServesOnlyIfTrue(string[] models, Calibration calibration, long id)
    {
        float[] Contamination(string[] files, long memory) =>
            [
                .. GroupFLT
                    .Load(files, calibration, new() { MaxMemory = memory })
                    .Extract(id)!
                    .Beams.SelectMany(beam => beam.Contamination.Pixels.ToArray()),
            ];
        string Blanked(string model)
        {
            using var file = FitsFile.Open(model);
            var (copy, saved) = (folder[Path.GetFileName(model)], file.Find("MODEL")!);
            var blank = Hdu.Image(new float[saved.Shape[0] * saved.Shape[1]], [.. saved.Shape], saved.Header);
            FitsFile.Write(copy, [.. file.Select(hdu => hdu == saved ? blank : hdu)]);
            return copy;
        }

        var expected = Contamination(models, 4_000_000_000);
        Assert.Equal(expected, Contamination(models, 1));
        Assert.Equal(expected, Contamination(Array.ConvertAll(models, Blanked), 1), (a, b) => Math.Abs(a - b) < 1e-4);
    }
}
