using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Cli;

namespace Grizli.Functional.Tests.Fitting;

/// <summary>The calibrated method on single objects. <see cref="Field.SimfieldTests"/> has its statistics.</summary>
public sealed class CalibratedTests : IDisposable
{
    private static readonly RedshiftOptions Calibrated = new() { Method = FitMethod.Calibrated, Threads = 1 };
    private static readonly Scene Good = new(Scene.Emitter());

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void AnEmitter_IsSecure_AndItsPeakResolved()
    {
        var fit = Good.Twice().FitRedshift(Calibrated with { WavelengthError = 0 });
        var (low, high) = fit.Interval68;
        Assert.Equal(2.1, fit.Best, 1.5 * (high - low));
        Assert.InRange(fit.Redshifts.ToArray().Count(z => z > low && z < high), 3, 30);
        Assert.Equal(3e-16, fit.Lines["OIII"].Flux, 2 * fit.Lines["OIII"].Error);
        Assert.Equal(1, fit.Odds, 1e-3);
        Assert.Empty(fit.Warnings);
    }

    [Theory]
    [InlineData(0.15)]
    [InlineData(1.0)]
    public void TheWavelengthError_AddsInQuadrature(double pixels)
    {
        var beams = new Scene(Scene.Emitter().Scale(10)).Twice();
        double Sigma(double error) =>
            beams.FitRedshift(Calibrated with { WavelengthError = error }).Interval68 is var (low, high)
                ? (high - low) / 2 / 3.1
                : 0;
        var pixel = 1 / (14000 * (Scene.Optics.GetColumn(14001) - Scene.Optics.GetColumn(14000)));
        Assert.Equal(1, Sigma(pixels) / double.Hypot(Sigma(0), pixels * pixel), 0.08);
    }

    [Fact]
    public void Noise_HasNoRedshift()
    {
        var fit = new Scene(Ideal.Flat(0)).Twice().FitRedshift(Calibrated);
        Assert.InRange(fit.Odds, 0, 0.1);
        Assert.InRange(fit.Interval68.High - fit.Interval68.Low, 1.8, 2.7);
        Assert.Contains(fit.Warnings, warning => warning.Name == "uncertain_redshift");
    }

    [Fact]
    public void AHole_IsNoLine()
    {
        var fit = (new Scene(Ideal.Flat(0)) with { Neighbour = Scene.Knot(14000, -0.1) })
            .Twice()
            .FitRedshift(Calibrated);
        Assert.InRange(fit.Odds, 0, 0.2);
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void APriorThatIsNarrowerThanTheGrid_IsFound(FitMethod method) =>
        Assert.InRange(
            Good.Twice().FitRedshift(new() { Method = method, Prior = new([1.4995, 1.5, 1.5005], [0, 1, 0]) }).Best,
            1.4995,
            1.5005
        );

    [Fact]
    public void APriorThatOverrulesPlainLines_IsNamed() =>
        Assert.Contains(
            Good.Twice().FitRedshift(Calibrated with { Prior = new([0.4, 0.5, 0.6], [0, 1, 0]) }).Warnings,
            warning => warning.Name == "against_prior"
        );

    [Theory]
    [InlineData(0.5)]
    [InlineData(2)]
    public void ThePhotometrysScale_ChangesNothing(double factor)
    {
        RedshiftFit Fit(double scale) =>
            Good.Twice()
                .WithPhotometry(
                    Enumerable
                        .Range(0, 7)
                        .Select(band => RecoveryTests.Box(Good.Spectrum, 5000 + (2000 * band), 7000 + (2000 * band)))
                        .Select(point => point.Scale(scale))
                )
                .FitRedshift(Calibrated);
        var (plain, scaled) = (Fit(1), Fit(factor));
        Assert.Equal(plain.Best, scaled.Best, 1e-7);
        Assert.Equal(1, scaled.Lines["OIII"].Flux / plain.Lines["OIII"].Flux, 1e-6);
        Assert.DoesNotContain(scaled.Warnings, warning => warning.Name.EndsWith("_line", StringComparison.Ordinal));
    }

    [Fact]
    public void ANarrowRange_SilencesNoWarning()
    {
        var beams = (Good with { Neighbour = (_, _) => 0.05, Modelled = 1 }).Twice();
        Assert.Empty(beams.FitRedshift(Calibrated).Warnings);
        Assert.Contains(beams.FitRedshift(Calibrated with { Range = (2.08, 2.12) }).Warnings, warning =>
            warning.Name == "heavy_contamination"
        );
    }

    [Theory]
    [InlineData(FitMethod.Grizli)]
    [InlineData(FitMethod.Calibrated)]
    public void PhotometryAlone_GivesItsProducts(FitMethod method)
    {
        var beam = Good.Beam(0);
        var blank = new BeamCutout(
            beam.Beam,
            beam.Science,
            new(beam.Science.Rows, beam.Science.Columns, new float[beam.Science.Pixels.Length])
        );
        var points = new double[] { 6000, 8000, 10000, 12000, 14000, 20000 }.Select(blue =>
            RecoveryTests.Box(Good.Spectrum, blue, blue + 1500)
        );
        var fit = new MultiBeam([blank], Ideal.NoCalibration)
            .WithPhotometry(points)
            .FitRedshift(new() { Method = method });
        Assert.Contains(fit.Warnings, warning => warning.Name == "no_data");
        Assert.Equal(fit.Best, FullProduct.Load(new Pipeline.FitProducts(fit).Save(folder.Root)[0]).Redshift, 1e-12);
    }

    [Fact]
    public void ACosmicRay_IsNoLine()
    {
        var column = (int)Scene.Optics.GetColumn(4341.7 * 3.1);
        var row = (int)Math.Round(Core.DisperserModule.traceRows(Scene.Optics.Inner)[column]);
        var faint = new Scene(Scene.Emitter().Scale(0.5));
        var beams = Scene.Observe(faint, faint with { Neighbour = (y, x) => (y, x) == (row, column) ? 8 : 0 });
        var (flux, error) = beams.FitRedshift(Calibrated).Lines["Hg"];
        Assert.Equal(1.15e-17, flux, 2 * error);
        Assert.InRange(
            beams.WithOptions(new() { SystematicError = 0 }).FitRedshift(Calibrated).Lines["Hg"].Flux,
            0,
            1.15e-17 + (2 * error)
        );
        Assert.InRange(
            beams
                .WithOptions(new() { SystematicError = 0 })
                .FitRedshift(Calibrated with { HuberDelta = 0, Range = (2.1, 2.1) })
                .Lines["Hg"]
                .Flux,
            1.15e-17 + (10 * error),
            1
        );
    }

    [Fact]
    public void ANeighboursError_WidensTheIntervalOfABreak()
    {
        var old = new Scene(Scene.Normalised(TemplateSet.WithFreeLines(Ideal.NoCalibration)[6].Spectrum.Redshift(2.3)));
        var trace = Core.DisperserModule.traceRows(Scene.Optics.Inner);
        double Width(double peak) =>
            (
                old with
                {
                    Neighbour = (row, column) => peak * Math.Exp(-Math.Pow(row - trace[column], 2) / 6),
                    Modelled = 1,
                }
            )
                .Twice()
                .WithOptions(new() { ContaminationFactor = 0, ContaminationMask = (1e9, 0) })
                .FitRedshift(Calibrated)
                .Interval95
                is var (low, high)
                ? high - low
                : 0;
        Assert.InRange(Width(2) / Width(0), 1.2, 100);
    }

    [Fact]
    public void ANeighboursLine_IsSeenToLieBesideTheTrace()
    {
        var knot = Scene.Knot(13000, 0.2);
        var continuum = new Scene(Scene.Galaxy(1, 1200));
        Assert.Contains(
            (continuum with { Neighbour = (row, column) => knot(row - 2, column) })
                .Twice()
                .FitRedshift(Calibrated)
                .Warnings,
            warning => warning.Name == "offset_line"
        );
        Assert.DoesNotContain((continuum with { Neighbour = knot }).Twice().FitRedshift(Calibrated).Warnings, warning =>
            warning.Name == "offset_line"
        );
    }

    [Fact]
    public void ErrorsThatAreTooSmall_AreFoundOut()
    {
        var beams = Good.Twice();
        var boastful = new MultiBeam(
            beams.Beams.Select(beam => new BeamCutout(
                beam.Beam,
                beam.Science,
                new(
                    beam.Science.Rows,
                    beam.Science.Columns,
                    [.. beam.Error.Pixels.ToArray().Select(error => error / 3)]
                )
            )),
            Ideal.NoCalibration
        );
        var plain = Calibrated with { HuberDelta = 0 };
        Assert.InRange(
            boastful.FitRedshift(plain).Lines["Hb"].Error / beams.FitRedshift(plain).Lines["Hb"].Error,
            0.7,
            1.2
        );
    }

    [Fact]
    public void APrior_ChoosesALoneLinesName_AndAFixedRedshiftIsKept()
    {
        var beams = new Scene(Scene.Galaxy(1.05, 1200, ("Ha", 5e-16)).Scale(0.1)).Twice();
        Assert.Contains(beams.FitRedshift(Calibrated).Warnings, warning => warning.Name == "rival_redshift");
        Assert.Equal(2.61, beams.FitRedshift(Calibrated with { Prior = new([2.3, 2.4, 3], [0, 1, 1]) }).Best, 0.01);
        var held = beams.FitRedshift(Calibrated with { Range = (1.05, 1.05) });
        Assert.Equal((1.05, double.NaN), (held.Best, held.Odds));
        Assert.Equal(5e-17, held.Lines["Ha"].Flux, 2.5 * held.Lines["Ha"].Error);
    }

    [FactWith(Needs.Shared)]
    public void ALoneLine_WhoseUsualNamesAreOutOfRange_IsDoubted() =>
        Assert.Contains(RealData.Beams(161).FitRedshift(Calibrated with { Range = (0.1, 1) }).Warnings, warning =>
            warning.Name == "single_line"
        );

    [Fact]
    public void ARedshiftThatNeedsAnImpossibleContinuum_HasARival()
    {
        // The step that an oversubtracted neighbour leaves looks like an inverted break, behind [O II].
        var galaxy = Scene.Galaxy(1.33, 1200, ("Ha", 4e-16)).Add(new([1e4, 15600, 16200, 2e4], [0, 0, -4e-19, -4e-19]));
        var fit = (new Scene(galaxy) with { Noise = 0.004 }).Twice().FitRedshift(Calibrated);
        Assert.Equal(3.1, fit.Best, 0.01);
        Assert.Contains(fit.Warnings, warning =>
            warning.Detail.StartsWith("the templates alone fit", StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData(FitMethod.Grizli, 1, false)]
    [InlineData(FitMethod.Grizli, 1000, true)]
    [InlineData(FitMethod.Calibrated, 1, false)]
    [InlineData(FitMethod.Calibrated, 1000, true)]
    public void PhotometryInAnotherUnit_IsDoubted(FitMethod method, double factor, bool isDoubted)
    {
        var fit = Good.Twice()
            .WithPhotometry([RecoveryTests.Box(Good.Spectrum, 12000, 14000).Scale(factor)])
            .FitRedshift(new() { Method = method, Range = (2, 2.2) });
        Assert.Equal(isDoubted, fit.Warnings.Any(warning => warning.Name == "poor_photometry"));
    }

    [Theory]
    [InlineData(1, false)]
    [InlineData(1e-4, true)]
    public void ATemplateInMicrons_IsNamed(double unit, bool isNamed)
    {
        TemplateSet set = new([new("flat", new([1e3 * unit, 3e4 * unit], [1, 1])), Template.Line("OIII")]);
        var fit = new Scene(Ideal.Flat(-1e-19)).Twice().FitRedshift(new() { Templates = set, Range = (2, 2.2) });
        Assert.Equal(isNamed, fit.Warnings.Any(warning => warning.Name == "no_continuum"));
    }

    [FactWith(Needs.Shared)]
    public void TheCommand_WritesEveryProduct_WithTheSameNumbers()
    {
        var call = FitCall.Run(
            RealData.BeamsPath(161),
            "--method",
            "calibrated",
            "--wave-error",
            "0.2",
            "--calibration",
            RealData.Calibration.Root,
            "--out",
            folder.Root
        );
        var (z, oiii) = ((double)call.Only["z_map"]!, call.Only["lines"]!["OIII"]!);
        Assert.Equal(1.742, z, 0.002);
        Assert.InRange((double)call.Only["odds"]!, 0.99, 1);
        Assert.Equal(9, Directory.GetFiles(folder.Root, "j033216m2743_00161.*").Length);

        var full = FullProduct.Load(folder["j033216m2743_00161.full.fits"]);
        Assert.Equal(("calibrated", 0.2), (full.Header.GetString("G_METHOD"), full.Header.GetDouble("G_WAVERR")));
        Assert.Equal(z, full.Redshift, 1e-12);
        Assert.Equal(1, full.Lines["OIII"].Error / (double)oiii["err"]!, 1e-9);
        Assert.InRange(full.EquivalentWidths["OIII"].Median, 100, 2000);
        Assert.Equal((double)call.Only["odds"]!, full.ToRow()["z_odds"].ToDoubles()[0], 1e-6);
        Assert.Equal(("galaxy", "galaxy"), ((string)call.Only["class"]!, full.ToRow()["class"].ToStrings()[0]));
        Assert.Equal((double)call.Only["p_quasar"]!, full.ToRow()["p_quasar"].ToDoubles()[0], 1e-6);
        var quantiles = full.ToRow()["cdf_z"].ToDoubles();
        Assert.Equal((double)call.Only["z84"]!, quantiles[30], 5e-5);
        using var file = FitsFile.Open(folder["j033216m2743_00161.full.fits"]);
        Assert.Equal(("ZFIT_STACK", "calibrated"), (file[1].Name, file[1].Header.GetString("METHOD")));
    }

    [FactWith(Needs.Shared)]
    public void Stacks_GiveTheSameRedshift() =>
        Assert.Equal(
            1.742,
            StackFitter
                .Load(Repository.Shared("reference/ers161/j033216m2743_00161.stack.fits.gz"), RealData.Calibration)
                .FitRedshift(Calibrated)
                .Best,
            0.004
        );

    [Theory]
    [InlineData("bayes", "0.1", "bayes")]
    [InlineData("calibrated", "-1", "between 0 and 5 pixels")]
    [InlineData("grizli", "0.1", "needs --method calibrated")]
    public void AWrongCall_IsRefused(string method, string pixels, string cause)
    {
        var call = FitCall.Run(
            folder.Write("a.beams.fits", ""),
            "--method",
            method,
            "--wave-error",
            pixels,
            "--calibration",
            folder.Root
        );
        Assert.Equal(2, call.ExitCode);
        Assert.Contains(cause, call.Error, StringComparison.Ordinal);
    }
}
