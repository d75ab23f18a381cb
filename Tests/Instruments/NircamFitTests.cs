using Grizli.Functional.Core;

namespace Grizli.Functional.Tests.Instruments;

public sealed class NircamFitTests : IDisposable
{
    private const double Z = 7.9123;

    private static readonly RedshiftOptions Near = new() { Range = (7.7, 8.1), Threads = 1 };

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData(1.5, 71, 10, false, 0.0005)]
    [InlineData(1.5, 71, 10, true, 0.001)]
    [InlineData(5.0, 71, 10, false, 0.0003)]
    [InlineData(3.0, 41, 0, false, 0.0002)]
    public void InjectedLines_ReturnWithinThreePercent(double size, int length, int hole, bool secondPass, double noise)
    {
        var fit = Galaxy(size, noise, new(RunningMedian.footprint(length, hole), secondPass, 3, 3, null, 5))
            .FitRedshift(Near);
        Assert.Equal(Z, fit.Best, 0.0005);
        Assert.Equal(1, fit.Lines["OIII"].Flux / 2e-17, 0.03);
        Assert.Equal(1, fit.Lines["Hb"].Flux / 5e-18, 0.03);
        Assert.All(fit.Inner.Templates!.Value.Set.TemplatesValue, template => Assert.True(template.Kind.IsLine));
    }

    [Fact]
    public void TheCalibratedMethod_TakesFilteredBeams()
    {
        var fit = Galaxy(1.5, 0.002, RunningMedian.defaults).FitRedshift(new() { Method = FitMethod.Calibrated });
        Assert.InRange(Z, fit.Interval95.Low, fit.Interval95.High);
        Assert.InRange(fit.Interval95.High - fit.Interval95.Low, 1e-4, 3e-3);
        Assert.Equal(1, fit.Lines["OIII"].Flux / 2e-17, 0.03);
    }

    [Fact]
    public void RestoringTheMedian_FitsTheContinuumToo()
    {
        var fit = Galaxy(1.5, 0.002, RunningMedian.defaults)
            .WithOptions(new() { RestoreMedianFilter = true })
            .FitRedshift(Near);
        Assert.Equal(1, fit.Lines["OIII"].Flux / 2e-17, 0.03);
        Assert.Equal(
            1,
            SpectrumModule.valueAt(TemplateFitModule.continuum(fit.Inner.Templates!.Value), 44000) / 2e-20,
            0.05
        );
        Assert.DoesNotContain(fit.Warnings, warning => warning.Name == "median_filtered");
    }

    [Fact]
    public void TheDefaults_ReachOxygenAtEight_OnAFineGrid()
    {
        var fit = Galaxy(1.5, 0.01, RunningMedian.defaults, exposures: 1).FitRedshift();
        Assert.Equal(Z, fit.Best, 0.001);
        var (low, high) = fit.Inner.Scan!.Value.Interval68;
        Assert.InRange(high - low, 1e-5, 2e-3);
        Assert.Equal(230, fit.Inner.Templates!.Value.Set.TemplatesValue[^1].Fwhm!.Value);
    }

    [Fact]
    public void AFitFromFSharp_TakesNircamsDefaultsToo()
    {
        var galaxy = Galaxy(1.5, 0.01, RunningMedian.defaults, exposures: 1);
        var (forScan, forLines) = Grism.builtInTemplates();
        var fromCore = Grism.fit(Grism.defaults, forScan, forLines, galaxy.Target);
        var fromFacade = galaxy.FitRedshift().Inner;
        Assert.Equal(Z, fromCore.Scan!.Value.Best, 0.001);
        Assert.Equal(fromFacade.Scan!.Value.Chi2.ToArray(), fromCore.Scan.Value.Chi2.ToArray());
        Assert.Equal(230, fromCore.Templates!.Value.Set.TemplatesValue[^1].Fwhm!.Value);
    }

    [Fact]
    public void TheStandIn_HasTheNormalFormOfItsOwnModel()
    {
        var observation = Galaxy(1.5, 0.002, RunningMedian.defaults, exposures: 1).Data.Observations[0];
        var set = TemplateSetModule.create(null, [Lines.named(230, "OIII"), Lines.named(2000, "Hb")]);
        var fit = TemplateFitModule.at(new(Core.Solver.Lstsq, true, 0, Core.Uncertainties.All), set, [observation], Z);
        var (design, _) = TemplateFitModule.design(fit);
        var residuals = TemplateFitModule.residuals(fit);
        Assert.All(design.Cells.Chunk(design.Columns), row =>
            Assert.Equal(0, row.Zip(residuals, (a, b) => a * b).Sum() / Math.Sqrt(row.Sum(a => a * a)), 1e-6)
        );
    }

    [Theory]
    [InlineData(FitMethod.Grizli, 230, 0)]
    [InlineData(FitMethod.Grizli, 230, 1)]
    [InlineData(FitMethod.Grizli, 230, 2)]
    [InlineData(FitMethod.Calibrated, 230, 0)]
    [InlineData(FitMethod.Calibrated, 400, 0)]
    public void StrongHydrogen_WithWeakNitrogen_IsNamed(FitMethod method, double fwhm, int thirdsOfAStep)
    {
        var z = 5.6 * Math.Exp(0.0004 * thirdsOfAStep / 3);
        var fit = Observe(
                1.5,
                0.004,
                null,
                1,
                Line("Ha", 6e-17, z, fwhm),
                Line("NII", 4e-18, z, fwhm),
                Line("SII", 4e-18, z, fwhm)
            )
            .FitRedshift(new() { Method = method });
        Assert.Equal(z, fit.Best, 0.001);
    }

    [Fact]
    public void ATraceFarFromItsSource_KeepsTheThumbnailsHeight()
    {
        var optics = Galaxy(1.5, 0.01, null, exposures: 1).Beams[0].Inner.Disperser;
        Assert.Equal(optics.Source.Thumbnail.Rows, optics.Rows);
        Assert.All(DisperserModule.traceRows(optics), row => Assert.InRange(row, 0.3 * optics.Rows, 0.7 * optics.Rows));
    }

    private static Core.Spectrum Line(string name, double flux, double z = Z, double fwhm = 230) =>
        SpectrumModule.scale(flux, SpectrumModule.redshift(z, Lines.named(fwhm, name).Spectrum));

    private MultiBeam Galaxy(double size, double noise, MedianRules? rules, int exposures = 2) =>
        Observe(size, noise, rules, exposures, Line("OIII", 2e-17), Line("Hb", 5e-18));

    /// <summary>A galaxy with a sloping continuum in F444W, which may be filtered as whole exposures are.</summary>
    private MultiBeam Observe(
        double size,
        double noise,
        MedianRules? rules,
        int exposures,
        params Core.Spectrum[] lines
    )
    {
        folder.Write("sens.txt", "wavelength sensitivity\n3.8 0\n3.9 1e17\n4.9 1.3e17\n5.05 0\n");
        var conf = GrismConf.Load(
            folder.Write(
                "NIRCAM_F444W_modA_R.conf",
                "BEAM_+1\nDISPX_+1_0 -150\nDISPX_+1_1 1300\nDISPY_+1_0 -24\nDISPY_+1_1 -3\nDISPL_+1_0 3.78\nDISPL_+1_1 1.3\nSENSITIVITY_+1 sens.txt\n"
            ),
            Ideal.NoCalibration
        );
        var spectrum = SpectrumModule.sum([SpectrumModule.create([30000, 58000], [3e-20, 1e-20]), .. lines]);
        var beams = Enumerable
            .Range(1, exposures)
            .Select(seed =>
            {
                var optics = DisperserModule.create(
                    conf.Inner,
                    "A",
                    DisperserModule.defaults,
                    Simulation.gaussianSource(8 + (2 * (int)(3 * size)), size, 2e-20, 0.2 * seed, 0)
                );
                var raw = Simulation.beam(seed, noise, spectrum, optics);
                var exposure = ObservingMode.Parse("NIRCAM", "F444W GRISMR").ToExposure($"{seed}", 1000);
                var beam = BeamModule.create(optics, exposure, 1.0, raw.Science, raw.Error, raw.Dq, raw.Contamination);
                return rules is null ? beam : BeamModule.subtractMedian(rules, beam);
            });
        return new(TargetModule.create("nircam", null, [], [.. beams]), Ideal.NoCalibration, new());
    }
}
