using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Tables;
using Grizli.Functional.Pipeline;
using Microsoft.Playwright;

namespace Grizli.Functional.Tests.Figures;

public sealed partial class ReportTests(Chromium chromium, SmallReport small)
    : IClassFixture<Chromium>,
        IClassFixture<SmallReport>,
        IDisposable
{
    private const string Root = "<script>alert(1)</script><b>";

    // Object 1 is scanned over a range that misses its redshift of 2.137, so that it is the doubtful one.
    private static readonly Lazy<RedshiftFit[]> Fits = new(() =>
        [
            .. Enumerable
                .Range(0, 3)
                .Select(id =>
                {
                    var target = new Core.Target(id, Root, null, Ideal.Galaxy().Target.BeamsValue, [], null, null, []);
                    return new MultiBeam(target, Ideal.NoCalibration, new()).FitRedshift(
                        new() { Range = id == 1 ? (0.3, 0.32) : (1.2, 2.3) }
                    );
                }),
        ]
    );

    private readonly Scratch scratch = new();
    private readonly List<string> faults = [];

    public void Dispose()
    {
        scratch.Dispose();
        Assert.Empty(faults);
    }

    [TheoryWith(Needs.Chromium)]
    [InlineData(200)]
    [InlineData(0)]
    public async Task Page_FiltersOpensGradesReloadsAndExports(int mostInOneFile)
    {
        var page = await chromium.OpenAsync(Write(new() { MostInOneFile = mostInOneFile }).Path, faults);
        Assert.Equal(Root, await page.Locator("h1").TextContentAsync());
        Assert.Equal(["1", "0", "2"], await page.Locator("#objects td a").AllTextContentsAsync());
        await page.GetByLabel("z min").FillAsync("2,1");
        Assert.Equal("2 of 3", await page.GetByRole(AriaRole.Status).TextContentAsync());
        await page.GetByLabel("z min").FillAsync("");

        await page.Locator("#start").ClickAsync();
        await Assertions.Expect(page.Locator("#warnings dt").First).ToBeVisibleAsync();
        await page.Keyboard.PressAsync("0");
        await Assertions.Expect(page.Locator("#name")).ToContainTextAsync($"{Root} 0");
        await Assertions.Expect(page.Locator("#lines tbody td").First).ToHaveTextAsync("[O III]");
        await page.Keyboard.PressAsync("c");
        var rival = Fits.Value[0].Candidates[1].Redshift;
        Assert.Equal(rival, await RedshiftAsync(page), 1e-4);
        await page.GetByLabel("Comment").FillAsync("=1+1, perhaps 3");
        await page.Keyboard.PressAsync("Enter");
        await page.Keyboard.PressAsync("2");

        await page.ReloadAsync();
        await Assertions.Expect(page.Locator("#name")).ToContainTextAsync($"{Root} 2");
        await Assertions.Expect(page.Locator("#tally")).ToContainTextAsync("2 graded");
        var download = await page.RunAndWaitForDownloadAsync(() => page.Locator("#export").ClickAsync());
        await download.SaveAsAsync(scratch["grades.csv"]);
        var grades = GTable.Read(scratch["grades.csv"]);
        Assert.Equal([0, 1], grades["id"].ToDoubles());
        Assert.Equal([2, 0], grades["grade"].ToDoubles());
        Assert.Equal(rival, grades["z_corrected"].ToDoubles()[0], 1e-4);
        Assert.True(grades["z_corrected"].IsMasked(1));
        Assert.Contains("\"'=1+1, perhaps 3\"", await File.ReadAllTextAsync(scratch["grades.csv"]));
    }

    [FactWith(Needs.Chromium)]
    public async Task LineNames_FollowADragAndAZoom()
    {
        var page = await chromium.OpenAsync(Write(new()).Path, faults);
        await page.Locator("#objects td a").Last.ClickAsync();
        async Task<(float X, float Y)> Place(string line) =>
            await page.Locator("#spectrum text.line").GetByText(line, new() { Exact = true }).BoundingBoxAsync()
                is { } box
                ? (box.X + (box.Width / 2), box.Y + (box.Height / 2))
                : default;

        // [O III] is dragged onto where Hβ was.
        var (oxygen, hydrogen, z) = (await Place("[O III]"), await Place("Hβ"), await RedshiftAsync(page));
        await page.Mouse.MoveAsync(oxygen.X, oxygen.Y);
        await page.Mouse.DownAsync();
        await page.Mouse.MoveAsync(hydrogen.X, oxygen.Y);
        await page.Mouse.UpAsync();
        Assert.Equal(hydrogen.X, (await Place("[O III]")).X, 1.5);
        Assert.Equal(((1 + z) * 4862.68 / 5008.24) - 1, await RedshiftAsync(page), 0.003);

        await page.Keyboard.PressAsync("r");
        await page.Mouse.MoveAsync(oxygen.X, oxygen.Y + 100);
        await page.Mouse.WheelAsync(0, -400);
        await page.WaitForFunctionAsync("() => viewed.zoom !== null");
        Assert.Equal(
            Math.Exp(0.4),
            ((await Place("[O III]")).X - (await Place("Hβ")).X) / (oxygen.X - hydrogen.X),
            0.05
        );
    }

    [Fact]
    public void Tool_NamesABadFile_AndKeepsAForeignPage()
    {
        Write(new());
        scratch.Write("broken_00009.full.fits", "not FITS");
        var outcome = Outside.Grizli("report", scratch.Root);
        Assert.Equal(1, outcome.ExitCode);
        Assert.Contains("broken_00009.full.fits", outcome.Error);
        Assert.Contains("3 objects", outcome.Output);

        scratch.Write("report.html", "somebody's page");
        Assert.Contains("--overwrite", Assert.Throws<IOException>(() => FieldReport.Write(scratch.Root)).Message);
        Assert.Contains(
            "no *.full.fits",
            Assert
                .Throws<InputException>(() => FieldReport.Write(Directory.CreateDirectory(scratch["empty"]).FullName))
                .Message
        );
    }

    [Fact]
    public void Magnitude_IsTheCatalogues_OrElseTheSpectrums()
    {
        var catalog = new Table([Column.Of("NUMBER", [2L]), Column.Of("MAG_AUTO", [19.25])]);
        Assert.Single(
            System.Text.RegularExpressions.Regex.Matches(
                File.ReadAllText(Write(new() { Catalog = catalog }).Path),
                "\"mag\":19.25,"
            )
        );
        var fit = Fits.Value[0];
        var (wave, flux) = (14000.0, fit.BestFit!.Continuum.ValueAt(14000));
        Assert.InRange(
            (-2.5 * Math.Log10(flux * wave * wave / 2.998e18))
                - 48.6
                - Core.Brightness.magnitude(fit.Fitter.OnedSpectrum()[0].Inner),
            0,
            0.4
        ); // the lines add light
    }

    [FactWith(Needs.Shared | Needs.Chromium)]
    public async Task PythonGrizlisFiles_GetCandidatesStacksAndMaps()
    {
        var page = await chromium.OpenAsync(
            FieldReport.Write(Repository.Shared("reference/ers161"), new() { Path = scratch["peer.html"] }).Path,
            faults
        );
        await page.Locator("#start").ClickAsync();
        await Assertions.Expect(page.Locator("#candidates button")).ToHaveCountAsync(3);
        Assert.Equal(1.7418, await RedshiftAsync(page));
        Assert.Equal(4, await page.Locator("#spectrum image").CountAsync());
        Assert.Equal(
            ["156", "157", "162", "N"],
            (await page.Locator("#direct text").AllTextContentsAsync())
                .Where(text => text != "")
                .Order(StringComparer.Ordinal)
        );
        Assert.Contains("[O III] at 1.373 µm", await page.Locator("#maps figure").AllTextContentsAsync());
    }

    private static async Task<double> RedshiftAsync(IPage page) =>
        RealData.Number(await page.Locator("#z").InputValueAsync());

    private FieldReport Write(ReportOptions options)
    {
        Array.ForEach(Fits.Value, fit => new FitProducts(fit).Save(scratch.Root, figures: false));
        return FieldReport.Write(scratch.Root, options);
    }
}
