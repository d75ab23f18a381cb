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
    }
}
