using Grizli.Functional.Figures;
using Grizli.Functional.Figures.Drawing;
using Grizli.Functional.Pipeline;
using Grizli.Functional.Tests.Cli;
using SkiaSharp;

namespace Grizli.Functional.Tests.Figures;

public class FigureTests
{
    private static readonly RedshiftFit Simulated = Ideal.Galaxy().FitRedshift(new() { Range = (1.5, 2.5) });

    [Theory]
    [InlineData("OIII", "[O III]")]
    [InlineData("Ha+NII", "Hα+[N II]")]
    [InlineData("PaB", "Paβ")]
    [InlineData("HeI-1083", "He I")]
    [InlineData("CIII-1908", "C III]")]
    [InlineData("CIV-1549", "C IV")]
    [InlineData("NeVI-3426", "[Ne V]")]
    [InlineData("my own", "my own")]
    public void Line_IsNamedAsInAJournal(string name, string printed) => Assert.Equal(printed, LabelText.Line(name));

    [Fact]
    public void Picture_PutsItsFirstRowAtTheBottom_AndFillsItsExtent()
    {
        using var image = SKBitmap.Decode(new Figure((300, 200), sheet => sheet
                    .Add(new(0, 0, 300, 200), new(0, 3), new(0, 2))
                    .Picture(
                        new double[,]
                        {
                            { 1, 0, 0 },
                            { 0, 0, double.NaN },
                        },
                        new(0, 3),
                        new(0, 2),
                        new(0, 1)
                    )).ToPng(1));
        Assert.All([image.GetPixel(4, 196), image.GetPixel(96, 104)], yellow =>
            Assert.True(yellow is { Red: > 240, Blue: < 60 })
        );
        Assert.All([image.GetPixel(104, 104), image.GetPixel(96, 96), image.GetPixel(296, 196)], purple =>
            Assert.True(purple.Green < 20)
        );
        Assert.Equal(new SKColor(228, 228, 228), image.GetPixel(250, 50));
    }

    [Fact]
    public void Picture_WithoutAnyValue_IsGrey()
    {
        using var image = SKBitmap.Decode(new Figure((300, 200), sheet => sheet
                    .Add(new(0, 0, 300, 200), new(0, 2), new(0, 1))
                    .Picture(
                        new[,]
                        {
                            { double.NaN, double.NaN },
                        },
                        new(0, 2),
                        new(0, 1),
                        new(0, 1)
                    )).ToPng(1));
        Assert.Equal(new SKColor(228, 228, 228), image.GetPixel(150, 100));
    }

    [Fact]
    public void Filled_ChangesOnlyTheHoles() =>
        Assert.Equal(
            [1f, 2f, 3f],
            Functional.Core.Smoothing.filled(0.7, new(1, 3, [1, 0, 3]), new(1, 3, [1, 0, 1])).Cells
        );

    [Fact]
    public void Text_IsDrawnInTheEmbeddedFace()
    {
        using var image = SKBitmap.Decode(new Figure((300, 200), sheet => sheet.Title("Hβ 10⁻¹⁹ Å")).ToPng(1));
        Assert.InRange(image.Pixels.Count(pixel => pixel.Red < 128), 60, 600);
        var face = ScottPlot.Fonts.GetTypeface(Typeface.Name, false, false);
        Assert.Equal("Inter", face.FamilyName);
        Assert.True(face.ContainsGlyphs("αβγδεσχΔµÅ″°±×−²⁻⁰¹³⁴⁵⁶⁷⁸⁹○·—–"));
    }

    [Fact]
    public void Fit_NamesItsLinesAndUnits()
    {
        using var sheet = Simulated.Draw().Compose();
        Assert.Superset(
            new HashSet<string> { "[O III]", "[O II]", "p(z)", "Observed wavelength (µm)" },
            sheet.Texts.ToHashSet()
        );
        Assert.Contains(sheet.Texts, text => text.EndsWith(" erg s⁻¹ cm⁻² Å⁻¹)", StringComparison.Ordinal));
        Assert.True(sheet.Panels[1].X.Contains(Simulated.Best) && sheet.Panels[1].X.Span < 0.05);
    }

    [Theory]
    [InlineData(SpectrumUnits.Nanojansky)]
    [InlineData(SpectrumUnits.Millijansky)]
    public void FluxDensity_IsInItsUnits(SpectrumUnits units)
    {
        var band = Simulated.Fitter.OnedSpectrum(Simulated.BestFit)[0];
        var drawn = Functional.Figures.Spectra.DrawnSpectrum.Of(band, new() { Units = units });
        var k = drawn.Wave.Length / 3;
        var jansky = 3.33564e4 * drawn.Wave[k] * drawn.Wave[k] * Simulated.BestFit!.Continuum.ValueAt(drawn.Wave[k]);
        Assert.Equal(1, drawn.Continuum[k] / jansky / (units == SpectrumUnits.Nanojansky ? 1e9 : 1e3), 0.1);
    }

    [Theory]
    [InlineData(SpectrumUnits.CountRate, 2, 30)]
    [InlineData(SpectrumUnits.OverContinuum, 2, 30)]
    [InlineData(SpectrumUnits.Residual, 2, 7)]
    public void Spectrum_TakesEveryOption(SpectrumUnits units, double leastTop, double mostTop)
    {
        var figure = Simulated.Fitter.DrawSpectrum(
            Simulated.BestFit,
            new()
            {
                Units = units,
                RestFrame = true,
                LogWavelength = true,
                Fill = true,
                ShowBeams = true,
                ShowTemplates = true,
                ShowContamination = true,
                MinorTicks = 0.01,
                Extraction = new() { Bin = 2 },
                Size = (600, 400),
            }
        );
        using var sheet = figure.Compose();
        Assert.True(sheet.Panels[0].X.Contains(Math.Log(0.5007)));
        Assert.InRange(sheet.Panels[0].Y.High, leastTop, mostTop);
        Assert.Equal(900, SKBitmap.DecodeBounds(figure.ToPng()).Width);
    }

    [Fact]
    public void Photometry_GetsItsOwnPanel()
    {
        PhotometricPoint[] points =
        [
            .. ((double[])[5000, 8000, 36000]).Select(wave => new PhotometricPoint(
                $"{wave}",
                new([0.9 * wave, 1.1 * wave], [1, 1]),
                2e-19,
                2e-20
            )),
        ];
        using var sheet = Ideal
            .Galaxy()
            .WithPhotometry(points)
            .FitRedshift(new() { Range = (2, 2.3) })
            .Draw()
            .Compose();
        Assert.Contains("Flux density (µJy)", sheet.Texts);
        Assert.True(sheet.Panels[^1].X.Contains(Math.Log(3.6)));
    }

    [Theory]
    [InlineData(FitMethod.Grizli, false)]
    [InlineData(FitMethod.Calibrated, true)]
    public void ACalibratedFit_SaysSo(FitMethod method, bool says)
    {
        using var sheet = Ideal.Galaxy().FitRedshift(new() { Method = method, Range = (2, 2.5) }).Draw().Compose();
        Assert.Equal(says, sheet.Texts.Any(text => text.EndsWith("calibrated, odds 1.00", StringComparison.Ordinal)));
    }

    [Fact]
    public void ObjectWithoutData_SaysSo()
    {
        var figure = Ideal.Galaxy().WithBeams(beam => beam.WithoutPixels((_, _) => true)).FitRedshift().Draw();
        using var sheet = figure.Compose();
        Assert.Contains("No data", sheet.Texts);
        Assert.NotEmpty(figure.ToPng());
    }

    [Fact]
    public void Orders_AreNamed_AndAnUnknownOneIsRefused()
    {
        using var sheet = GrismConf.Ideal.ShowBeams().Compose();
        Assert.Contains("A", sheet.Texts);
        Assert.Contains("Z", Assert.Throws<ArgumentException>(() => GrismConf.Ideal.ShowBeams(orders: ["Z"])).Message);
    }

    [Fact]
    public void Save_WritesAPdf_AndKeepsAFileThatIsThere()
    {
        using var scratch = new Scratch();
        Simulated.Draw().Save(scratch["a.pdf"]);
        Assert.StartsWith("%PDF", File.ReadLines(scratch["a.pdf"]).First());
        Assert.Throws<IOException>(() => Simulated.Draw().Save(scratch["a.pdf"]));
        Assert.Throws<ArgumentException>(() => Simulated.Draw().Save(scratch["a.gif"]));
    }

    [Fact]
    public void Products_ReplaceOurOwnFigures_AndNobodyElses()
    {
        using var scratch = new Scratch();
        var products = new FitProducts(Simulated);
        var paths = products.Save(scratch.Root);
        Assert.Equal(paths, products.Save(scratch.Root));
        var foreign = paths.First(path => path.EndsWith(".stack.png", StringComparison.Ordinal));
        File.WriteAllText(foreign, "somebody's work");
        Assert.Contains("--overwrite", Assert.Throws<IOException>(() => products.Save(scratch.Root)).Message);
        Assert.Equal("somebody's work", File.ReadAllText(foreign));
        Assert.Equal(paths, products.Save(scratch.Root, overwrite: true));
    }

    [FactWith(Needs.Shared)]
    public void RealGalaxy_IsScaledToItsData_AndItsMapsAreThoseOfItsLines()
    {
        var figures = RealData.Beams(161).RunFullDiagnostics().Figures;
        using var full = figures["full"].Compose();
        Assert.InRange(full.Panels[2].Y.High, 13, 20); // [O II] peaks at 12.6, and the blue end strays beyond 30
        using var maps = figures["line"].Compose();
        Assert.Equal(
            ["[O II] at 1.022 µm", "Hβ at 1.333 µm", "[O III] at 1.373 µm"],
            maps.Texts.Where(text => text.Contains(" at ", StringComparison.Ordinal))
        );
        Assert.Contains("(14.3 ± 0.9) × 10⁻¹⁷ erg s⁻¹ cm⁻²", maps.Texts);
    }

    [TheoryWith(Needs.Shared)]
    [InlineData("--overwrite", "R30 full line stack")]
    [InlineData("--no-figures", "")]
    public void Tool_DrawsUnlessToldNotTo(string flag, string kinds)
    {
        using var scratch = new Scratch();
        Assert.Equal(
            0,
            FitCall
                .Run(RealData.BeamsPath(152), "--calibration", RealData.Calibration.Root, "--out", scratch.Root, flag)
                .ExitCode
        );
        var files = Directory.GetFiles(scratch.Root, "*.png").Order(StringComparer.Ordinal).ToArray();
        Assert.Equal(kinds, string.Join(' ', files.Select(file => file.Split('.')[^2])));
        Assert.All(files, file => Assert.NotNull(SKBitmap.Decode(file)));
    }
}
