using Grizli.Functional.Figures;
using Grizli.Functional.Formats.Tables;
using Microsoft.Playwright;

namespace Grizli.Functional.Tests.Tables;

public sealed class TablePageTests(Chromium chromium) : IClassFixture<Chromium>, IDisposable
{
    private readonly Scratch scratch = new();
    private readonly List<string> faults = [];

    public void Dispose()
    {
        scratch.Dispose();
        Assert.Empty(faults);
    }

    [FactWith(Needs.Chromium)]
    public async Task Page_Of50000Rows_SortsPagesFiltersSearchesAndExports()
    {
        var rows = Enumerable.Range(0, 50_000).ToArray();
        var table = new GTable([
            Column.Of("id", [.. rows.Select(row => Samples.GaiaId + row)]),
            Column.Of("z", [.. rows.Select(row => row == 0 ? double.NaN : (50_000 - row) / 1000.0)]),
            Column.Of("name", [.. rows.Select(row => $"=Galaxy {row}x")]),
        ]);
        var page = await OpenAsync(table, new() { PageSize = 20 });
        async Task AssertShown(string status, int firstRow)
        {
            Assert.Equal(status, await page.GetByRole(AriaRole.Status).TextContentAsync());
            Assert.Equal($"{Samples.GaiaId + firstRow}", await page.Locator("tbody td").First.TextContentAsync());
        }

        Assert.Equal(20, await page.Locator("tbody tr").CountAsync());
        await PressAsync(page, "Next");
        await AssertShown("Rows 21–40 of 50,000", 20);
        await PressAsync(page, "z");
        await AssertShown("Rows 1–20 of 50,000", 49_999);
        await PressAsync(page, "z");
        await AssertShown("Rows 1–20 of 50,000", 1);
        await page.GetByLabel("z max").FillAsync("10");
        await page.GetByLabel("z min").FillAsync("9,5");
        await AssertShown("Rows 1–20 of 501, filtered from 50,000", 40_000);
        await page.GetByLabel("id min").FillAsync($"{Samples.GaiaId + 40_001}");
        await page.GetByLabel("Search").FillAsync("00X galaxy");
        await AssertShown("Rows 1–5 of 5, filtered from 50,000", 40_100);

        var download = await page.RunAndWaitForDownloadAsync(() => PressAsync(page, "CSV"));
        await download.SaveAsAsync(scratch["kept.csv"]);
        Assert.Equal(
            table.Take([40_100, 40_200, 40_300, 40_400, 40_500]).Lines(),
            GTable.Read(scratch["kept.csv"]).Lines()
        );
        Assert.Contains(",'=Galaxy", await File.ReadAllTextAsync(scratch["kept.csv"]));

        await PressAsync(page, "Clear filters");
        await PressAsync(page, "id");
        await PressAsync(page, "id");
        await AssertShown("Rows 1–20 of 50,000", 49_999);
    }

    [FactWith(Needs.Chromium)]
    public async Task Page_MarkupAnywhere_StaysText()
    {
        const string markup = "</script></style><img src=x onerror=alert(1)><!--\"&amp;";
        var table = new GTable([
            Column.Of(markup, [markup], markup, description: markup),
            Column.Of("url", ["javascript:alert(1)"]),
        ]);

        var page = await OpenAsync(
            table,
            new()
            {
                Title = markup,
                TableId = markup,
                TableClass = markup,
                Css = $"h1 {{ color: red }} {markup}",
                Links = [new(markup, "{url}")],
            }
        );

        Assert.Equal([markup, markup, "javascript:alert(1)"], await page.Locator("tbody td").AllTextContentsAsync());
        Assert.Equal(markup, await page.TitleAsync());
        Assert.Equal(0, await page.Locator("img").CountAsync());
        Assert.Equal("file:", await page.Locator("tbody a").EvaluateAsync<string>("link => link.protocol"));
        await Assertions.Expect(page.Locator("h1")).ToHaveCSSAsync("color", "rgb(255, 0, 0)");
    }

    [FactWith(Needs.Chromium)]
    public async Task Page_ShowsFiguresAndTheSky_AndHidesColumns()
    {
        scratch.Write(
            "my fits/j#1_00007.stack.svg",
            "<svg xmlns='http://www.w3.org/2000/svg' width='40' height='20'/>"
        );
        var table = Samples
            .Read("id,ra,dec\n7,359.99,-0.001\n8,0.01,0.001\n9,20,0\n")
            .AddAladin(new() { Size = (300, 150) });
        var page = await OpenAsync(table, new() { FigureFolder = scratch["my fits"], FilterColumns = ["ra"] });

        await Assertions.Expect(page.Locator("tbody img")).ToHaveJSPropertyAsync("naturalWidth", 40);
        Assert.Equal(2, await page.Locator("thead input").CountAsync());
        await PressAsync(page, "sky");
        Assert.Contains("sources: 2", await page.Locator("dialog").TextContentAsync());
        Assert.Equal("300", await page.Locator("canvas").GetAttributeAsync("width"));
        Assert.EndsWith(
            "?target=359.990000%20-0.001000&fov=0.5&survey=P%2FDSS2%2Fcolor",
            await page.Locator("dialog a").GetAttributeAsync("href")
        );
        await PressAsync(page, "Close");
        await page.GetByText("Columns").ClickAsync();
        await page.GetByLabel("ra", new() { Exact = true }).UncheckAsync();
        Assert.Equal(["9", "–", "0.0", "sky"], await page.Locator("tbody tr:last-child td").AllTextContentsAsync());
    }

    [FactWith(Needs.Chromium)]
    public async Task Page_CopyExcelAndPrint_HaveTheRowsOfEveryPage()
    {
        var page = await OpenAsync(
            Samples.Read("id,name\n1,Å\n2,b\n"),
            new() { PageSize = 1, Buttons = TableButtons.Copy | TableButtons.Excel | TableButtons.Print }
        );
        await page.Context.GrantPermissionsAsync(["clipboard-read", "clipboard-write"]);
        await page.EvaluateAsync(
            "addEventListener('beforeprint', () => window.printed = document.querySelectorAll('tbody tr').length)"
        );

        await PressAsync(page, "Copy");
        Assert.Equal("id\tname\n1\tÅ\n2\tb\n", await page.EvaluateAsync<string>("navigator.clipboard.readText()"));
        await (await page.RunAndWaitForDownloadAsync(() => PressAsync(page, "Excel"))).SaveAsAsync(
            scratch["excel.csv"]
        );
        Assert.Equal("\uFEFFid,name\n1,Å\n2,b\n"u8.ToArray(), await File.ReadAllBytesAsync(scratch["excel.csv"]));
        await PressAsync(page, "Print");
        Assert.Equal(2, await page.EvaluateAsync<int>("window.printed"));
    }

    [FactWith(Needs.Chromium)]
    public async Task Page_OfManyColumns_OpensWithTheUseful_PinsTheId_AndSearchesText()
    {
        var table = new GTable([
            Column.Of("id", [13L, 113, 7]),
            .. Enumerable.Range(0, 60).Select(i => Column.Of($"flux_{i}", [1.0, 2, 0.13])),
            Column.Of("redshift", [1.0, 2, 3]),
            Column.Of("warnings", ["", "single_line", ""]),
        ]);
        var page = await OpenAsync(table, new());
        async Task<IReadOnlyList<string>> Found(string text)
        {
            await page.GetByLabel("Search").FillAsync(text);
            return await page.Locator("tbody .pinned").AllTextContentsAsync();
        }

        Assert.Equal(["113"], await Found("single"));
        Assert.Equal(["13"], await Found("013"));
        await Assertions.Expect(page.Locator("th:visible")).ToHaveCountAsync(10);
        await Assertions.Expect(page.Locator("th:visible").Last).ToHaveTextAsync("warnings");
        await (await page.RunAndWaitForDownloadAsync(() => PressAsync(page, "CSV"))).SaveAsAsync(scratch["kept.csv"]);
        Assert.Equal(63, GTable.Read(scratch["kept.csv"]).Columns.Count);

        await page.GetByText("Columns: 10 of 63").ClickAsync();
        await PressAsync(page, "Show all");
        Assert.Equal(2000, await page.EvaluateAsync<int>("(find('main').scrollLeft = 2000, find('main').scrollLeft)"));
        Assert.Equal(0, (await page.Locator("tbody .pinned").BoundingBoxAsync())!.X);
    }

    [Fact]
    public void WriteSortableHtml_LinkThatIsAScript_IsRefused() =>
        Assert.Throws<ArgumentException>(() =>
            Samples.Everything.WriteSortableHtml(scratch["t.html"], new() { Links = [new("x", " javascript:{name}")] })
        );

    private static Task PressAsync(IPage page, string button) =>
        page.Locator($"button:text-is('{button}')").First.ClickAsync();

    private Task<IPage> OpenAsync(GTable table, TablePageOptions options)
    {
        table.WriteSortableHtml(scratch["page.html"], options);
        return chromium.OpenAsync(scratch["page.html"], faults);
    }
}
