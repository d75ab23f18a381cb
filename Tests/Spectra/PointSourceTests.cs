using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Configurations;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Products;
using Xunit.Abstractions;

namespace Grizli.Functional.Tests.Spectra;

/// <summary>Stars through the effective PSF.</summary>
public class PointSourceTests(ITestOutputHelper output)
{
    private const int Size = 64;

    [TheoryWith(Needs.Shared)]
    [InlineData(31, 31)]
    [InlineData(31.37, 30.55)]
    public void WithEffectivePsf_FindsTheStarAndItsFlux_OnASlopingSky(double x, double y)
    {
        var star = Star(x, y, sky: 1e-20).WithEffectivePsf(RealData.Calibration).Psf!.Value;
        Close.Within(0.002, [x, y, 1], [star.X, star.Y, star.Flux!.Value / 1e-17]);
    }

    [FactWith(Needs.Shared)]
    public void WithEffectivePsf_OfRealThumbnails_FindsPythonGrizlisPositions()
    {
        // Its psf_params, which count from the reference pixel.
        double[] offsets =
        [
            .. RealData
                .Beams(152)
                .WithEffectivePsf()
                .Beams.Select(beam => beam.Beam)
                .SelectMany(optics =>
                    new[]
                    {
                        optics.Psf!.Value.X - (optics.Direct.Columns / 2) + 1,
                        optics.Psf.Value.Y - (optics.Direct.Rows / 2) + 1,
                    }
                ),
        ];
        Close.Within(0.05, [-0.379, -0.392, -0.358, -0.348], offsets);
    }

    [FactWith(Needs.Shared)]
    public void Model_IsThePsfAtEachWavelength_AndKeepsTheLight()
    {
        var optics = Star(31.3, 30.8)
            .WithEffectivePsf(RealData.Calibration, new() { Position = (31.3, 30.8), Radius = 30 });
        foreach (var (band, wave) in new[] { ("F125W", 12486.0), ("F160W", 15900) })
        {
            var bin = optics.BinTrace.Wavelength.ToArray().Index().MinBy(step => Math.Abs(step.Item - wave));
            var model = optics.Disperse(Template.Gaussian("line", bin.Item, 2).Spectrum);
            var psf = PsfAt(band);
            var expected = PsfModule.image(
                new(31.3 + bin.Index, 30.8 + optics.Inner.Bins.Trace.Dy[bin.Index]),
                WindowModule.ofSize(optics.Rows, optics.Columns),
                psf
            );
            var counts = optics.WithoutEffectivePsf().Disperse(Template.Gaussian("line", bin.Item, 2).Spectrum).Sum();
            Close.ToPeak(0.01, [.. expected.Select(share => share * counts / PsfModule.total(psf))], model.Pixels);
            output.WriteLine($"{band}: {model.Sum() / counts:F4} of the light");
            Assert.InRange(model.Sum() / counts, 0.97, 1.001);
        }
    }

    [FactWith(Needs.Shared)]
    public void WithinSegment_PutsAllTheLightInTheSegmentsRows()
    {
        var optics = Star(31.3, 30.8)
            .WithSegmentation(
                new(
                    Size,
                    Size,
                    [.. Enumerable.Range(0, Size * Size).Select(cell => Math.Abs((cell / Size) - 31) <= 3 ? 0L : 7)]
                )
            );
        var line = Template.Gaussian("line", 14000, 2).Spectrum;
        Image<double> Model(bool within) =>
            optics.WithEffectivePsf(RealData.Calibration, new() { WithinSegment = within }).Disperse(line);
        int LitRows(Image<double> model) =>
            model.Pixels.ToArray().Chunk(model.Columns).Count(row => row.Sum() > 1e-9 * model.Sum());
        Assert.InRange(LitRows(Model(true)), 7, 8);
        Assert.InRange(LitRows(Model(false)), 40, Size);
        Assert.Equal(1, Model(true).Sum() / optics.Disperse(line).Sum(), 1e-6);
    }

    [FactWith(Needs.Shared)]
    public void Fit_OfAStar_IsExactWithThePsf_AndPoorWithItsThumbnail()
    {
        var truth = Star(31.3, 30.8).WithEffectivePsf(RealData.Calibration);
        var data = Injected.Beam(truth, Injected.LineOnContinuum(14000).Scale(30), "G141");
        var plain = new MultiBeam(
            [new(truth.WithoutEffectivePsf(), data.Science, data.Error, grism: "G141")],
            RealData.Calibration
        );
        TemplateSet templates = new([new("flat", Ideal.Flat(1e-18)), Template.Gaussian("line", 14000, 60)]);
        var fit = plain.WithEffectivePsf().FitAtZ(0, templates);
        Close.Within(0.01, [30, 30], [fit.Coefficients[0], fit.Coefficients[1] / Injected.LineFlux]);
        Assert.InRange(fit.Chi2, 0, 1e-3);
        Assert.InRange(plain.FitAtZ(0, templates).Chi2, 1000, double.MaxValue);
        Assert.Equal(truth.Psf, truth.WithTraceOffset(0.3).WithGalacticExtinction(0.1).Psf);
    }

    [FactWith(Needs.Shared)]
    public void WithEffectivePsf_OfAnotherCameraOrWithoutItsFiles_SaysSo()
    {
        Assert.Contains(
            "NIRISS",
            Assert
                .Throws<ArgumentException>(() =>
                    MultiBeam.Load(RealData.NirissPath, RealData.Calibration).WithEffectivePsf()
                )
                .Message,
            StringComparison.Ordinal
        );
        Assert.EndsWith(
            "PSFSTD_WFC3IR_F140W.fits",
            Assert.Throws<InputException>(() => Star(31, 31).WithEffectivePsf(Ideal.NoCalibration)).Path,
            StringComparison.Ordinal
        );
    }

    [TheoryWith(Needs.Shared)]
    [InlineData(152)]
    [InlineData(161)]
    public void PsfExtensions_AgreeWithPythonGrizli(int id)
    {
        using var file = RealData.Product(id, "full");
        var (expected, direct) = (
            file.Where(hdu => hdu.Name == "DPSF").ToArray(),
            file.First(hdu => hdu.Name == "DSCI").Header
        );
        var rules = new DrizzleRules(
            Enum.Parse<DropShape>(direct.GetString("DRIZKRNL")!, ignoreCase: true),
            direct.GetDouble("PIXFRAC")!.Value,
            AreaScaling.Nominal
        );
        Hdu[] actual =
        [
            .. PsfExtensions.Hdus(
                RealData.Calibration,
                rules,
                Wcs.FromHeader(expected[0].Header).Core,
                RealData.Beams(id).Target.BeamsValue
            ),
        ];
        Assert.Equal(expected.Select(hdu => hdu.Version), actual.Select(hdu => hdu.Version));
        foreach (var (theirs, ours) in expected.Zip(actual, (a, b) => (a.ReadPixels<double>(), b.ReadPixels<double>())))
        {
            output.WriteLine(
                $"{theirs.Zip(ours).Max(pixel => Math.Abs(pixel.First - pixel.Second)) / theirs.Max():F4} of the peak; sums {ours.Sum() / theirs.Sum():F4}"
            );
        }

        Assert.All(expected.Zip(actual), pair =>
            Close.ToPeak(0.05, pair.First.ReadPixels<double>(), pair.Second.ReadPixels<double>())
        );
    }

    private static Psf PsfAt(string band) =>
        PsfModule.at(true, new(531, 531), PsfFiles.Read(RealData.Calibration, band, withWings: true));

    private static GrismDisperser Star(double x, double y, double sky = 0)
    {
        var psf = PsfAt("F140W");
        var total = PsfModule.total(psf);
        float[] pixels =
        [
            .. PsfModule
                .image(new(x, y), WindowModule.ofSize(Size, Size), psf)
                .Select((share, cell) => (float)((1e-17 * share / total) + (sky * (cell % Size) / Size))),
        ];
        return new(
            AxeConf.Load(RealData.CalibrationFile("CONF/G141.F140W.V4.32.conf"), RealData.Calibration),
            new(Size, Size, pixels)
        );
    }
}
