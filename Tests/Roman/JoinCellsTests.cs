using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;
using Grizli.Functional.Pipeline.Imaging;

namespace Grizli.Functional.Tests.Roman;

/// <summary>A crowded mosaic and its map are cut into four cells that overlap by 80 pixels, each with labels of its own.</summary>
public sealed class JoinCellsTests : IDisposable
{
    private const int Side = 600,
        CellSide = 340;

    private static readonly Core.Wcs Plane = WcsModule.slice(
        new(9000, -7000, Side, Side),
        Wcs.NorthUp(270, 66, 0.055, 100, 100).Core
    );

    private static readonly Window[] Places =
    [
        .. from row in (int[])[0, Side - CellSide]
        from column in (int[])[0, Side - CellSide]
        select new Window(row, column, CellSide, CellSide),
    ];

    /// <summary>Discs 23 pixels apart, some of which lie on the borders between the cells.</summary>
    private static readonly Grid<int> Segments = new(
        Side,
        Side,
        [
            .. from y in Enumerable.Range(0, Side)
            from x in Enumerable.Range(0, Side)
            select double.Hypot((x % 23) - 1, (y % 23) - 11) < 8 ? 1 + (x / 23) + (100 * (y / 23)) : 0,
        ]
    );

    private static readonly Grid<float> Light = new(
        Side,
        Side,
        [.. Enumerable.Range(1, Side * Side).Select(cell => (float)cell)]
    );

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Cells_InAnyOrder_MakeTheWholeAgain()
    {
        string[] files =
        [
            .. Places
                .Index()
                .Reverse()
                .SelectMany(cell => (string[])[Image(cell.Index, cell.Item), Map(cell.Index, cell.Item)]),
        ];
        var outcome = Outside.Grizli(["join-cells", .. files, "--out", folder["joined"]]);
        Assert.True(outcome.ExitCode == 0, outcome.Error);

        using var image = FitsFile.Open(folder["joined/cells-f158_drz_sci.fits"]);
        Assert.Equal(Light.Cells, image[0].ReadPixels<float>());
        Assert.Equal("MJy/sr", image[0].Header.GetString("BUNIT"));

        using var map = FitsFile.Open(folder["joined/cells-ir_seg.fits"]);
        Assert.All([image, map], file => Assert.True(CoaddModule.isSameGrid(Plane, WcsHeader.Read(file[0].Header))));

        // Each source is there once and whole, and the table gives its label in the cell that it came from.
        var table = map.Find("LABELS")!.ReadTable();
        int[] originals = [0, .. table["label"].ToDoubles().Select(label => (int)label / 4)];
        Assert.Equal(Segments.Cells.Distinct().Order(), originals.Order());
        Assert.Equal(Segments.Cells, map[0].ReadPixels<int>().Select(id => originals[id]));
        Assert.Equal(table["label"].ToDoubles().Select(label => $"{label % 4}_segm.fits"), table["file"].ToStrings());
    }

    /// <summary>Two cells share the columns 200 to 400. Each case is a function of the distances from their border.</summary>
    [Theory]
    [InlineData("a knot within its host")]
    [InlineData("a disc that is wider than the overlap")]
    [InlineData("a ring")]
    [InlineData("a source where the deeper cell has no data")]
    public void Segments_OfAnyShape_KeepAllTheirPixelsAndOneId(string shape)
    {
        int Label(int x, int y) =>
            shape switch
            {
                "a knot within its host" => double.Hypot(x, y) < 14 ? 1
                : double.Hypot(x - 12, y) < 40 ? 2
                : 0,
                "a disc that is wider than the overlap" => double.Hypot(x, y) < 150 ? 1 : 0,
                "a ring" => double.Hypot(x, y) is > 20 and < 30 ? 1 : 0,
                _ => double.Hypot(x + 60, y) < 10 ? 1 : 0,
            };
        Grid<int> whole = new(
            400,
            600,
            [.. Enumerable.Range(0, 400 * 600).Select(cell => Label((cell % 600) - 300, (cell / 600) - 200))]
        );
        Window[] cells = [new(0, 0, 400, 400), new(0, 200, 400, 400)];
        var found = cells
            .Index()
            .Skip(shape.EndsWith("no data", StringComparison.Ordinal) ? 1 : 0)
            .SelectMany(cell => SkyCells.segments(cells, cell.Index, Grid.cut(cell.Item, whole)));

        SegmentRuns runs = new(Grid.bounds(whole));
        foreach (var (segment, number) in SkyCells.number(cells, [.. found]))
        {
            Array.ForEach(segment.Runs, run => runs.Add(run, number));
        }

        Assert.Equal(whole.Cells, runs.Map(new([])).ReadPixels<int>());
    }

    [Theory]
    [InlineData(2.1, 3.1)]
    [InlineData(9, 2.1)]
    public void Source_ThatTwoCellsDrawInDifferentSizes_IsOne(double first, double second)
    {
        Window[] cells = [new(0, 0, 60, 60), new(0, 40, 60, 60)];
        Grid<int> Disc(double radius) =>
            new(
                60,
                100,
                [
                    .. Enumerable
                        .Range(0, 6000)
                        .Select(at => double.Hypot((at % 100) - 49, (at / 100) - 30) < radius ? 1 : 0),
                ]
            );
        var found = SkyCells
            .segments(cells, 0, Grid.cut(cells[0], Disc(first)))
            .Concat(SkyCells.segments(cells, 1, Grid.cut(cells[1], Disc(second))));

        Assert.Equal([1, 1], SkyCells.number(cells, [.. found]).Select(numbered => numbered.Item2));
    }

    [Fact]
    public void Cells_ThatDoNotBelongTogether_AreRefusedByName()
    {
        var first = Image(0, Places[0]);
        void Refused(string second, string cause)
        {
            var outcome = Outside.Grizli("join-cells", first, second, "--out", folder["joined"]);
            Assert.Contains($"{Path.GetFileName(second)}: {cause}", outcome.Error, StringComparison.Ordinal);
            Assert.False(Directory.Exists(folder["joined"]));
        }

        Refused(Image(1, Places[0]), "it is of the same cell as 0_coadd.fits");
        Refused(Image(2, Places[1], unit: "nJy"), "its unit is not that of 0_coadd.fits");
        Refused(Image(3, Places[1], plane: WcsModule.rotate(0.01, Plane)), "it is not on the pixels of 0_coadd.fits");
    }

    [Fact]
    public void Model_GivenTwoCellsOfOneFilter_SaysToJoinThem()
    {
        var cell = Path.Combine(Repository.Root, "Tests", "Roman", "current", "mosaic.asdf");
        File.Copy(cell, folder["other.asdf"]);
        var error = Assert.Throws<InputException>(() =>
            GroupFLT.Load([cell], Ideal.NoCalibration, new() { References = [cell, folder["other.asdf"]] })
        );
        Assert.Contains("grizli join-cells", error.Message, StringComparison.Ordinal);
    }

    /// <summary>A cell is spoilt at its inner edges, and the first has a hole that the others cover.</summary>
    private string Image(int number, Window place, string unit = "MJy/sr", Core.Wcs? plane = null)
    {
        var pixels = Grid.cut(place, Light);
        var edge = place.Row == 0 ? CellSide - 1 : 0;
        pixels.Cells.AsSpan(edge * CellSide, CellSide).Fill(-1);
        if (number == 0)
        {
            pixels.Cells.AsSpan((270 * CellSide) + 100, 50).Fill(float.NaN);
            pixels.Cells.AsSpan((272 * CellSide) + 100, 50).Clear();
        }

        FitsHeader header = new([
            new("TELESCOP", "ROMAN"),
            new("INSTRUME", "WFI"),
            new("FILTER", "F158"),
            new("BUNIT", unit),
        ]);
        return Write(
            $"{number}_coadd.fits",
            pixels.ToHdu(WcsHeader.Write(WcsModule.slice(place, plane ?? Plane), header))
        );
    }

    private string Map(int number, Window place)
    {
        int[] labels = [.. Grid.cut(place, Segments).Cells.Select(id => id == 0 ? 0 : (4 * id) + number)];
        return Write(
            $"{number}_segm.fits",
            Hdu.Image(labels, [CellSide, CellSide], WcsHeader.Write(WcsModule.slice(place, Plane), new([])))
        );
    }

    private string Write(string name, Hdu image)
    {
        FitsFile.Write(folder[name], [image]);
        return folder[name];
    }
}
