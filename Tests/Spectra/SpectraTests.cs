using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Spectra;

/// <summary>Binned spectra and stacks of known sources, and their files.</summary>
public class SpectraTests(ITestOutputHelper output)
{
    private static readonly double[] Centrings = [-0.49, -0.25, 0, 0.25, 0.49];

    [FactWith(Needs.Shared)]
    public void Line_AnywhereInItsPixel_ReadsBackWithinATenthOfAPixel()
    {
        var configuration = AxeConf
            .Load(RealData.CalibrationFile("CONF/G141.F140W.V4.32.conf"), RealData.Calibration)
            .Inner;
        using var folder = new Scratch();
        List<double[]> misses = [];
        foreach (var (x, wave) in Centrings.SelectMany(x => new[] { 12510.0, 14000, 15333 }.Select(wave => (x, wave))))
        {
            var line = Template.Gaussian("line", wave, 20).Spectrum.Scale(1e-15);
            var source = Injected.Object(Injected.Beam(Injected.Optics(x, -x, configuration), line, "G141"));
            source.OnedSpectrum().Save(folder["a.1D.fits"], overwrite: true);
            source.DrizzleGrismsAndAngles().Save(folder["a.stack.fits"], overwrite: true);
            var (oned, stack) = (
                BinnedSpectra.Load(folder["a.1D.fits"])[0],
                StackedSpectra.Load(folder["a.stack.fits"])["G141"]
            );
            var smooth = source.DrizzleGrismsAndAngles(options: new() { Kernel = DrizzleKernel.Square, Pixfrac = 1 })[
                "G141"
            ];
            var (flux, held) = (oned.ToFlambda().Flux, oned.PixelCount.ToArray().Select(count => count > 0).ToArray());
            double Miss(ReadOnlySpan<double> axis, double[] values, bool[] known) =>
                Math.Abs(Centroid(axis.ToArray(), values, known) - wave) / 46.5;
            double OfStack(ReadOnlySpan<double> axis, StackedSpectrum of) =>
                Miss(axis, Columns(of.Science), [.. Columns(of.Weight).Select(sum => sum > 0)]);
            misses.Add([
                Miss(oned.MeanWavelength, flux, held),
                OfStack(stack.MeanWavelength, stack),
                OfStack(smooth.Wavelength, smooth),
                Miss(oned.Wavelength, flux, held),
                OfStack(stack.Wavelength, stack),
            ]);
            Assert.InRange(
                Centroid([.. Enumerable.Range(0, 64).Select(row => (double)row)], Rows(smooth.Science), null),
                smooth.TraceRow - 0.1,
                smooth.TraceRow + 0.1
            );
        }

        var worst = Enumerable.Range(0, 5).Select(k => misses.Max(row => row[k])).ToArray();
        output.WriteLine(
            $"1D, stack, square stack; then 1D and stack against the bins' middles: {string.Join(", ", worst.Select(miss => $"{miss:F3}"))} px"
        );
        Assert.All(worst[..3], miss => Assert.InRange(miss, 0, 0.1));
    }

    [Fact]
    public void OnedSpectrum_OfAFlatSource_GivesItsFluxAtAnyBinning()
    {
        var source = Injected.Object([
            .. Centrings.Select(x => Injected.Beam(Injected.Optics(x, x), Ideal.Flat(3e-18))),
        ]);
        foreach (
            var options in new OnedOptions[]
            {
                new(),
                new() { Bin = 4, Logarithmic = false },
                new() { TraceLimits = (-2, 2) },
                new() { Edges = [12000, 13000, 16000] },
            }
        )
        {
            var fluxes = source.OnedSpectrum(options: options)[0].ToFlambda().Flux.Where(double.IsFinite).ToArray();
            Assert.NotEmpty(fluxes);
            Assert.All(fluxes, flux => Assert.InRange(flux, 2.9999e-18, 3.0001e-18));
        }

        Assert.Equal(
            source.OnedSpectrum()[0].Flat,
            source.OptimalExtract(data: source.GetFlatModel(new() { IsCgs = true }))[0].Flux
        );
        Assert.Throws<ArgumentException>(() => source.OptimalExtract(new() { Edges = [2, 1] }));
        Assert.Throws<ArgumentException>(() => source.OptimalExtract(data: [1.0]));
    }

    [Theory]
    [InlineData(1.0)]
    [InlineData(0.5)]
    public void Stack_InFlambda_SumsToTheSourcesFlux(double scale)
    {
        var stack = Injected
            .Object(Injected.Beam(Injected.Optics(0.2, 0.3), Ideal.Flat(3e-18)))
            .DrizzleGrismsAndAngles(
                options: new()
                {
                    Flambda = true,
                    Scale = scale,
                    Kernel = DrizzleKernel.Square,
                    Pixfrac = 1,
                }
            )["IDEAL"];
        Assert.InRange(Columns(stack.Science)[stack.Science.Columns / 2], 0.297, 0.303);
        Assert.All(stack.Weight.Pixels.ToArray(), weight => Assert.True(float.IsFinite(weight)));
    }

    [Fact]
    public void FlagWithDrizzled_MasksACosmicRay_OnlyIfThereAreTwoAngles()
    {
        MultiBeam Exposures(double turn) =>
            Injected.Object([
                .. Enumerable
                    .Range(0, 12)
                    .Select(i =>
                    {
                        var clean = Injected.Beam(Injected.Optics(0, 0), Ideal.Flat(1e-19 * (1 + (i * 1e-4))));
                        var pixels = clean.Science.Pixels.ToArray();
                        pixels[(17 * clean.Science.Columns) + 100] += i == 0 ? 0.2f : 0;
                        var beam = new BeamCutout(
                            clean.Beam,
                            new(clean.Science.Rows, clean.Science.Columns, pixels),
                            clean.Error,
                            grism: "IDEAL"
                        );
                        return new BeamCutout(
                            BeamModule.withFrameWcs(
                                WcsModule.rotate(i % 2 * turn, Wcs.NorthUp(53, -27, 0.1, 1014, 1014).Core),
                                beam.Inner
                            ),
                            beam.Options
                        );
                    }),
            ]);
        static IEnumerable<(int Beam, int Cell)> Flagged(MultiBeam beams) =>
            beams
                .FlagWithDrizzled(beams.DrizzleGrismsAndAngles())
                .Beams.SelectMany(
                    (beam, i) =>
                        beam
                            .Quality.Pixels.ToArray()
                            .Index()
                            .Where(pixel => pixel.Item > 0)
                            .Select(pixel => (i, pixel.Index))
                );
        var crossed = Exposures(90);
        Assert.Equal([(0, (17 * crossed.Beams[0].Science.Columns) + 100)], Flagged(crossed));
        Assert.Empty(Flagged(Exposures(0)));
    }

    [FactWith(Needs.Shared | Needs.FitsVerify)]
    public void Files_PassFitsverify_AndReadBackAsWritten()
    {
        using var folder = new Scratch();
        var beams = RealData.Beams(152);
        var fit = beams.TemplateAtZ(1.742);
        var (oned, stacks) = (beams.OnedSpectrum(fit), beams.DrizzleGrismsAndAngles(fit));
        oned.Save(folder["1D.fits"]);
        beams.CoarseSpectrum().Save(folder["R30.fits"]);
        stacks.Save(folder["stack.fits"]);
        foreach (var name in new[] { "1D.fits", "R30.fits", "stack.fits" })
        {
            var report = Outside.Run("fitsverify", folder[name]);
            Assert.Contains("Verification found", report.Output, StringComparison.Ordinal);

            // Text in EXTVER is an error, and also makes extensions of one name look identical.
            Assert.DoesNotContain((report.Output + report.Error).Split('\n'), line =>
                line.StartsWith("*** ", StringComparison.Ordinal)
                && !line.Contains("EXTVER", StringComparison.Ordinal)
                && !(name == "stack.fits" && line.Contains("identical type/name/version", StringComparison.Ordinal))
            );
        }

        Assert.Equal(oned["G141"].BestFit, BinnedSpectra.Load(folder["1D.fits"])["G141"].BestFit);
        var read = StackedSpectra.Load(folder["stack.fits"]);
        Assert.Equal(stacks.Select(stack => stack.Name), read.Select(stack => stack.Name));
        Assert.Equal(stacks["G102"].Science.Pixels, read["G102"].Science.Pixels);
        Close.Within(0.2, stacks["G102"].MeanWavelength, read["G102"].MeanWavelength);
        Assert.ThrowsAny<IOException>(() => oned.Save(folder["stack.fits"]));
    }

    [FactWith(Needs.Shared)]
    public void Load_ReadsOtherTeamsFiles_AndRefusesTheWrongKind()
    {
        var (onedPath, stackPath) = (
            Repository.Shared("data/products/ngdeep_00151.1D.fits"),
            Repository.Shared("data/products/ngdeep_00151.stack.fits")
        );
        var (oned, stacks) = (BinnedSpectra.Load(onedPath), StackedSpectra.Load(stackPath));
        Assert.Equal(["F115W", "F150W", "F200W"], oned.Select(spectrum => spectrum.Band).Order(StringComparer.Ordinal));
        using var file = FitsFile.Open(onedPath);
        Assert.Equal(file.Find("F150W")!.ReadTable()["flux"].ToDoubles(), oned["F150W"].Flux);
        Assert.Equal(
            (151, 9, 251.0, 11450.0),
            (stacks.Id, stacks.Count, stacks[1].Angle, Math.Round(stacks[1].Wavelength[39], 6))
        );
        Assert.Equal(
            4,
            StackedSpectra.Load(Repository.Shared("data/products/GN2_22945.stack.fits"))["G102,151.0"].Exposures.Count
        );
        Assert.Equal(onedPath, Assert.Throws<InputException>(() => StackedSpectra.Load(onedPath)).Path);
        Assert.Equal(stackPath, Assert.Throws<InputException>(() => BinnedSpectra.Load(stackPath)).Path);
    }

    private static double[] Columns(Image<float> image) =>
        [
            .. Enumerable
                .Range(0, image.Columns)
                .Select(c => Enumerable.Range(0, image.Rows).Sum(r => (double)image[r, c])),
        ];

    private static double[] Rows(Image<float> image) =>
        [.. image.Pixels.ToArray().Chunk(image.Columns).Select(row => (double)row.Sum())];

    /// <summary>By trapezoids between the points that hold data.</summary>
    private static double Centroid(double[] axis, double[] values, bool[]? known)
    {
        var points = axis.Zip(values).Where((_, i) => known?[i] ?? true).ToArray();
        double[] at = [.. points.Select(point => point.First)];
        return Curves.integral(at, [.. points.Select(point => point.First * point.Second)])
            / Curves.integral(at, [.. points.Select(point => point.Second)]);
    }
}
