using System.Numerics;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Fits;

public sealed class WriteTests : IDisposable
{
    private static readonly FitsCard[] Cards =
    [
        new("ZEBRA", 1L, "comes first"),
        new("APPLE", -1.2345678901234567e-300),
        new("WHOLE", 3.0),
        new("TRUTH", true),
        new("COMPLEX", new Complex(1.5, -2)),
        new("QUOTED", " it's / not a comment", "but this / is"),
        new("LONG", string.Concat(Enumerable.Repeat("it's long & ", 20)) + "ends", "with a comment"),
        new("QUOTES", string.Concat(Enumerable.Repeat("a'", 101))),
        new("AND", new string('x', 100) + "&"),
        new("Long keyword", 2.5, "needs HIERARCH"),
        new("Long keyword and text", new string('y', 150)),
        new("HISTORY", "made = 'here'"),
    ];

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [FactWith(Needs.Astropy | Needs.FitsVerify)]
    public void Write_EachFeature_OpensInAstropyAndPassesFitsverify()
    {
        var table = new Table(
            [
                Ends<byte>(),
                Ends<sbyte>(),
                Ends<short>(),
                Ends<ushort>(),
                Ends<int>(),
                Ends<uint>(),
                Ends<long>(),
                Ends<ulong>(),
                Ends<float>(),
                Ends<double>(),
                Column.Of("truth", [true, false]),
                Column.Of("text", ["it's", ""], description: new string('d', 100)),
                Column.Of("texts", ["a", "bcd", "", "e"], cellShape: [2]),
                Column.Of("complex", [new Complex(1, -2), Complex.Zero]),
                Column.Of("cube", [.. Enumerable.Range(0, 12).Select(i => i / 7f)], "Jy", cellShape: [2, 3]),
                Column.Of("one", [1.0, double.NaN], cellShape: [1]),
                Column.Of<ushort>("masked", [1, 65535], mask: [true, false]),
                Column.OfLists<double>(
                    "lists",
                    [
                        [],
                        [1, 2, 3],
                    ]
                ),
                Column.OfLists<short>(
                    "more",
                    [
                        [4, 5],
                        [6],
                    ]
                ),
            ],
            new Dictionary<string, object> { ["z_map"] = 1.7418, ["NAXIS1"] = "not ours" }
        );
        Hdu[] hdus =
        [
            Hdu.Primary(new FitsHeader(Cards)),
            Image<byte>(),
            Image<sbyte>(),
            Image<short>(),
            Image<ushort>(),
            Image<int>(),
            Image<uint>(),
            Image<long>(),
            Image<ulong>(),
            Image<float>(),
            Image<double>(),
            Hdu.FromTable(table, Named("TABLE")),
            Hdu.FromTable(new Table([Column.Of<double>("none", [])]), Named("EMPTY")),
        ];
        string[] paths =
        [
            scratch["all.fits"],
            scratch["all.fits.gz"],
            scratch["table.fits"],
            scratch["image.fits"],
            scratch["nothing.fits"],
            scratch["loose.fits"],
        ];
        Hdu[][] contents =
        [
            hdus,
            hdus,
            [hdus[^2]],
            [hdus[4], hdus[0]],
            [],
            [Hdu.Primary(Named("LINE").With("EXTVER", "OIII").With("NOTHING", null))],
        ];
        foreach (var (path, content) in paths.Zip(contents))
        {
            FitsFile.Write(path, content);
        }

        Astropy.AssertAgrees(paths);

        // The standard wants EXTVER to be a number, and fitsverify warns of undefined values.
        var verdict = Outside.Run("fitsverify", paths[..^1]);
        Assert.True(verdict.ExitCode == 0, verdict.Output + verdict.Error);
        using var file = FitsFile.Open(paths[0]);
        Assert.Equal(Cards, file[0].Header.Where(card => !StructuralCards.Frames(card.Keyword)));
        Assert.Equal(
            table.Columns.Select(column => column.ToStrings()),
            file.Find("table")!.ReadTable().Columns.Select(column => column.ToStrings())
        );
    }

    [Fact]
    public void Write_FailsHalfWay_LeavesTheOldFileAndNothingElse()
    {
        var path = scratch.Write("kept.fits", "old");
        Assert.Throws<IOException>(() => FitsFile.Write(path, [Image<int>()]));
        Assert.Throws<TimeoutException>(() => FitsFile.Write(path, Failing(), overwrite: true));
        Assert.Equal([path], Directory.GetFiles(scratch.Root));
        Assert.Equal("old", File.ReadAllText(path));

        IEnumerable<Hdu> Failing()
        {
            yield return Hdu.Image(new double[100_000], [100_000]);
            Assert.Equal("old", File.ReadAllText(path));
            throw new TimeoutException();
        }
    }

    [Fact]
    public void Image_HeaderOfScaledPixels_DoesNotScaleThemAgain()
    {
        using var file = FitsFile.Open(
            scratch.Write("scaled.fits", [.. Raw.Image(8, 1, 2, "BSCALE=0.5", "BZERO=10", "BLANK=0"), 7, 0])
        );
        Assert.Equal(
            [13.5, double.NaN],
            Hdu.Image(file[0].ReadPixels<double>(), [1, 2], file[0].Header).ReadPixels<double>()
        );
    }

    [Fact]
    public void Find_TextVersion_TellsExtensionsApart()
    {
        FitsFile.Write(
            scratch["lines.fits"],
            [Hdu.Primary(Named("LINE")), Hdu.Primary(Named("LINE").With("EXTVER", "G141,74.0"))]
        );
        using var file = FitsFile.Open(scratch["lines.fits"]);
        Assert.Same(file[1], file.Find("line", "g141,74.0"));
        Assert.Same(file[0], file.Find("LINE", "1"));
        Assert.Null(file.Find("LINE", "OIII"));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(2000)]
    public void With_ShortOrLongHeader_KeepsOrderAndComments(int more)
    {
        FitsCard[] rest = [.. Enumerable.Range(0, more).Select(i => new FitsCard($"K{i}", (long)i)), new("ZEBRA", 2L)];
        var header = new FitsHeader([.. Cards, .. rest]).With("long", "short").Without("apple").With("NEW", double.NaN);
        Assert.Equal(
            [Cards[0], .. Cards[2..6], Cards[6] with { Value = "short" }, .. Cards[7..], .. rest, new("NEW", null)],
            header
        );
        Assert.Equal(1, header.GetInteger("zebra"));
        Assert.Equal(2.5, header.GetDouble("HIERARCH long KEYWORD"));
        Assert.False(header.Contains("APPLE"));
    }

    [Fact]
    public void With_TextThatLooksLikeCards_StaysText()
    {
        var header = FitsHeader.Empty.With("OBJECT", "é'\nEND", "\nBITPIX = 8");
        Assert.Equal(new FitsCard("OBJECT", @"\u00E9'\u000AEND", @"\u000ABITPIX = 8"), Assert.Single(header));
        Assert.Throws<ArgumentException>(() => header.With("END", 1));
        Assert.Throws<ArgumentException>(() => header.With("A=B", 1));
    }

    private static FitsHeader Named(string name) => FitsHeader.Empty.With("EXTNAME", name);

    private static Column Ends<T>()
        where T : IMinMaxValue<T> => Column.Of(typeof(T).Name, [T.MinValue, T.MaxValue]);

    private static Hdu Image<T>()
        where T : struct, INumber<T>, IMinMaxValue<T> =>
        Hdu.Image([T.MinValue, T.MaxValue, T.Zero, T.One, T.One, T.Zero], [2, 3], Named(typeof(T).Name));
}
