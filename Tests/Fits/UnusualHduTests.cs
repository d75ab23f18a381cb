using Grizli.Functional.Core;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Tests.Field;
using Grizli.Functional.Tests.Prep;

namespace Grizli.Functional.Tests.Fits;

public sealed class UnusualHduTests : IDisposable
{
    private readonly Scratch scratch = new();

    /// <summary>
    /// An unknown type, a table with one axis, one without TFIELDS, a compressed table, and an unknown column type.
    /// </summary>
    private static byte[] OddExtensions =>
        [
            .. ArchiveFile.Extension("FOREIGN", [1, 2, 3], "EXTNAME='SCI2'", "CHECKSUM='abc'"),
            .. ArchiveFile.Extension("BINTABLE", [4, 5]),
            .. Raw.Header("XTENSION='BINTABLE'", "BITPIX=8", "NAXIS=2", "NAXIS1=0", "NAXIS2=0", "PCOUNT=0", "GCOUNT=1"),
            .. Raw.Table("1B", 1, [6], "ZTABLE=T")[Raw.Block..],
            .. Raw.Table("1Z", 1, [7], "DATASUM='7'")[Raw.Block..],
        ];

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Open_OddExtensions_RefusesOnlyTheirData()
    {
        var path = scratch.Write("odd.fits", [.. Raw.Empty, .. OddExtensions]);
        using var file = FitsFile.Open(path);
        Assert.Equal(6, file.Count);
        Assert.All(file.Skip(1), hdu => Assert.Throws<InputException>(hdu.ReadTable));
        Assert.Equal(0, Outside.Grizli("info", path).ExitCode);
    }

    [Fact]
    public void Preprocess_OddExtensions_CopiesThemByteForByte()
    {
        using var field = new RawField();
        var truth = RawField.Exposures[0];
        field.Put(truth);
        File.AppendAllBytes(field.Context.Layout.Exposures[0], OddExtensions);
        field.Run();
        Assert.Equal(OddExtensions, File.ReadAllBytes(Path.Combine(field.Prep, truth.Name))[^OddExtensions.Length..]);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void ReadGrid_FurtherAxesOfLengthOne_AreIgnored(int further)
    {
        int[] shape = [.. Enumerable.Repeat(1, further), 3, 4];
        var hdu = Hdu.Image([.. Enumerable.Range(0, 12)], shape);
        Assert.Equal(shape, hdu.Shape);
        Assert.Equal(9, hdu.ReadGrid<int>()[2, 1]);
        Assert.Equal([6, 7, 0, 10, 11, 0], hdu.ReadGrid<int>(new Window(1, 2, 2, 3)).Cells);
    }

    [Fact]
    public void Load_InputsWithFurtherAxesAndOddExtensions_GiveTheSameModel()
    {
        using var field = new SmallField();
        float[] Model() =>
            field.Load().WithSource(1, SmallField.Sampled(_ => 1e-18), isCgs: true).Exposures[0].Model.Pixels.ToArray();
        var plain = Model();
        foreach (var path in new[] { field.Exposure, field.Folder["mosaic.fits"], field.Folder["seg.fits"] })
        {
            var edited = new EditedFits(path).Rearrange(hdus =>
                hdus.Select(hdu =>
                    hdu.IsPlane ? Hdu.Image(hdu.ReadPixels<double>(), [1, 1, .. hdu.Shape], hdu.Header) : hdu
                )
            );
            File.Delete(path);
            File.AppendAllBytes(edited.Save(path), OddExtensions);
        }

        Assert.True(plain.Max() > 0);
        Assert.Equal(plain, Model());
    }

    [Fact]
    public void ReadGrid_Cube_IsRefused() =>
        Assert.Throws<InputException>(() => Hdu.Image(new int[24], [2, 3, 4]).ReadGrid<int>());

    [FactWith(Needs.Astropy)]
    public void ReadPixels_PlioTiles_GiveWhatAstropyCompressed()
    {
        const string Script = """
            import sys, numpy as np
            from astropy.io import fits
            random = np.random.default_rng(5)
            ids = np.zeros((60, 9000), "i4")
            for id in random.choice([1, 2, 7, 4095, 4097, 70000, 2 ** 24 - 1], 300):
                y, x = random.integers(50), random.integers(9000)
                ids[y:y + random.integers(1, 4), x:x + random.choice([1, 1, 2, 30, 5000])] = id

            # astropy 5.2 overruns its buffer on tiles that do not compress, so these have long runs.
            small = random.integers(0, 5, (20, 6)).repeat(20, axis=1)
            images = [(ids, (1, 9000)), (ids, (16, 500)), (np.zeros((2000, 2000), "i4"), (2000, 2000)),
                      (small.astype("u1"), (1, 120)), (small.astype("i2") * 8000, (7, 50)),
                      (small.astype("i4")[None], (1, 1, 120))]
            hdus = [fits.PrimaryHDU()]
            for data, tile in images:
                is_new = hasattr(fits.CompImageHDU, "tile_shape")
                shape = dict(tile_shape=tile) if is_new else dict(tile_size=tile[::-1])
                hdus += [fits.CompImageHDU(data.copy(), compression_type="PLIO_1", **shape), fits.ImageHDU(data)]
            fits.HDUList(hdus).writeto(sys.argv[1])
            """;
        Outside.Python(Script, scratch["plio.fits"]);
        using var file = FitsFile.Open(scratch["plio.fits"]);
        Assert.Equal(13, file.Count);
        Assert.All(file.Skip(1).Chunk(2), pair =>
        {
            Assert.True(pair[0].ReadPixels<int>().AsSpan().SequenceEqual(pair[1].ReadPixels<int>()));
            Assert.Equal(pair[1].ReadWindow<int>(5, 6, 10, 20), pair[0].ReadWindow<int>(5, 6, 10, 20));
        });
    }

    [Fact]
    public void ReadPixels_UnsignedPlioTile_IsNotOffsetByBzero()
    {
        // The words are a header, two zeros, the value 40000, and two pixels of that value. CFITSIO writes them so.
        short[] words = [0, 7, -100, 11, 0, 0, 0, 2, 0x1C40, 9, 0x4002];
        byte[] data = [0, 0, 0, 11, 0, 0, 0, 0, .. words.SelectMany(word => new[] { (byte)(word >> 8), (byte)word })];
        var header = Raw.Header(
            "XTENSION='BINTABLE'",
            "BITPIX=8",
            "NAXIS=2",
            "NAXIS1=8",
            "NAXIS2=1",
            "PCOUNT=22",
            "GCOUNT=1",
            "TFIELDS=1",
            "TTYPE1='COMPRESSED_DATA'",
            "TFORM1='1PI(11)'",
            "ZIMAGE=T",
            "ZCMPTYPE='PLIO_1'",
            "ZBITPIX=16",
            "ZNAXIS=2",
            "ZNAXIS1=4",
            "ZNAXIS2=1",
            "ZTILE1=4",
            "ZTILE2=1",
            "BSCALE=1",
            "BZERO=32768"
        );
        using var file = FitsFile.Open(scratch.Write("unsigned.fits", [.. Raw.Empty, .. header, .. data]));
        Assert.Equal([0, 0, 40000, 40000], file[1].ReadPixels<int>());
    }

    [Theory]
    [InlineData(new short[] { 0, 7 })]
    [InlineData(new short[] { 0, 7, -100, 9, 0, 0, 0, 0x4001 })]
    [InlineData(new short[] { 0, 7, -100, 8, 0, 0, 0, 0x4009 })]
    [InlineData(new short[] { 0, 7, -100, 8, 0, 0, 0, 0x1001 })]
    public void PlioDecode_DamagedWords_AreRefused(short[] words) =>
        Assert.Throws<InvalidDataException>(() => Plio.Decode(words, 8));
}
