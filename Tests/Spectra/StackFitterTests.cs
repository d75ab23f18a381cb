using Grizli.Functional.Formats;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Spectra;

/// <summary>Stacks as the data of a fit.</summary>
public class StackFitterTests(ITestOutputHelper output)
{
    // A kernel is blurred as the trace splits light between rows at one wavelength, which suits the others only if the
    // beams' traces lie at many heights. And a stack records one dispersion, while G102's changes along the trace.
    [TheoryWith(Needs.Shared)]
    [InlineData("G141.F140W", 14000, 1, false, 1, 0.01)]
    [InlineData("G141.F140W", 14000, 1, true, 1, 0.01)]
    [InlineData("G141.F140W", 14000, 1, false, 0, 0.03)]
    [InlineData("G102.F105W", 10000, 0.5, true, 1, 0.01)]
    [InlineData("G102.F105W", 10000, 0.5, false, 1, 0.02)]
    public void FitAtZ_RecoversAnInjectedLineAndContinuum(
        string name,
        double wave,
        double scale,
        bool flambda,
        double dither,
        double tolerance
    )
    {
        var configuration = AxeConf
            .Load(RealData.CalibrationFile($"CONF/{name}.V4.32.conf"), RealData.Calibration)
            .Inner;
        using var folder = new Scratch();
        Injected
            .Object([
                .. new[] { -0.4, -0.2, 0, 0.2, 0.4 }.Select(x =>
                    Injected.Beam(
                        Injected.Optics(x, x / 2, configuration).WithTraceOffset(dither * x),
                        Injected.LineOnContinuum(wave),
                        name[..4]
                    )
                ),
            ])
            .DrizzleGrismsAndAngles(
                options: new()
                {
                    Scale = scale,
                    Flambda = flambda,
                    Kernel = scale < 1 ? DrizzleKernel.Square : DrizzleKernel.Point,
                }
            )
            .Save(folder["a.stack.fits"]);
        var fit = StackFitter
            .Load(folder["a.stack.fits"], RealData.Calibration, new() { SystematicError = 0 })
            .FitAtZ(
                0,
                new([new("flat", Ideal.Flat(1e-18)), Template.Gaussian("line", wave, 60)]),
                new() { FitBackground = false }
            );
        output.WriteLine(
            $"{fit.Coefficients[0]:F4} of the continuum, {fit.Coefficients[1] / Injected.LineFlux:F4} of the line"
        );
        Assert.InRange(fit.Coefficients[0], 1 - tolerance, 1 + tolerance);
        Assert.InRange(fit.Coefficients[1] / Injected.LineFlux, 0.97, 1.03);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(false)]
    [InlineData(true)]
    public void FitRedshift_OfPythonGrizlisStack_FindsWhatTheBeamsGive(bool byAngle)
    {
        var stacks = StackFitter.Load(
            Repository.Shared("reference/ers161/j033216m2743_00161.stack.fits.gz"),
            RealData.Calibration,
            choose: byAngle ? stack => stack.Angle is not null : null
        );
        var (fit, ofBeams) = (
            stacks.FitRedshift(RealData.PeerTemplates),
            RealData.Beams(161).FitRedshift(RealData.PeerTemplates)
        );
        output.WriteLine($"{fit}, OIII {fit.Lines["OIII"]}; beams: {ofBeams}, OIII {ofBeams.Lines["OIII"]}");
        Assert.Equal(("j033216m2743", 2), (stacks.GroupName, stacks.Beams.Count));
        Assert.Equal(ofBeams.Best, fit.Best, 0.003);
        Assert.InRange(fit.Lines["OIII"].Flux / ofBeams.Lines["OIII"].Flux, 0.93, 1.07);
    }

    [FactWith(Needs.Shared)]
    public void Extend_AddsOtherStacks_AndCountsARepeatOnce()
    {
        var path = Repository.Shared("reference/ers152/j033216m2743_00152.stack.fits.gz");
        var (blue, both) = (
            StackFitter.Load(path, RealData.Calibration, choose: stack => stack.Name == "G102"),
            StackFitter.Load(path, RealData.Calibration)
        );
        Assert.Equal((1, both.DegreesOfFreedom), (blue.Beams.Count, blue.Extend(both).DegreesOfFreedom));
    }

    [FactWith(Needs.Shared)]
    public void Load_WithoutAnySensitivity_OrAnyChosenStack_SaysWhatIsMissing()
    {
        var path = Repository.Shared("data/products/ngdeep_00151.stack.fits");
        using var folder = new Scratch();
        File.Copy(path, folder["alone.stack.fits"]);
        Assert.Contains(
            "GR150C.F115W.221215.conf",
            Assert
                .Throws<InputException>(() => StackFitter.Load(folder["alone.stack.fits"], Ideal.NoCalibration))
                .Message,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "F200W,160.0",
            Assert
                .Throws<InputException>(() => StackFitter.Load(path, RealData.Calibration, choose: _ => false))
                .Message,
            StringComparison.Ordinal
        );
    }
}
