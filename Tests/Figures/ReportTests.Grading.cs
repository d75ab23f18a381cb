using System.Text;
using Grizli.Functional.Figures;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Catalogues;
using Grizli.Functional.Tests.Cli;
using Microsoft.Playwright;
using static Microsoft.Playwright.Assertions;

namespace Grizli.Functional.Tests.Figures;

// Grading, alone and as a team.
public sealed partial class ReportTests
{
    /// <summary>The layout of release 0.2.0. The page has no object 99.</summary>
    private const string EarlierGrades =
        "root,id,ra,dec,z_fit,z_corrected,grade,comment\n"
        + "ers,13,53.0500000,-27.7000000,2.13700,1.50000,2,\"'=Å, \"\"b\"\";\nc\"\n"
        + "ers,99,53.1000000,-27.8000000,0.50000,,0,'90\n";

    [FactWith(Needs.Chromium)]
    public async Task Correction_TakesADeliberateAct_AndCanBeUndone()
    {
        var page = await chromium.OpenAsync(small.Page + "#id=13", faults);
        Task<int> Stored() => page.EvaluateAsync<int>("localStorage.length");
        var (fitted, plot) = (await RedshiftAsync(page), (await page.Locator("#scan").BoundingBoxAsync())!);
        await page.Mouse.ClickAsync(plot.X + 150, plot.Y + 150, new() { Button = MouseButton.Right });
        await page.Mouse.ClickAsync(plot.X + 10, plot.Y + 150);
        await page.Mouse.ClickAsync(plot.X + 150, plot.Y + 150);
        Assert.Equal(fitted, await RedshiftAsync(page));

        await page.Mouse.DownAsync();
        await page.Mouse.MoveAsync(plot.X + 170, plot.Y + 150);
        await page.Mouse.UpAsync();
        var tried = await RedshiftAsync(page);
        Assert.InRange(tried, 1.4, 1.7);
        Assert.Equal(0, await Stored());
        await page.Keyboard.PressAsync("k");
        Assert.Equal(1, await Stored());

        await page.Keyboard.PressAsync("Escape");
        await page.GetByLabel("z max").FillAsync("2");
        Assert.Equal(tried, RealData.Number(await page.Locator("#objects td.z").InnerTextAsync()));
        await page.GetByLabel("Search").PressAsync("Enter");
        await page.Keyboard.PressAsync("u");
        Assert.Equal((fitted, 0), (await RedshiftAsync(page), await Stored()));

        var question = "";
        page.Dialog += (_, dialog) =>
        {
            question = dialog.Message;
            _ = dialog.DismissAsync();
        };
        await TypeRedshiftAsync(page, "21.37");
        Assert.Contains("outside the scanned range, 1.20 to 2.", question, StringComparison.Ordinal);
        Assert.Equal((fitted, 0), (await RedshiftAsync(page), await Stored()));
    }

    [FactWith(Needs.Chromium)]
    public async Task Team_LosesNoRow_AndSeesWhereItDisagrees()
    {
        var page = await chromium.OpenAsync(small.Page, faults);

        // This is what the page of release 0.2.0 stored.
        await page.EvaluateAsync(
            """
            localStorage.setItem('grizli ["ers","13","53.0500000","-27.7000000"]', '{"z":2.14,"comment":"1/2","grade":3}')
            """
        );
        await page.ReloadAsync();
        await page.GetByLabel("Your name").FillAsync("Cy");
        await page.Keyboard.PressAsync("Enter");
        string Bo(string name, int grade, int day) =>
            scratch.Write(name, $"id;grade;grader;graded_at;seen\n113;{grade};Bo;2026-01-0{day}T00:00:00Z;twice\n");
        await LoadAsync(page, Bo("new.csv", 1, 2), Bo("old.csv", 3, 1), scratch.Write("al.csv", EarlierGrades));
        await Expect(page.Locator("#tally")).ToContainTextAsync("1 graded · 2 by others · 1 disputed");
        await page.GetByLabel("Grade", new() { Exact = true }).SelectOptionAsync("disputed");
        Assert.Equal("13", await ListedAsync(page));

        var exported = await ExportAsync(page);
        (string, string, double?, double?, string)[] rows =
        [
            ("13", "Cy", 3, 2.14, "1/2"),
            ("13", "al", 2, 1.5, "=Å, \"b\";\nc"),
            ("113", "Bo", 1, null, ""),
            ("99", "al", 0, null, "'90"),
        ];
        Assert.Equal(
            rows,
            GradesFile.Read(exported).Select(row => (row.Id, row.Grader, row.Grade, row.Z, row.Comment))
        );
        Assert.Equal("twice", GradesFile.Read(exported)[2].Extra["seen"]);
        var bytes = await File.ReadAllBytesAsync(exported);
        Assert.Equal(Encoding.UTF8.Preamble.ToArray(), bytes[..3]);
        Assert.Contains(",'1/2,", Encoding.UTF8.GetString(bytes), StringComparison.Ordinal);

        // Another browser gets the same from --grades, and loading the file too adds nothing.
        var outcome = Outside.Grizli("report", small.Folder, "--grades", exported, "--out", scratch["team.html"]);
        Assert.True(outcome.ExitCode == 0, outcome.Error);
        var other = await chromium.OpenAsync(scratch["team.html"], faults);
        await Expect(other.Locator("#tally")).ToContainTextAsync("0 graded · 2 by others · 1 disputed");
        await LoadAsync(other, exported);
        Assert.Equal(bytes, await File.ReadAllBytesAsync(await ExportAsync(other)));
    }

    [FactWith(Needs.Chromium)]
    public async Task AVerdict_ThatIsTakenBackAfterAnExport_IsOutdatedByTheNextExport()
    {
        var page = await chromium.OpenAsync(small.Page, faults);
        await page.GetByLabel("Your name").FillAsync("Cy");
        await page.Keyboard.PressAsync("Enter");
        await page.EvaluateAsync("decide(objects[0], { grade: 0 })");
        var first = scratch["first.csv"];
        File.Copy(await ExportAsync(page), first);
        await page.EvaluateAsync("decide(objects[0], { grade: undefined })");
        var second = await ExportAsync(page);

        var other = await chromium.OpenAsync(small.Page, faults);
        await LoadAsync(other, first, second);
        var row = Assert.Single(GradesFile.Read(await ExportAsync(other)));
        Assert.Equal(("Cy", null), (row.Grader, row.Grade));
    }

    [FactWith(Needs.Chromium)]
    public async Task Grades_AsSpreadsheetsSaveThem_ReadAlikeInThePageAndTheTool()
    {
        var page = await chromium.OpenAsync(small.Page, faults);
        const string German =
            "Table 1\r\nroot;id;ra;dec;z_fit;z_corrected;grade;comment;\r\n"
            + "ers;13;53,05;-27,7;2,137;1,5;2;\"'=Å, \"\"b\"\";\r\nc\";\r\n;;;;;;;;\r\ners;99;53,1;-27,8;0,5;;0;'90\r\n";
        const string Whole = "ers 13 53.05 -27.7 2.137 1.5 2 =Å, \"b\";\nc|ers 99 53.1 -27.8 0.5  0 '90";
        static byte[] Plain(string text) => Encoding.UTF8.GetBytes(text);
        (byte[] Bytes, string Result)[] cases =
        [
            (Plain(EarlierGrades), Whole),
            (Plain("\uFEFF" + German), Whole),
            (Encoding.Latin1.GetBytes(German), Whole),
            (
                Encoding.Unicode.GetBytes(
                    "\uFEFF" + German.Replace(";\r\nc", "§").Replace(';', '\t').Replace("§", ";\nc")
                ),
                Whole
            ),
            (Plain("id,grade,comment\n1,3,1.50\n2,,None"), " 1     3 1.50| 2      None"),
            (Plain("id;z_corrected\n1;174120\n"), "line 2: '174120' is no redshift"),
            (Plain("id,grade\n\n1,4\n"), "line 3: '4' is no grade from 0 to 3"),
            (Plain("id,grade\n1.2E+17,1\n"), "line 2: '1.2E+17' is not an object's number"),
            (Plain("id,z_corrected\n1,1,5\n"), "line 2 has 3 cells, but the table has 2 columns"),
            (
                Plain("id,grade,comment\n1,1,\"a\n2,1,b\n"),
                "line 2: a quote is opened, and not closed at the end of a cell"
            ),
            (Plain("root,id,grade\n#a,1,1\n"), "line 2 may be a row or a comment: put its first cell in quotes"),
        ];
        foreach (var (bytes, result) in cases)
        {
            await File.WriteAllBytesAsync(scratch["case.csv"], bytes);
            Assert.Equal(result, ReadByTool(scratch["case.csv"]));
            Assert.Equal(
                result,
                await page.EvaluateAsync<string>(
                    """
                    bytes => {
                      try {
                        return readGrades(Uint8Array.from(bytes))
                          .map(row => [row.root, row.id, row.ra, row.dec, row.fit, row.z, row.grade, row.comment].join(" ")).join("|");
                      } catch (error) {
                        return error.message;
                      }
                    }
                    """,
                    Array.ConvertAll(bytes, value => (int)value)
                )
            );
        }

        await page.Locator("#chooser").SetInputFilesAsync(scratch["case.csv"]);
        await Expect(page.Locator("#alarm")).ToContainTextAsync("case.csv was not loaded: line 2");
    }

    [FactWith(Needs.Chromium)]
    public async Task AReader_WhoCorrectsTheirName_KeepsTheirGrades()
    {
        var page = await chromium.OpenAsync(small.Page, faults);
        page.Dialog += async (_, dialog) => await dialog.AcceptAsync();
        await page.EvaluateAsync("rename('Cyy'); decide(objects[0], { grade: 2 })");
        await page.GetByLabel("Your name").FillAsync("Cy");
        await page.Keyboard.PressAsync("Enter");

        var row = Assert.Single(GradesFile.Read(await ExportAsync(page)));
        Assert.Equal(("Cy", 2), (row.Grader, row.Grade));
    }

    [FactWith(Needs.Chromium)]
    public async Task TwoTabs_AndTwoReaders_KeepEachOthersComments()
    {
        var first = await chromium.OpenAsync(small.Page + "#id=13", faults);
        var second = await first.RunAndWaitForPopupAsync(() => first.EvaluateAsync("void open(location.href)"));
        await second.WaitForLoadStateAsync();
        await first.GetByLabel("Comment").FillAsync("one");
        await Expect(second.GetByLabel("Comment")).ToHaveValueAsync("one");

        // A tab hears nothing of its own writes, so this stands for one that has not heard of another's yet.
        await second.EvaluateAsync("localStorage.setItem(storageKey(viewed.object), '{\"comment\":\"one two\"}')");
        await second.GetByLabel("Comment").FillAsync("one three");
        await Expect(first.GetByLabel("Comment")).ToHaveValueAsync("one two\none three");

        foreach (var name in (string[])["Al", "Bo"])
        {
            await first.GetByLabel("Your name").FillAsync(name);
            await first.Keyboard.PressAsync("Enter");
        }

        await first.GetByLabel("Comment").FillAsync("four");
        Assert.Equal(
            [("Bo", "four"), ("Al", "one two\none three")],
            GradesFile.Read(await ExportAsync(first)).Select(row => (row.Grader, row.Comment))
        );
    }

    [FactWith(Needs.Chromium)]
    public async Task Revise_MarksTheFit_KeepsTheFreeOnesPeak_AndSkipsGradeZero()
    {
        Array.ForEach(Directory.GetFiles(small.Folder), file => File.Copy(file, scratch[Path.GetFileName(file)]));
        var page = await chromium.OpenAsync(scratch["report.html"] + "#id=13&sort=id", faults);
        foreach (var grade in (string[])["2", "0"])
        {
            await TypeRedshiftAsync(page, "1.4");
            await page.Keyboard.PressAsync(grade);
        }

        await LoadAsync(page, scratch.Write("bo.csv", "root,id,z_corrected,grade\ners,13,1.402,2\n"));
        await Expect(page.Locator("#tally")).ToContainTextAsync("1 to revise");
        var call = FitCall.Run(
            "--revise",
            await ExportAsync(page),
            "--out",
            scratch.Root,
            "--no-figures",
            "--z-range",
            "1.5",
            "2.3"
        );
        Assert.Contains("graded 0, and so not refitted: ers 113", call.Error, StringComparison.Ordinal);
        Assert.Equal(1.401, (double)call.Only["z_revised"]!, 1e-9);
        var fit = FullProduct.Load(scratch["ers_00013.full.fits"]);
        Assert.Matches(
            @"^the redshift was corrected to 1.4010, outside the scanned range of 1.5 to 2.3; a free fit gives 2.13",
            Assert.Single(fit.Warnings, warning => warning.Name == "set_by_hand").Detail
        );
        Assert.Equal((fit.Redshift, 0.0), (fit.Candidates[0].Redshift, fit.Candidates[0].Probability));
        Assert.Equal(2.137, fit.Candidates[1].Redshift, 0.003);
        Assert.InRange(fit.Candidates[1].DeltaChi2, double.MinValue, -25);

        FieldReport.Write(scratch.Root);
        await page.GotoAsync(page.Url.Split('#')[0] + "#sort=id");
        await page.ReloadAsync();
        Assert.Equal(
            ["set by hand", "not refitted", ""],
            (await page.Locator("#objects td.correction").AllTextContentsAsync()).Select(text => text.Split("fit 2")[0])
        );
        await page.Locator("#objects td a").First.ClickAsync();
        await Expect(page.Locator("#standing")).ToHaveTextAsync("Set by hand: refitted near 1.4010");
        await Expect(page.Locator("#candidates button").Nth(1)).ToContainTextAsync("2.13");
    }

    private static string ReadByTool(string path)
    {
        try
        {
            return string.Join(
                '|',
                GradesFile
                    .Read(path)
                    .Select(row =>
                        FormattableString.Invariant(
                            $"{row.Root} {row.Id} {row.Ra} {row.Dec} {row.Fit} {row.Z} {row.Grade} {row.Comment}"
                        )
                    )
            );
        }
        catch (InputException error)
        {
            return error.Cause;
        }
    }

    private static async Task LoadAsync(IPage page, params string[] files)
    {
        var loaded = await page.Locator("#files .file").CountAsync();
        await page.Locator("#chooser").SetInputFilesAsync(files);
        await Expect(page.Locator("#files .file")).ToHaveCountAsync(loaded + files.Length);
    }

    private async Task<string> ExportAsync(IPage page)
    {
        var download = await page.RunAndWaitForDownloadAsync(() => page.Locator("#export").ClickAsync());
        await download.SaveAsAsync(scratch["grades.csv"]);
        return scratch["grades.csv"];
    }
}
