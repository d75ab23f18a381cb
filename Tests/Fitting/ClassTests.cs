using Grizli.Functional.Core;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>Galaxy, star or quasar.</summary>
public sealed class ClassTests
{
    private const double PointSize = 0.75;

    private static readonly RedshiftOptions Calibrated = new() { Method = FitMethod.Calibrated };

    [Fact]
    public void AnEmitter_IsAGalaxy_EvenIfItIsAPoint()
    {
        var beams = (new Scene(Scene.Emitter()) with { Size = PointSize }).Twice();
        var classes = beams.FitRedshift(Calibrated).Classes!;
        Assert.InRange(classes.Galaxy, 0.95, 1);
        Assert.Equal(("galaxy", 1), (classes.Best, Math.Round(classes.Galaxy + classes.Star + classes.Quasar, 12)));
        Assert.Null(beams.FitRedshift().Classes);
    }

    [Theory]
    [InlineData(PointSize, "star")]
    [InlineData(1.05, "star")]
    [InlineData(2.0, "galaxy")]
    public void ABlackBody_IsAStar_IfItIsAPoint(double size, string expected)
    {
        var waves = Curves.steps(5000, 25000, 50);
        Spectrum star = new(waves, Array.ConvertAll(waves, wave => Continua.planck(4400, wave)));
        var fit = (new Scene(Scene.Normalised(star).Scale(20)) with { Size = size }).Twice().FitRedshift(Calibrated);
        Assert.Equal(expected, fit.Classes!.Best);
        Assert.Equal(expected == "star", fit.Warnings.Any(warning => warning.Name == "star_like"));
    }

    [Fact]
    public void ABroadLine_IsAQuasars_AndItsWholeFluxIsMeasured()
    {
        var quasar = Scene
            .Galaxy(1.4, 8000, ("Ha", 8e-16), ("Hb", 2.5e-16))
            .Add(Template.Line("OIII").Spectrum.Redshift(1.4).Scale(8e-17));
        var fit = (new Scene(quasar.Scale(3)) with { Size = PointSize }).Twice().FitRedshift(Calibrated);
        Assert.Equal("quasar", fit.Classes!.Best);
        Assert.Equal(1.4, fit.Best, 0.01);
        Assert.Equal(1, fit.Lines["Ha"].Flux / 2.4e-15, 0.08);
        Assert.DoesNotContain(fit.Warnings, warning => warning.Name is "rival_redshift" or "poor_chi2");
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(0.75)]
    [InlineData(1.3)]
    [InlineData(2.2)]
    public void TheMeasuredComposite_IsFound_WithTheBuiltInStandIn(double z)
    {
        var composite = Formats.Templates.TemplateFiles.Read(Repository.Shared("data/templates/Selsing2015.dat"))[0];
        var observed = Scene.Normalised(new Spectrum(composite.Spectrum).Redshift(z)).Scale(5);
        var fit = (new Scene(observed) with { Size = PointSize }).Twice().FitRedshift(Calibrated);
        Assert.Equal("quasar", fit.Classes!.Best);
        Assert.Equal(z, fit.Best, 0.01 * (1 + z));
    }
}
