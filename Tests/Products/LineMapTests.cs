using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Cli;
using Grizli.Functional.Tests.Spectra;

namespace Grizli.Functional.Tests.Products;

/// <summary>Maps of known lines, on a flat continuum of 1e-18 at z = 1.8.</summary>
public sealed class LineMapTests
{
    private const double Z = 1.8,
        Oiii = 8e-16,
        Hb = 2e-16;

    private static readonly TemplateSet Templates = new([
        new("flat", Ideal.Flat(1)),
        Template.Line("OIII"),
        Template.Line("Hb"),
    ]);

    private static readonly MapOptions Exact = new()
    {
        Kernel = DrizzleKernel.Square,
        Pixfrac = 1,
        Size = 2.4,
    };

    [Theory]
    [InlineData(0, 0, 0)]
    [InlineData(0.49, -0.3, 74)]
    [InlineData(-0.45, 0.48, 200)]
    public void Map_IsCentredAndHoldsTheFlux_WhereverTheSourceIsInItsPixel(double xCenter, double yCenter, double angle)
    {
        var galaxy = Galaxy(xCenter, yCenter, angle);
        var maps = galaxy.DrizzleFitLines(galaxy.FitAtZ(Z, Templates), Exact);

        foreach (var (name, flux) in new[] { ("OIII", Oiii * 2.98 / 3.98), ("Hb", Hb) })
        {
            var (sum, x, y) = Moments(maps[name].Line);
            Assert.Equal(1, 1e-17 * sum / flux, 0.005);
            Close.Within(0.02, [11.5, 11.5], [x, y]);
        }
    }

    [Fact]
    public void Map_OnAnyWcs_PutsTheLineAtTheSource()
    {
        var galaxy = Galaxy(0.3, 0.2, 30);
        var (ra, dec) = galaxy.Beams[0].SkyPosition!.Value;
        var grid = new Wcs(WcsModule.rotate(50, Wcs.NorthUp(ra + 1e-4, dec - 5e-5, 0.06, rows: 70, columns: 90).Core));
        var (sum, x, y) = Moments(
            galaxy.DrizzleFitLines(galaxy.FitAtZ(Z, Templates), Exact with { Wcs = grid })["Hb"].Line
        );

        Assert.Equal(1, 1e-17 * sum / Hb, 0.005);
        Close.Within(0.03, [grid.SkyToPixel(ra, dec).X, grid.SkyToPixel(ra, dec).Y], [x, y]);
    }

    [Fact]
    public void Options_ChooseTheLinesAndWhatIsRemoved()
    {
        var galaxy = Galaxy(0, 0, 0);
        LineMaps Maps(MapOptions options) => galaxy.DrizzleFitLines(galaxy.FitAtZ(Z, Templates), options);

        Assert.Equal(1, 1e-17 * Moments(Maps(Exact with { Remove4959 = false })["OIII"].Line).Sum / Oiii, 0.005);
        Assert.InRange(
            1e-17 * Moments(Maps(Exact with { RemoveOtherLines = false })["Hb"].Line).Sum,
            2 * Hb,
            Hb + Oiii
        );
        Assert.InRange(
            Moments(Maps(Exact with { MaskRatio = 3 })["Hb"].Weight).Sum / Moments(Maps(Exact)["Hb"].Weight).Sum,
            0.8,
            0.97
        );
        Assert.Equal("Hb", Assert.Single(Maps(Exact with { Lines = ["Hb"], MinSignalToNoise = 1e6 })).Name);
    }

    [Fact]
    public void Weight_IsTheInverseVarianceOfTheMap()
    {
        var galaxy = Galaxy(0, 0, 20);
        var random = new Random(1);
        var noisy = galaxy.WithBeams(beam =>
            new(
                BeamModule.withLazySky(
                    beam.Inner.LazySky,
                    new BeamCutout(
                        beam.Beam,
                        beam.Science.Map(rate => rate + (float)(0.01 * Simulation.normal(random))),
                        beam.Error
                    ).Inner
                ),
                beam.Options
            )
        );
        var fit = galaxy.FitAtZ(Z, Templates);
        LineMap clean = galaxy.DrizzleFitLines(fit)["Hb"],
            rough = noisy.DrizzleFitLines(fit)["Hb"];
        var pulls = clean
            .Line.Pixels.ToArray()
            .Zip(rough.Line.Pixels.ToArray(), rough.Weight.Pixels.ToArray())
            .Where(cell => cell.Third > 0);

        Assert.Equal(1, pulls.Average(cell => Math.Pow(cell.First - cell.Second, 2) * cell.Third), 0.1);
    }

    [Fact]
    public void EquivalentWidth_IsTheFluxOverTheContinuum()
    {
        var fit = Galaxy(0, 0, 0).FitAtZ(Z, Templates);
        var (rest, line) = (fit.GetEquivalentWidths()["Hb"], fit.Lines["Hb"]);

        Assert.Equal(Hb / 1e-18, fit.GetEquivalentWidths(observedFrame: true)["Hb"].Median, 0.2);
        Assert.Equal(Hb / 1e-18 / (1 + Z), rest.Median, 0.1);
        Assert.InRange((rest.High - rest.Low) / 2 / rest.Median / (line.Error / line.Flux), 1, 1.3);
        Assert.Equal(
            double.NaN,
            Galaxy(0, 0, 0).FitAtZ(Z, new([Template.Line("Hb")])).GetEquivalentWidths()["Hb"].Median
        );
    }

    [Fact]
    public void Fit_WithoutAWcs_HasAFullFileWithoutMaps()
    {
        using var folder = new Scratch();
        var fit = Ideal.Galaxy().FitRedshift(new() { Range = (2, 2.3) });
        fit.Save(folder["a.full.fits"]);
        var full = FullProduct.Load(folder["a.full.fits"]);

        Assert.Null(full.Maps);
        Assert.Equal(fit.Lines, full.Lines);
        Assert.Equal(fit.Candidates, full.Candidates);
        Assert.Equal(fit.Pdf, full.Pdf);
        Assert.Equal(fit.Best, fit.ToRow()["z_map"][0]);
        FitsFile.Write(folder["other.fits"], Ideal.Galaxy().ToHdus());
        Assert.Contains(
            "ZFIT_STACK",
            Assert.Throws<InputException>(() => FullProduct.Load(folder["other.fits"])).Message
        );
    }

    [Fact]
    public void Tool_TakesTheMapFlags_AndWritesNothingBesideAForeignFile()
    {
        using var folder = new Scratch();
        Galaxy(0.2, 0.1, 10).Save(folder["g_00001.beams.fits"]);
        string[] call =
        [
            folder["g_00001.beams.fits"],
            "--out",
            folder["out"],
            "--z-range",
            "1.7",
            "1.9",
            "--map-scale",
            "0.05",
            "--map-size",
            "3",
            "--kernel",
            "square",
            "--pixfrac",
            "0.8",
        ];
        folder.Write("out/g_00001.stack.fits", "precious");

        Assert.Equal(1, FitCall.Run(call).ExitCode);
        Assert.Single(Directory.GetFiles(folder["out"]));
        var forced = FitCall.Run([.. call, "--overwrite"]);
        Assert.True(forced.ExitCode == 0, forced.Error);
        var full = FullProduct.Load(folder["out/g_00001.full.fits"]);
        Assert.Equal(
            (60, "square", 0.8),
            (full.Maps!.Wcs.Rows, full.Header.GetString("DRIZKRNL"), full.Header.GetDouble("PIXFRAC")!.Value)
        );
        Assert.Equal(0.05, full.Maps.Wcs.PixelScale, 1e-9);
    }

    [Theory]
    [InlineData("--kernel", "lanczos")]
    [InlineData("--map-scale", "0.0001")]
    public void Tool_RefusesAWrongMap(string flag, string value)
    {
        var outcome = Outside.Grizli("fit", "a.fits", flag, value);

        Assert.Equal(2, outcome.ExitCode);
        Assert.Contains(value, outcome.Error);
    }

    private static MultiBeam Galaxy(double xCenter, double yCenter, double angle)
    {
        static Spectrum Observed(string name, double flux) =>
            new Spectrum(SpectrumModule.redshift(Z, Template.Line(name).Spectrum.Inner)).Scale(flux);
        var beam = Injected.Beam(
            Injected.Optics(xCenter, yCenter),
            Observed("OIII", Oiii).Add(Observed("Hb", Hb)).Add(Ideal.Flat(1e-18))
        );
        var frame = WcsModule.rotate(angle, Wcs.NorthUp(53, -28, 0.128, 1014, 1014).Core);
        return Injected.Object(new BeamCutout(BeamModule.withFrameWcs(frame, beam.Inner), new()));
    }

    private static (double Sum, double X, double Y) Moments(Image<float> image)
    {
        var cells = image
            .Pixels.ToArray()
            .Select((value, cell) => (Value: (double)value, X: cell % image.Columns, Y: cell / image.Columns))
            .ToArray();
        var sum = cells.Sum(cell => cell.Value);
        return (sum, cells.Sum(cell => cell.Value * cell.X) / sum, cells.Sum(cell => cell.Value * cell.Y) / sum);
    }
}
