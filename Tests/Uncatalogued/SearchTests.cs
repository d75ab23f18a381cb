using System.Globalization;
using System.Text.Json.Nodes;
using Grizli.Functional.Core;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Uncatalogued;

[Collection(nameof(PlantedField))]
public class SearchTests(PlantedField planted, Chromium browser) : IClassFixture<Chromium>
{
    [Fact]
    public void Search_TwoAngles_FindsThePlantedLinesAndStatesItsPurity()
    {
        var found = planted.Field.SearchLines();
        var score = planted.Scene.Score(found.Lines, planted.Field, planted.Raw);
        Assert.InRange(score.Strong, 25, 50);
        Assert.InRange(score.Found, 0.9 * score.Strong, score.Strong);
        Close.Within(0.05, [(double)score.Real / score.Rows], [found.Purity]);
        Close.Within(0.15, [1], [score.FluxRatios[score.Found / 2]]);
        Assert.InRange(found.Owned, 10, found.Lines.RowCount - 5);
    }

    [Fact]
    public void Search_OneAngle_ListsTheTrueOwnerAndPlacesNoOtherLine()
    {
        var table = planted.OneAngle.SearchLines(new() { IncludeUnplaced = true }).Lines;
        var (ids, owners, waves) = (
            table["id"].ToStrings(),
            table["owners"].ToStrings(),
            table["owner_wavelengths"].ToStrings()
        );
        Assert.DoesNotContain(true, table["crossed"].Values<bool>().ToArray());
        Assert.Equal(ids.Select(id => id == ""), table["ra"].ToDoubles().Select(double.IsNaN));
        Assert.Contains("", ids);

        var listed = owners.Zip(waves).SelectMany(row => row.First.Split(';').Zip(row.Second.Split(';'))).ToArray();
        var bright = planted.Scene.Lines.Where(line => line.Flux > 8e-17 && line.Source.Id % 2 == 1).ToArray();
        var right = bright.Count(line =>
            listed.Any(owner =>
                owner.First == $"{line.Source.Id}"
                && Math.Abs(double.Parse(owner.Second, CultureInfo.InvariantCulture) - line.Wave) < 45
            )
        );
        Assert.InRange(right, Math.Max(5, 0.8 * bright.Length), bright.Length);
    }

    [Fact]
    public void Search_LineInOneExposure_IsRejected()
    {
        var blank = planted.OneAngle.WithExposures(exposure => exposure.WithScience(exposure.Model));
        int Count(int exposures)
        {
            var field = blank.With(
                blank.Exposures.Select(
                    (exposure, index) =>
                    {
                        var at = WcsModule.toPixel(exposure.Inner.Chip.Wcs, new(150.003, 2.006));
                        var cells = exposure.Model.Inner.Cells.Select(
                            (rate, cell) =>
                                rate
                                + (
                                    index < exposures
                                        ? (float)
                                            Math.Exp(
                                                -(Math.Pow((cell % 400) - at.X, 2) + Math.Pow((cell / 400) - at.Y, 2))
                                                    / 4
                                            )
                                        : 0
                                )
                        );
                        return exposure.WithScience(new(400, 400, [.. cells])).Inner;
                    }
                )
            );
            var table = field.SearchLines(new() { IncludeUnplaced = true }).Lines;
            var spot = WcsModule.toPixel(blank.Members[0].Chip.Wcs, new(150.003, 2.006));
            return table["x"]
                .ToDoubles()
                .Zip(table["y"].ToDoubles())
                .Count(at => double.Hypot(at.First - spot.X, at.Second - spot.Y) < 2);
        }

        Assert.Equal((0, 1), (Count(1), Count(4)));
    }

    /// <summary>After a median filter nothing is modelled, so each zeroth order stands in the data like a line.</summary>
    [FactWith(Needs.Shared)]
    public void Search_ZerothOrders_AreRejected()
    {
        using var folder = new Scratch();
        SimulationOptions options = new()
        {
            Camera = Camera.Wfc3Ir with { Rows = 200, Columns = 500 },
            Visits = [new() { DirectSeconds = 0, Dithers = SimulatedVisit.Pattern(2) }],
            Calibration = RealData.Calibration,
            Centre = (150, 2),
        };
        var stars = Enumerable
            .Range(0, 5)
            .Select(k => new SimulatedSource(k + 1, 149.997, 1.998 + (0.001 * k))
            {
                IsStar = true,
                Magnitude = 19 + (0.5 * k),
            });
        var field = PlantedField
            .Model(new FieldSimulator(stars, options).Write(folder.Root), RealData.Calibration)
            .SubtractMedianFilter();
        int Count(GroupFLT group) =>
            group.SearchLines(new() { IncludeUnplaced = true }).Lines["x"].ToDoubles().Count(x => x < 200);
        var unknown = field.With(
            field.Members.Select(member =>
                member.WithModel(
                    FrameModelModule.create(member.Model.View, member.Model.Margin, member.Model.Reference, [])
                )
            )
        );
        Assert.Equal(0, Count(field));
        Assert.InRange(Count(unknown), 5, 15);
    }

    [Fact]
    public void Purity_IsOneLessTheRatioOfNegativeDetections()
    {
        Assert.Equal([1, 0.5, 0.5, 1], Purity.ofDetections([9, 5.1, 5.2, 7], [5.3]));
        Assert.Equal([0, 1], Purity.ofDetections([5.1, 8], [5.2, 5.3, 5.4]));
        Assert.Equal([1.0], Purity.ofDetections([6], [5]));
    }

    [FactWith(Needs.Chromium)]
    public async Task Command_Table_FeedsExtractionAndThePage()
    {
        using var folder = new Scratch();
        string Run(params string[] words)
        {
            var outcome = Outside.Grizli([.. words, "--threads", "1"]);
            Assert.True(outcome.ExitCode == 0, outcome.Error);
            return outcome.Output;
        }

        var (path, beams) = (folder["lines.csv"], folder["beams"]);
        var summary = JsonNode.Parse(Run("search", planted.Models, "--out", path, "--threshold", "25", "--json"))!;
        var table = TableFile.Read(path);
        Assert.Equal(
            ["ra", "dec", "wavelength", "flux", "err", "sn", "id", "purity"],
            table.Columns.Take(8).Select(column => column.Name)
        );
        Assert.Equal(table.RowCount, (int)summary["lines"]!);
        Assert.True(File.Exists(folder["lines.png"]));

        // An owner is extracted as itself, unless a shape is given.
        Run("extract", "--at", path, planted.Models, "--out", beams, "--no-figures");
        Assert.True(File.Exists(Path.Combine(beams, $"sim_{table["id"].ToStrings()[0].PadLeft(5, '0')}.beams.fits")));
        Run("extract", planted.Models, "--at", path, "--point-source", "--out", folder["forced"], "--no-figures");
        var forced = TableFile.Read(folder["forced/sim_lines.forced.fits"]);
        Assert.Equal(table.RowCount, forced.RowCount);
        Assert.Equal(table["id"].ToStrings()[0], forced["same_as"].ToStrings()[0]);

        Run("fit", folder["forced/sim_90001.beams.fits"], "--z", "1", "--no-figures", "--out", folder["fits"]);
        Run("report", folder["fits"], "--lines", path);
        List<string> faults = [];
        var page = await browser.OpenAsync(folder["fits/report.html"], faults);
        Assert.Equal(table.RowCount, await page.Locator("#found tbody tr").CountAsync());
        Assert.Equal("90001", await page.Locator("#found a").First.InnerTextAsync());
        Assert.Empty(faults);
    }

    [Fact]
    public void Command_WrongCalls_AreRefusedAndReplaceNothing()
    {
        using var folder = new Scratch();
        var own = folder.Write("mine.csv", "ra,dec\n1,2\n");
        Assert.Contains(
            "was not written by grizli search",
            Outside.Grizli("search", planted.Models, "--out", own).Error,
            StringComparison.Ordinal
        );
        Assert.Equal("ra,dec\n1,2\n", File.ReadAllText(own));
        Assert.Throws<ArgumentException>(() => planted.Field.SearchLines(new() { Threshold = 1 }));
        Assert.Throws<ArgumentException>(() => planted.Field.With(planted.Field.Members[..1]).SearchLines());
    }
}
