using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Instruments;

public sealed class JwstFieldTests : IDisposable
{
    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [TheoryWith(Needs.Shared)]
    [InlineData("GR150R", 33.9)]
    [InlineData("GR150C", 354.0)]
    public void ANirissLine_ComesBack_WithTheWheelOffItsAngle(string grism, double wheel)
    {
        var group = Observe(
            Camera.Niriss with
            {
                Rows = 260,
                Columns = 300,
            },
            new()
            {
                Grism = grism,
                Band = "F150W",
                WheelPosition = wheel,
            },
            1.3
        );
        var fit = group.WithFullModel().Extract(1)!.FitRedshift(new() { Range = (1.2, 1.4), Fwhm = 220 });
        Assert.Equal(1.3, fit.Best, 0.001 * 2.3);
    }

    [FactWith(Needs.Shared)]
    public void ANircamLine_ComesBackThroughTheMedian()
    {
        var group = Observe(
            Camera.NircamB with
            {
                Rows = 900,
                Columns = 160,
            },
            new() { Grism = "GRISMC", Band = "F444W" },
            5.3
        );
        var fit = group
            .SubtractMedianFilter(new() { SecondPass = true })
            .Extract(1, new() { MinOverlap = 0 })!
            .FitRedshift(new() { Range = (5.25, 5.35) });
        Assert.Equal(5.3, fit.Best, 0.0002 * 6.3);
        Assert.Contains(fit.Warnings, warning => warning.Name == "median_filtered");
    }

    [Fact]
    public void ThePickOffMirror_ClearsSegmentsInTheTurnedFrame()
    {
        // The mirror covers the detector's 2 × 3 pixels and the row below them, which a turn takes to the left.
        FitsFile.Write(
            folder["CONF/GRISM_NIRCAM/V9/NIRCAM_LW_POM_ModA.fits"],
            [Hdu.Image<float>([.. Enumerable.Repeat(1f, 9)], [3, 3], new([new("NOMXSTRT", 0), new("NOMYSTRT", 1)]))]
        );
        FitsHeader header = new([new("INSTRUME", "NIRCAM"), new("PUPIL", "GRISMC")]);
        var chip = new Formats.Exposures.Chip(
            "",
            1,
            header,
            Core.BeamModule.unnamed("GRISMC"),
            Wcs.NorthUp(0, 0, 1, 3, 2).Core
        );
        var kept = Formats.Exposures.PickOffMirror.Apply(
            new(folder.Root),
            chip,
            new(0, 2),
            new(3, 6, [.. Enumerable.Repeat(7L, 18)])
        );
        Assert.All(kept.Cells.Chunk(6), row => Assert.Equal([0, 7, 7, 7, 0, 0], row));
    }

    private GroupFLT Observe(Camera camera, SimulatedVisit visit, double z)
    {
        var source = new SimulatedSource(1, 150, 2)
        {
            Magnitude = 23,
            Redshift = z,
            HalfLightRadius = 0.08,
            Lines = new Dictionary<string, double> { ["Ha"] = 1e-16 },
        };
        var options = new SimulationOptions
        {
            Camera = camera,
            Calibration = RealData.Calibration,
            Visits = [visit with { Angle = 40, Dithers = [(0.3, 0.2)], DirectSeconds = 0 }],
        };
        var files = new FieldSimulator([source], options).Write(folder.Root);
        return GroupFLT.Read(
            files.GrismExposures,
            RealData.Calibration,
            new()
            {
                References = files.Mosaics,
                Segmentation = files.Segmentation,
                Catalog = files.Catalog,
            }
        );
    }
}
