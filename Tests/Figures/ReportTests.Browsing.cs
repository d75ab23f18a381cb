using Grizli.Functional.Figures;
using Grizli.Functional.Figures.Spectra;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace Grizli.Functional.Tests.Figures;

// Finding objects, and what their views show.
public sealed partial class ReportTests
{
    [FactWith(Needs.Chromium)]
    public async Task Search_FindsIdsPositionsAndLines()
    {
        var page = await chromium.OpenAsync(small.Page + "#sort=-id", faults);
        async Task<string> Found(string text)
        {
            await page.GetByLabel("Search").FillAsync(text);
            return await ListedAsync(page);
        }

        Assert.Equal("13 130 113", await Found("13"));
        Assert.Equal(("13", "13"), (await Found("00013"), await Found("ers_00013")));
        Assert.Equal(("130 113 13", "130 113 13", ""), (await Found("OIII"), await Found("Hβ"), await Found("Ha")));
        foreach (var place in (string[])["53.05, -27.6995", "03:32:12.0 −27:41:58", "3h32m12s -27d41m58s"])
        {
            Assert.Equal("113 13 130", await Found(place));
        }

        Assert.StartsWith("130", await Found("23 59 57.6 -00 30 01"), StringComparison.Ordinal);
        await Expect(page.GetByRole(AriaRole.Status)).ToContainTextAsync("130, is 1.0″ away");
        await page.Keyboard.PressAsync("Enter");
        await Expect(page.Locator("#position button"))
            .ToHaveTextAsync(["359.990000 -0.500000", "23:59:57.600 -00:30:00.00"]);
    }

    [FactWith(Needs.Chromium)]
    public async Task Address_KeepsTheSample_AndBackReturns()
    {
        var page = await chromium.OpenAsync(small.Page + "#sort=mag&warning=nonsense", faults);
        await Expect(page.Locator("#lost")).ToContainTextAsync("warning=nonsense");
        await page.GetByLabel("z max").FillAsync("2.x");
        await Expect(page.GetByLabel("z max")).ToHaveAttributeAsync("aria-invalid", "true");
        await page.GetByLabel("z max").FillAsync("");
        await page.GetByLabel("mag min").FillAsync("22.999");
        await page.GetByLabel("mag max").FillAsync("23.001");
        Assert.Equal("13", await ListedAsync(page));
        await page.GotoAsync(page.Url.Split('#')[0] + "#id=113&q=1&sort=mag&mag_min=21.999");
        await page.ReloadAsync();

        await page.EvaluateAsync("scrollTo(0, 200)");
        await page.Keyboard.PressAsync("3");
        Assert.Matches(@"#id=\d+&q=1&mag_min=21.999&sort=mag$", page.Url);
        Assert.Equal(0, await page.EvaluateAsync<int>("scrollY"));
        await page.GoBackAsync();
        await Expect(page).ToHaveTitleAsync("ers 113 · ers");

        // The key of a link of release 0.2.0 is the start of the SHA-256 of the full file's name.
        await page.GotoAsync(page.Url.Split('#')[0] + "#53f61fe95a56df8f");
        await Expect(page).ToHaveTitleAsync("ers 13 · ers");
    }

    [FactWith(Needs.Chromium)]
    public async Task View_HasExposuresNeighboursClassesPhotometryAndContrast()
    {
        var page = await chromium.OpenAsync(small.Page + "#id=113", faults);
        await Expect(page.Locator("#parts .part")).ToHaveCountAsync(4);
        await Expect(page.Locator("#parts image")).ToHaveCountAsync(2);
        await Expect(page.Locator("#neighbours")).ToContainTextAsync("13 2.0″, 23.0 mag");
        var peaks = await page.EvaluateAsync<double[]>(
            """
            viewed.detail.parts.map(part => {
              const ratios = part.flux.map((flux, k) => flux / part.error[k]);
              return part.wave[ratios.indexOf(Math.max(...ratios))];
            })
            """
        );
        Assert.All(peaks, wave => Assert.Equal(5008 * 3.137, wave, 100.0));

        var picture = await page.Locator("#spectrum image").First.GetAttributeAsync("href");
        await page.GetByLabel("Contrast").FillAsync("-3");
        Assert.NotEqual(picture, await page.Locator("#spectrum image").First.GetAttributeAsync("href"));

        await page.GotoAsync(page.Url.Replace("id=113", "id=130", StringComparison.Ordinal));
        await Expect(page.Locator("#name")).ToContainTextAsync("mag (spectrum)");
        await Expect(page.Locator("#photometry .point")).ToHaveCountAsync(2);
        var row = FullProduct.Load(Path.Combine(small.Folder, "ers_00130.full.fits")).ToRow();
        await Expect(page.Locator("#beliefs"))
            .ToContainTextAsync(
                FormattableString.Invariant(
                    $"Odds {row["z_odds"].ToDoubles()[0]:F2} · galaxy {row["p_galaxy"].ToDoubles()[0]:F2}"
                )
            );
    }

    [FactWith(Needs.Chromium)]
    public async Task SpectraWithoutAFit_AreShown_AndTakeARedshift()
    {
        foreach (var name in (string[])["ers_00013.1D.fits", "ers_00130.stack.fits"])
        {
            File.Copy(Path.Combine(small.Folder, name), scratch[name]);
        }

        var page = await chromium.OpenAsync(FieldReport.Write(scratch.Root).Path + "#id=13", faults);
        await Expect(page.Locator("#interval")).ToHaveTextAsync("No fit");
        await Expect(page.Locator("text.line")).ToHaveCountAsync(0);
        await TypeRedshiftAsync(page, "2.137");
        await Expect(page.Locator("text.line").GetByText("[O III]")).ToBeVisibleAsync();
        await page.GotoAsync(page.Url.Replace("id=13", "id=130", StringComparison.Ordinal));
        await Expect(page.Locator("#spectrum image")).ToHaveCountAsync(2);
        Assert.Equal(2.137, await RedshiftAsync(page), 0.003);
    }

    [Fact]
    public void StackScale_FollowsTheNoiseAndTheSource_NotANeighbour()
    {
        var noise = MathNet.Numerics.Distributions.Normal.Samples(new Random(1), 0, 1).Take(2000).ToArray();
        double Top(Func<int, double> light) =>
            StackRow.ScaleOf(noise, [.. noise.Take(500).Select((value, i) => value + light(i))]).High;
        Assert.InRange(Top(i => i < 50 ? 700 : 0), 4, 8);
        Assert.Equal(700, Top(_ => 700), 5.0);
    }

    [Fact]
    public void SpectrumHeight_FollowsALine_NotAnEdgeBin()
    {
        static double Top(int bin, double error)
        {
            double[] Column(double usual, double odd) =>
                [.. Enumerable.Range(0, 100).Select(k => k == bin ? odd : usual)];
            DrawnSpectrum band = new(
                "G141",
                Column(1, 1),
                Column(5, 500),
                Column(1, error),
                Column(5, 500),
                [],
                [],
                []
            );
            return SpectrumPanel.Reach([band], 2).High;
        }

        Assert.Equal((501.0, 12.0, 12.0), (Top(50, 1), Top(99, 1), Top(97, 10)));
    }

    private static async Task<string> ListedAsync(IPage page) =>
        string.Join(' ', await page.Locator("#objects td a").AllTextContentsAsync());

    private static async Task TypeRedshiftAsync(IPage page, string text)
    {
        await page.Locator("#z").FillAsync(text);
        await page.Keyboard.PressAsync("Enter");
    }
}
