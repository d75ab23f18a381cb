using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Sky;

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
