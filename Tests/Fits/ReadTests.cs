using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;

namespace Grizli.Functional.Tests.Fits;

/// <summary>Files that astropy writes, once for all the tests.</summary>
public sealed class Samples : IDisposable
{
    private readonly Scratch scratch = new();
    private readonly Lazy<string> made;

    public Samples() => made = new(() => Astropy.Run("samples.py", scratch.Root));

    public string[] Matching(string pattern)
    {
        _ = made.Value;
        return Directory.GetFiles(scratch.Root, pattern);
    }

    public void Dispose() => scratch.Dispose();
}

public sealed class ReadTests(Samples samples) : IClassFixture<Samples>
{
    [FactWith(Needs.Shared | Needs.Astropy)]
    public void Open_RealFiles_GivesAstropysValues()
    {
        string[] folders =
        [
            "data/formats",
            "data/beams",
            "data/axe",
            "data/products",
            "data/calibration/templates",
            "reference/ers152",
        ];
        Astropy.AssertAgrees([
            .. folders.SelectMany(folder =>
                Directory.GetFiles(Repository.Shared(folder), "*.fits*", SearchOption.AllDirectories)
            ),
        ]);
    }

    [FactWith(Needs.Astropy)]
    public void Open_EachFeature_GivesAstropysValues() => Astropy.AssertAgrees(samples.Matching("*.fits*"));

    [FactWith(Needs.Astropy)]
    public void Write_HdusOfOpenFiles_KeepsTheirDataAndCards()
    {
        using var scratch = new Scratch();
        foreach (var path in samples.Matching("*.fits"))
        {
            using var file = FitsFile.Open(path);
            FitsFile.Write(scratch["copy.fits"], file, overwrite: true);
            using var copy = FitsFile.Open(scratch["copy.fits"]);
            Assert.Equal(file.Select(Content), copy.Select(Content));
        }

        static string Content(Hdu hdu) =>
            $"{hdu}\n{hdu.Header.Keep(keyword => !StructuralCards.Frames(keyword))}\n"
            + string.Join(
                ' ',
                hdu.Kind == HduKind.Image
                    ? hdu.ReadPixels<double>().Select(Numbers.Format)
                    : hdu.ReadTable().Columns.SelectMany(column => column.ToStrings())
            );
    }

    [TheoryWith(Needs.Astropy)]
    [InlineData("RICE_1.fits")]
    [InlineData("GZIP_2.fits")]
    [InlineData("scaled.fits")]
    [InlineData("images.fits.gz")]
    public void ReadWindow_AnyStorage_IsThatPartOfTheImage(string name)
    {
        using var file = FitsFile.Open(samples.Matching(name).Single());
        var images = file.Where(hdu => hdu.Shape.Count == 2).ToArray();
        Assert.NotEmpty(images);
        foreach (var hdu in images)
        {
            var (rows, columns) = (hdu.Shape[0], hdu.Shape[1]);
            var wanted = hdu.ReadPixels<double>()
                .Chunk(columns)
                .Skip(rows / 3)
                .SelectMany(row => row[(columns / 2)..^1]);
            Assert.Equal(
                wanted,
                hdu.ReadWindow<double>(rows / 3, columns / 2, rows - (rows / 3), columns - (columns / 2) - 1)
            );
            Assert.Throws<ArgumentOutOfRangeException>(() => hdu.ReadWindow<double>(1, 0, rows, 1));
        }
    }

    [TheoryWith(Needs.Astropy)]
    [InlineData("HCOMPRESS_1")]
    public void ReadPixels_OtherCompression_NamesIt(string method)
    {
        using var file = FitsFile.Open(samples.Matching($"{method}.refused").Single());
        Assert.Equal([32, 32], file[1].Shape);
        Assert.Contains(method, Assert.Throws<InputException>(file[1].ReadPixels<int>).Cause);
    }

    [FactWith(Needs.Astropy)]
    public void Open_AnyBytesChanged_ReadsOrNamesTheFile()
    {
        using var scratch = new Scratch();
        var (random, refused) = (new Random(161), 0);
        foreach (
            var whole in new[] { "tables.fits", "RICE_1.fits", "GZIP_2.fits", "header.fits" }.Select(name =>
                File.ReadAllBytes(samples.Matching(name).Single())
            )
        )
        {
            int[] digits =
            [
                .. Enumerable
                    .Range(0, whole.Length)
                    .Where(i => i % 80 is > 9 and < 30 && whole[i - (i % 80) + 8] == '=' && whole[i] != ' '),
            ];
            for (var trial = 0; trial < 150; trial++)
            {
                var bytes = (byte[])whole.Clone();
                bytes[digits[random.Next(digits.Length)]] = "0123456789-.' PX"u8[random.Next(16)];
                bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
                var path = scratch.Write("changed.fits", bytes);
                if (Record.Exception(() => BadInputTests.ReadAll(path)) is { } error)
                {
                    Assert.True(error is InputException input && input.Path == path, error.ToString());
                    refused++;
                }
            }
        }

        Assert.InRange(refused, 50, 550);
    }

    [FactWith(Needs.Shared)]
    public void ReadPixels_QuantisedBlank_IsNaN()
    {
        // The pixels count from 0 to 143, but for the one that is stored as ZBLANK.
        using var file = FitsFile.Open(Repository.Shared("data/formats/fits/compressed_with_nan.fits"));
        Assert.Equal(13, Assert.Single(file[1].ReadPixels<double>().Index(), pixel => double.IsNaN(pixel.Item)).Index);
    }

    [FactWith(Needs.Shared)]
    public void ReadPixels_RandomGroups_NamesThem()
    {
        using var file = FitsFile.Open(Repository.Shared("data/formats/fits/random_groups.fits"));
        Assert.Contains("random groups", Assert.Throws<InputException>(file[0].ReadPixels<float>).Cause);
    }

    [Fact]
    public void ReadWindow_HugeImage_ReadsOnlyTheWindow()
    {
        const int Side = 100_000;
        using var scratch = new Scratch();
        var path = scratch.Write("huge.fits", Raw.Image(16, Side, Side));
        using (var sparse = File.OpenWrite(path))
        {
            sparse.SetLength(Raw.Block + StructuralCards.Padded(2L * Side * Side));
            sparse.Position = Raw.Block + (2 * ((90_001L * Side) + 70_002));
            sparse.Write([1, 2]);
        }

        Assert.InRange(
            Raw.Allocated(() =>
            {
                using var file = FitsFile.Open(path);
                Assert.Equal([0, 0, 0, 0, 0, 258], file[0].ReadWindow<float>(90_000, 70_000, 2, 3));
                Assert.Contains(
                    "more than one array holds",
                    Assert.Throws<InputException>(file[0].ReadPixels<short>).Cause
                );
            }),
            0,
            1 << 20
        );
    }

    [Fact]
    public void ReadPixels_FileCutAfterOpening_ShowsThatPixelsLoadLate()
    {
        using var scratch = new Scratch();
        var path = scratch.Write("late.fits", [.. Raw.Image(8, 2, 2), .. new byte[Raw.Block]]);
        using var file = FitsFile.Open(path);
        using (var writer = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite))
        {
            writer.SetLength(Raw.Block);
        }

        Assert.Contains("truncated", Assert.Throws<InputException>(file[0].ReadPixels<byte>).Cause);
    }

    [Fact]
    public void ReadPixels_TileThatIsNotCompressed_IsRead()
    {
        using var scratch = new Scratch();
        using var file = FitsFile.Open(scratch.Write("tile.fits", Raw.Tile(2, "NOCOMPRESS")));
        Assert.Equal([1, 2], file[1].ReadPixels<int>());
    }

    [Fact]
    public void Open_HarmlessDepartures_AreRead()
    {
        using var scratch = new Scratch();
        using var unfilled = FitsFile.Open(
            scratch.Write("a.fits", [.. Raw.Image(8, 1, 2, "BLANK='none'", "OBJECT='Barnard's star' / quote"), 7, 9])
        );
        Assert.Equal([7, 9], unfilled[0].ReadPixels<double>());
        Assert.Equal(new FitsCard("OBJECT", "Barnard's star", "quote"), unfilled[0].Header.Find("object"));

        using var overfilled = FitsFile.Open(
            scratch.Write(
                "b.fits",
                [
                    .. Raw.Table("I", 2, [0, 5], "TNULL1='NULL'", "ZIMAGE='z.fits'", "XTENSION='BINTABLE'"),
                    .. new byte[100],
                ]
            )
        );
        Assert.Equal([5], overfilled[1].ReadTable()["col1"].ToDoubles());
    }
}
