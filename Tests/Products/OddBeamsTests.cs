using Grizli.Functional.Pipeline;

namespace Grizli.Functional.Tests.Products;

/// <summary>Real beams, with headers and settings that are out of the ordinary.</summary>
public class OddBeamsTests
{
    private static readonly RedshiftOptions Known = new() { Range = (1.74, 1.74) };

    [TheoryWith(Needs.Shared)]
    [InlineData(1.735, 1.745)]
    [InlineData(1.72, 1.745)]
    [InlineData(1.741, 1.7425)]
    public void ANarrowRange_IsScannedFinely(double low, double high)
    {
        var fit = RealData.Beams(161).FitRedshift(new() { Range = (low, high) });
        Assert.Equal(1.7418, fit.Best, 2e-4);
        Assert.DoesNotContain(fit.Warnings, warning => warning.Name == "grid_edge");
    }

    [FactWith(Needs.Shared)]
    public void ANarrowRangeThatMisses_SaysSo() =>
        Assert.Contains(RealData.Beams(161).FitRedshift(new() { Range = (1.735, 1.736) }).Warnings, warning =>
            warning.Name == "grid_edge"
        );

    [FactWith(Needs.Shared)]
    public void AnUnsupportedProjection_IsNamed_AndCostsOnlyTheMaps()
    {
        using var folder = new Scratch();
        var path = new EditedFits(RealData.BeamsPath(152))
            .Keyword("CTYPE1", _ => "RA---SIN")
            .Keyword("CTYPE2", _ => "DEC--SIN")
            .Save(folder["a.beams.fits"]);
        var fit = MultiBeam.Load(path, RealData.Calibration).FitRedshift(Known);
        Assert.Contains(
            "projection SIN",
            Assert.Single(fit.Warnings, warning => warning.Name == "unsupported_wcs").Detail,
            StringComparison.Ordinal
        );
        Assert.Equal(RealData.Beams(152).DegreesOfFreedom, fit.DegreesOfFreedom);
        Assert.Null(fit.GetLineMaps());
    }

    [FactWith(Needs.Shared)]
    public void APositionOffTheBeams_GivesEmptyMaps_AndAllTheFiles()
    {
        using var folder = new Scratch();
        var path = new EditedFits(RealData.BeamsPath(152)).Keyword("RA", _ => 54.0).Save(folder["a.beams.fits"]);
        var products = MultiBeam.Load(path, RealData.Calibration).RunFullDiagnostics(Known);
        Assert.DoesNotContain(products.Maps!["OIII"].Weight.Inner.Cells, weight => weight > 0);
        Assert.Equal(9, products.Save(folder.Root).Count(File.Exists));
    }

    [FactWith(Needs.Shared)]
    public void TheMostDeviantLine_IsJudgedAgainstTheOtherAngle()
    {
        // Python grizli's fits of each angle alone give Hδ as (1.60 ± 0.83) and (−1.85 ± 1.29) × 1e-17.
        var beams = RealData.Beams(161);
        var worst = beams.CheckLines(beams.FitAtZ(1.7418, RealData.PeerTemplates.LineTemplates!))[0];
        Assert.Equal(("Hd", "G102"), (worst.Line, worst.Angle.Grism));
        Assert.Equal((1.60 + 1.85) / double.Hypot(0.83, 1.29), worst.Sigmas, 0.2);
    }
}
