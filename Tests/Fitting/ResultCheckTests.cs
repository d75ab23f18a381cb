using Grizli.Functional.Tests.Field;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>Fits whose redshift is right, and whose fluxes or wavelengths are not.</summary>
public class ResultCheckTests
{
    [Theory]
    [InlineData(4e-13, true)]
    [InlineData(4e-14, false)]
    public void LineOnBound(double flux, bool expected)
    {
        var beams = new Scene(Scene.Galaxy(1.2, 1200, ("Ha", flux))).Twice();
        Assert.Equal(expected, Warnings(beams, (1.1, 1.3)).Contains("line_on_bound"));

        var blend = Blend
            .Of(beams)
            .Fit(
                new()
                {
                    Scan = new() { Range = (1.1, 1.3), Threads = 1 },
                }
            );
        Assert.Equal(expected, blend.Warnings.Any(warning => warning.Name == "line_on_bound"));
    }

    /// <summary>A narrow line of a compact source, whose template is six times as wide.</summary>
    [Theory]
    [InlineData(1e-14, 0.03, "bright_line")]
    [InlineData(3e-14, 0.03, "poor_chi2")]
    [InlineData(3e-14, 0, null)]
    [InlineData(5e-16, 0.03, null)]
    public void BrightLine_IsWarnedOf_WhereItsFluxIsLost(double flux, double systematic, string? expected)
    {
        var scene = new Scene(Scene.Galaxy(1.2, 200, ("Ha", flux))) { Size = 0.7 };
        var beams = new MultiBeam(scene.Twice().Beams, Ideal.NoCalibration, new() { SystematicError = systematic });
        var fit = beams.FitRedshift(new() { Range = (1.1, 1.3), Threads = 1 });
        Assert.Equal(expected is not null, fit.Lines["Ha"].Flux < 0.8 * flux);
        Assert.Equal(expected is not null, fit.Warnings.Any(warning => warning.Name == (expected ?? "bright_line")));
    }

    [Theory]
    [InlineData(1e-3, true)]
    [InlineData(1e3, true)]
    [InlineData(1.4, false)]
    public void PhotometryScale(double scale, bool expected)
    {
        PhotometricPoint point = new("box", new([12000, 13000], [1, 1]), Scene.Brightness / scale, 1e-20 / scale);
        var beams = new Scene(Scene.Emitter()).Twice().WithPhotometry([point]).WithSpectrumScale([10 * scale]);
        Assert.Equal(expected, Warnings(beams, (2, 2.2)).Contains("photometry_scale"));
    }

    [Theory]
    [InlineData(4, true)]
    [InlineData(0.5, false)]
    public void OffCentre(double pixels, bool expected)
    {
        using var field = new SmallField();
        field.Observe(blob => SmallField.Sampled(_ => blob.Flux));
        field.WriteCatalogue(field.Blobs.Select(blob => blob.Id == 3 ? blob with { X = blob.X + pixels } : blob));
        var beams = field.Load().WithFullModel().Extract(3)!;
        Assert.Equal(expected, Warnings(beams, (1, 1.1)).Contains("off_centre"));
    }

    [Fact]
    public void Cutout_CentredFarFromItsSource_IsAnError()
    {
        using var field = new SmallField();
        field.Observe(blob => SmallField.Sampled(_ => blob.Flux));
        var group = field.Load().WithFullModel();
        var (ra, dec) = field.Place(field.Blobs[0]);
        Assert.NotNull(group.Extract(1, new() { Center = (ra, dec + (0.2 / 3600)) }));
        var error = Assert.Throws<ArgumentException>(() =>
            group.Extract(1, new() { Center = (ra, dec + (40.0 / 3600)) })
        );
        Assert.Contains("40.0 arcsec from source 1", error.Message);
    }

    private static string[] Warnings(MultiBeam beams, (double, double) range) =>
        [.. beams.FitRedshift(new() { Range = range, Threads = 1 }).Warnings.Select(warning => warning.Name)];
}
