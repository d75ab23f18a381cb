using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Formats.Tables;

namespace Grizli.Functional.Tests.Fits;

public sealed class BadInputTests : IDisposable
{
    private readonly Scratch scratch = new();

    public static TheoryData<string, byte[]> Malformed =>
        new()
        {
            { "is empty", [] },
            { "is not a FITS file", "wavelength,flux\n1,2\n"u8.ToArray() },
            { "BITPIX = 12", Raw.Image(12, 0, 0) },
            { "NAXIS2 = -1", Raw.Image(8, -1, 1) },
            { "lacks NAXIS1", Raw.Header("SIMPLE=T", "BITPIX=8", "NAXIS=1") },
            { "no END card", [.. Raw.Empty[..240], .. new byte[Raw.Block]] },
            {
                "no END card",
                [.. Raw.Empty[..240], .. Raw.Empty[320..], .. Raw.Empty[^80..], .. Raw.Table("B", 1, [])[Raw.Block..]]
            },
            { "what follows HDU 0", [.. Raw.Empty, .. "<html>"u8] },
            { "TFORM1 = '3Z'", Raw.Table("3Z", 3, []) },
            { "the columns take 8 bytes", Raw.Table("D", 4, []) },
            { "TDIM1", Raw.Table("4B", 4, [], "TDIM1='(3,2)'") },
            { "outside the table's heap", Raw.Table("PD", 8, [127, 0, 0, 0]) },
            { "ZTABLE", Raw.Table("B", 1, [], "ZTABLE=T") },
            { "tile 1 is corrupt", Raw.Tile(100, "RICE_1") },
            { "tile 1 is corrupt", Raw.Tile(100, "GZIP_1") },
            { "claims 2000000000 pixels", Raw.Tile(2_000_000_000, "RICE_1") },
        };

    public void Dispose() => scratch.Dispose();

    [Theory]
    [MemberData(nameof(Malformed), DisableDiscoveryEnumeration = true)]
    public void Read_Malformed_NamesTheCause(string cause, byte[] bytes) => Assert.Contains(cause, Refusal(bytes));

    [Fact]
    public void Open_NoFile_SaysSo()
    {
        Assert.Equal("no such file", Assert.Throws<InputException>(() => FitsFile.Open(scratch["absent.fits"])).Cause);
        Assert.Contains("folder", Assert.Throws<InputException>(() => FitsFile.Open(scratch.Root)).Cause);
    }

    [Fact]
    public void Open_CutAnywhere_IsRefused()
    {
        var whole = Whole("whole.fits");
        using var file = FitsFile.Open(scratch["whole.fits"]);

        // What ends with an HDU's data, or with its last block, is a whole file of fewer HDUs.
        var ends = file.Select(hdu => hdu.Stored.Offset + hdu.Stored.Length)
            .SelectMany(end => new[] { end, StructuralCards.Padded(end) });
        foreach (
            var length in Enumerable
                .Range(9, whole.Length - 9)
                .Where(length => (length % 7 == 0 || length % Raw.Block < 9) && !ends.Contains(length))
        )
        {
            Assert.Contains("truncated", Refusal(whole[..length]));
        }
    }

    [Fact]
    public void Open_GzipCutOrChanged_IsRefused()
    {
        var whole = Whole("whole.fits.gz");

        // The last four bytes only repeat the length, and the first ten hold a date and flags.
        for (var place = 10; place < whole.Length - 3; place++)
        {
            Assert.Contains("gzip", Refusal(whole[..place]));
            Assert.Contains("gzip", Refusal([.. whole[..place], (byte)~whole[place], .. whole[(place + 1)..]]));
        }
    }

    [Theory]
    [InlineData("vast.fits", 1_000_000)]
    [InlineData("vast.fits", int.MaxValue)]
    [InlineData("vast.fits.gz", 1_000_000)]
    public void Open_HeaderClaimsTerabytes_IsRefusedInLittleMemory(string name, int side)
    {
        AtomicFile.Write(
            scratch[name],
            stream => stream.Write([.. Raw.Image(-64, side, side), .. new byte[8 << 20]]),
            overwrite: false
        );
        var allocated = Raw.Allocated(() =>
            Assert.Contains(
                $"claims {(Int128)8 * side * side} bytes",
                Assert.Throws<InputException>(() => FitsFile.Open(scratch[name])).Cause
            )
        );
        Assert.InRange(allocated, 0, 1 << 20);
    }

    [Fact]
    public void Read_AsTheWrongThing_SaysSo()
    {
        var image = Hdu.Image([0.5], [1, 1], FitsHeader.Empty.With("EXPTIME", "long"));
        Assert.Contains("not whole numbers", Assert.Throws<InputException>(image.ReadPixels<int>).Cause);
        Assert.Contains("not a table", Assert.Throws<InputException>(image.ReadTable).Cause);
        Assert.Contains(
            "EXPTIME must be a number",
            Assert.Throws<InputException>(() => image.Header.GetDouble("EXPTIME")).Cause
        );
    }

    internal static void ReadAll(string path)
    {
        using var file = FitsFile.Open(path);
        foreach (var hdu in file)
        {
            _ = hdu.Header.ToArray();
            _ = hdu.Kind == HduKind.Image ? hdu.ReadPixels<double>() : (object)hdu.ReadTable();
        }
    }

    private byte[] Whole(string name)
    {
        FitsFile.Write(
            scratch[name],
            [
                Hdu.Image(new float[12], [3, 4]),
                Hdu.FromTable(
                    new Table([
                        Column.OfLists<int>(
                            "n",
                            [
                                [1, 2],
                                [3],
                            ]
                        ),
                    ])
                ),
            ]
        );
        return File.ReadAllBytes(scratch[name]);
    }

    private string Refusal(byte[] bytes)
    {
        var path = scratch.Write("bad.fits", bytes);
        var error = Assert.Throws<InputException>(() => ReadAll(path));
        Assert.StartsWith(path, error.Message);
        return error.Cause;
    }
}
