namespace Grizli.Functional.Tests.Fitting;

/// <summary>A known signal goes in, and must come out.</summary>
public class RecoveryTests
{
    private static readonly Scene Good = new(Scene.Emitter());
    private static readonly TemplateSet FreeLines = TemplateSet.WithFreeLines(Ideal.NoCalibration);

    [Theory]
    [InlineData(0.3, -0.65)]
    [InlineData(-2.4, 3.75)]
    public void TraceShift_OfEachAngle(double first, double second)
    {
        var beams = Scene.Observe(
            Good with
            {
                Shift = first,
            },
            Good with
            {
                Shift = second,
                Angle = 40,
            },
            Good with
            {
                Shift = first,
            }
        );
        var (shifts, shifted) = beams.FitTraceShift();
        Assert.Equal(
            [
                [0, 2],
                [1],
            ],
            shifts.Select(shift => shift.Angle.Beams)
        );
        Assert.All(shifts, shift => Assert.InRange(shift.Error, 0.005, 0.05));
        Close.Within(0.08, [first, second, first], [.. shifted.Beams.Select(beam => beam.Beam.YOffset)]);
        Assert.Equal(3e-16, shifted.FitAtZ(2.1, FreeLines).Lines["OIII"].Flux, 1.5e-17);
        Assert.True(shifted.EvaluateTraceShift(0) < shifted.EvaluateTraceShift(0.3) - 25);
        Assert.Equal(beams.FitAtZ(2.1, FreeLines).Chi2, shifted.WithTraceShift(0).FitAtZ(2.1, FreeLines).Chi2);
    }

    [Fact]
    public void TraceShift_OfEachBeam_AndNotOfNoise()
    {
        var (shifts, shifted) = Scene
            .Observe(Good with { Shift = 1 }, new(Ideal.Flat(0)), Good with { Shift = 4 })
            .FitTraceShift(byAngle: false, maxShift: 3);
        Assert.Equal([true, false, false], shifts.Select(shift => shift.IsApplied));
        Close.Within(0.08, [1, 0, 0], [.. shifted.Beams.Select(beam => beam.Beam.YOffset)]);
    }

    [Theory]
    [InlineData(2000)]
    [InlineData(6000)]
    public void LineWidth_AndItsRedshift(double fwhm)
    {
        var found = new Scene(Scene.Emitter(fwhm).Scale(3)).Twice().FitAtZ(2.103, FreeLines).FitLineWidth()!;
        var width = found.Narrow!.Value;
        Assert.Equal(fwhm, width.Fwhm, 3 * width.Error);
        Assert.InRange(width.Error / fwhm, 0.005, 0.06);
        Assert.Equal(2.1, found.Fit.Redshift, 0.001);
        Assert.Null(found.Broad);
    }

    [Fact]
    public void LineWidth_UnderHalfAPixel_IsALimit()
    {
        var width = new Scene(Scene.Emitter(100).Scale(3)).Twice().FitAtZ(2.1, FreeLines).FitLineWidth()!.Narrow!.Value;
        Assert.Equal(20, width.Low);
        Assert.InRange(width.High, 450, 900);
    }

    [Fact]
    public void LineWidth_OfAQuasar_AndOfNoLine()
    {
        var quasar = Scene
            .Galaxy(2.1, 1500, ("OIII", 1e-15))
            .Add(Template.Line("Hb", 5000).Spectrum.Redshift(2.1).Scale(1.5e-15));
        var found = new Scene(quasar).Twice().FitAtZ(2.1, FreeLines).FitLineWidth(separateBroad: true)!;
        Assert.Equal(1500, found.Narrow!.Value.Fwhm, 200.0);
        Assert.Equal(5000, found.Broad!.Value.Fwhm, 200.0);
        Assert.Null(new Scene(Scene.Galaxy(2.1, 1200)).Twice().FitAtZ(2.1, FreeLines).FitLineWidth());
    }

    [Theory]
    [InlineData(BreakIndex.D4000, 1.8)]
    [InlineData(BreakIndex.Dn4000, 1.3)]
    public void Break_IsRedOverBlue_InFnu(BreakIndex index, double jump)
    {
        double[] waves = [.. Enumerable.Range(2000, 5000).Select(wave => (double)wave)];
        var rest = new Spectrum(waves, [.. waves.Select(wave => (wave > 3950 ? jump : 1) / (wave * wave))]);
        var beams = new Scene(Scene.Normalised(rest.Redshift(2.5)).Scale(5)).Twice();
        var found = beams.ComputeD4000(2.5, index)!;
        Assert.Equal(jump, found.Value, 3 * found.Error);
        Assert.InRange(found.Error, 0.003, 0.05);
        Assert.Null(beams.ComputeD4000(1, index));
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("M8.0")]
    [InlineData("L3.5")]
    [InlineData("T6.0")]
    public void StarsType_EvenIfItIsReddened(string type)
    {
        var star = Scene.Normalised(Spectrum.Load(RealData.CalibrationFile($"templates/stars/{type}.txt"))).Scale(10);
        var plain = new Scene(star) { Size = 0.8 }.Twice(RealData.Calibration);
        Assert.Equal(
            $"stars/{type}.txt",
            plain.FitStars(new() { SplineResolution = 0, PolynomialOrder = 1 }).Ranking[0].Name
        );
        var fit = plain.WithOptions(new() { Ebv = 0.5 }).FitStars();
        Assert.Equal($"stars/{type}.txt", fit.Ranking[0].Name);
        Assert.InRange(fit.BestFit.Chi2 / fit.BestFit.DegreesOfFreedom, 0.3, 1.1);
    }

    [Theory]
    [InlineData(1.3, 0)]
    [InlineData(0.9, -0.5)]
    public void PhotometricScale_PutsLinesOnThePhotometrysScale(double constant, double slope)
    {
        var truth = Scene.Emitter().Scale(5);
        var seen = new Spectrum(
            Core.Curves.steps(5000, 20000, 2),
            [
                .. Core
                    .Curves.steps(5000, 20000, 2)
                    .Select(wave => truth.ValueAt(wave) * (constant + (slope * ((wave / 1e4) - 1)))),
            ]
        );
        var beams = new Scene(seen)
            .Twice()
            .WithPhotometry(
                new double[] { 7000, 11500, 13200, 15000 }.Select(blue => Box(truth, blue, blue + 1400)),
                minError: 0
            );
        var order = slope == 0 ? 0 : 1;
        foreach (var model in new[] { null, slope == 0 ? beams.FitAtZ(2.1, FreeLines) : null })
        {
            var scale = beams.ScaleToPhotometry(new() { Order = order, Model = model })!;
            Assert.Equal(["11500", "13200", "15000"], scale.Filters);
            Assert.Equal(constant + (0.4 * slope), scale.At(14000), 0.025);
            Assert.Equal(10 * constant, scale.Coefficients[0], 3 * scale.Errors[0]);
            Assert.Equal(
                1.5e-15,
                beams.WithSpectrumScale(scale.Coefficients).FitAtZ(2.1, FreeLines).Lines["OIII"].Flux,
                6e-17
            );
        }

        Assert.Null(beams.ScaleToPhotometry(new() { Order = 3 }));
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void Photometry_NamesALoneLine_AndMeasuresNoOther(FitMethod method)
    {
        var truth = TemplateSet.WithFreeLines(Ideal.NoCalibration)[4].Spectrum.Redshift(1.05);
        truth = Scene.Normalised(truth).Scale(0.1).Add(Template.Line("Ha").Spectrum.Redshift(1.05).Scale(5e-17));
        var beams = new Scene(truth).Twice();
        Assert.Contains(beams.FitRedshift(new() { Method = method }).Warnings, warning =>
            warning.Name == "rival_redshift"
        );
        var fit = beams
            .WithPhotometry(
                new double[] { 4000, 5000, 6000, 7000, 8000, 9000, 20000 }.Select(blue => Box(truth, blue, blue + 1000))
            )
            .FitRedshift(new() { Method = method });
        Assert.Equal(1.05, fit.Best, 0.005);
        Assert.DoesNotContain(fit.Warnings, warning => warning.Name == "rival_redshift");
        Assert.DoesNotContain("OII", fit.Lines.Keys);
    }

    [Fact]
    public void ALineInOneAngle_StandsOut()
    {
        var ghost = Good with
        {
            Angle = 40,
            Spectrum = Good.Spectrum.Add(Template.Line("Hd").Spectrum.Redshift(2.1).Scale(1e-16)),
        };
        var beams = Scene.Observe(Good, ghost, Good with { Angle = 80 });
        var fit = beams.FitAtZ(2.1, FreeLines);
        foreach (var deviations in new[] { beams.CheckLines(fit), beams.CheckLines(fit, refitOthers: false) })
        {
            Assert.Equal(("Hd", 1), (deviations[0].Line, deviations[0].Angle.Beams[0]));
            Assert.True(deviations[0].Sigmas > 5);
            Assert.InRange(deviations[1].Sigmas, -3.5, 3.5);
        }

        Assert.Empty(Good.Twice().CheckLines(fit));
        Close.Within(
            2e-17,
            [0, 1e-16, 0],
            [
                .. beams
                    .RunIndividualFits(2.1, FreeLines, new() { Solver = Solver.Bounded })
                    .Select(own => own.Lines["Hd"].Flux),
            ]
        );
    }

    [Fact]
    public void SimpleLine_InOneBeam()
    {
        var beam = new Scene(Ideal.Flat(3e-19).Add(Template.Gaussian("any", 13333, 48 / 2.355).Spectrum.Scale(3e-16)))
            .Twice()
            .Beams[0];
        var found = beam.FitSimpleLine(new() { Step = 10 });
        Assert.Equal(13333, found.BestCentre, 10.0);
        Assert.Equal(3e-16, found.BestFlux.Flux, 3 * found.BestFlux.Error);
        Assert.Equal(found.BestFlux.Flux, found.Coefficients[found.Centres.IndexOf(found.BestCentre), 4]);
        Assert.Equal(3e-19, found.BestFit.Continuum.ValueAt(14000), 2e-20);
    }

    [Fact]
    public void APolynomial_TakesTheContinuum()
    {
        var beams = new Scene(Ideal.Flat(5e-19).Add(Template.Line("OIII").Spectrum.Redshift(1.8).Scale(4e-16))).Twice();
        var line = new TemplateSet([Template.Line("OIII")]);
        var fit = beams.FitRedshift(
            new()
            {
                Templates = line,
                LineTemplates = line,
                AddedPolynomial = 1,
            }
        );
        Assert.Equal(1.8, fit.Best, 0.001);
        Assert.Equal(
            beams.FitAtZ(fit.Best, line.WithPolynomial(1), new() { Solver = Solver.Bounded }).Chi2,
            fit.BestFit!.Chi2
        );
        Assert.Equal(5e-19, fit.BestFit.GetSpectrum(template => !template.IsLine).ValueAt(14000), 2e-20);
        Close.ToPeak(
            0.03,
            beams.GetFlatModel(new() { Spectrum = Ideal.Flat(5e-19), IsCgs = true }),
            fit.BestFit.GetContinuumModel()
        );
    }

    [Fact]
    public void ChosenLines_ReplaceOrJoinTheUsual()
    {
        var beams = new Scene(Scene.Galaxy(1.2, 1200, ("Ha", 3e-15), ("NII", 1e-15))).Twice();
        IReadOnlyDictionary<string, LineFlux> Lines(params string[] names) =>
            beams.FitRedshift(new() { Range = (1.2, 1.2), LineNames = names }).Lines;
        Assert.Equal(["Ha", "NII"], Lines("Hα", "[N II]").Keys);
        Assert.Equal(1e-15, Lines("+nii")["NII"].Flux, 3 * Lines("+nii")["NII"].Error);
        Assert.Equal(["SII", "Ha+NII"], Lines("+Ha+NII").Keys.Where(name => name is "SII" or "Ha" or "Ha+NII"));
        Assert.Contains("no line 'Hx'", Assert.Throws<ArgumentException>(() => Lines("Hx")).Message);
    }

    /// <summary>A spectrum's mean through a box, weighted as photons are counted, with an error of 0.5%.</summary>
    internal static PhotometricPoint Box(Spectrum spectrum, double blue, double red)
    {
        var waves = Core.Curves.steps(blue + 0.5, red, 1);
        var flux = waves.Sum(wave => wave * spectrum.ValueAt(wave)) / waves.Sum();
        return new(FormattableString.Invariant($"{blue}"), new([blue, red], [1, 1]), flux, 0.005 * flux);
    }
}
