using System.IO.Compression;
using System.Text.Json.Nodes;
using Grizli.Functional.Formats;
using Grizli.Functional.Formats.Fits;
using Grizli.Functional.Pipeline.Prep;

namespace Grizli.Functional.Tests.Roman;

/// <summary>Roman's ASDF images as we read them, against Python's own reading.</summary>
public sealed class RomanFileTests(RomanFiles files) : IClassFixture<RomanFiles>, IDisposable
{
    /// <summary>PHOTFLAM in F158 for 0.75 MJy/sr in a pixel of 2.8e-13 sr.</summary>
    private const double Photflam = 0.75e6 * 2.8e-13 * 1e-23 * 2.99792458e18 / (15800.0 * 15800);

    private readonly Scratch folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("exposure")]
    [InlineData("mosaic")]
    public void AFileOfCurrentVersions_HasPythonsPixelsAndPositions(string name) =>
        AssertAgrees(RomanFiles.Current($"{name}.asdf"));

    [TheoryWith(Needs.Gwcs)]
    [InlineData("detector")]
    [InlineData("views")]
    [InlineData("variances")]
    [InlineData("older")]
    [InlineData("bare")]
    [InlineData("cell")]
    [InlineData("map")]
    [InlineData("map-without-matrix")]
    public void EachLayout_HasPythonsPixelsAndPositions(string name) => AssertAgrees(files[$"{name}.asdf"]);

    [Fact]
    public void AnExposure_HasItsModeTimesZeroPointAndFlags()
    {
        var image = ImageData.Load(RomanFiles.Current("exposure.asdf"));
        Assert.Equal(
            ObservingMode.Parse("WFI", "F158", "WFI01").InScienceFrame(),
            ObservingMode.FromHeaders(image.Header)
        );
        Assert.Equal((302.5, 61465.5), (image.Header.GetDouble("EXPTIME"), image.Header.GetDouble("EXPSTART")));
        Assert.Equal(1, image.Photflam!.Value / Photflam, 1e-6);

        // The bits are DO_NOT_USE, JUMP_DET, WARM and REFERENCE_PIXEL.
        Assert.Equal(0, Formats.Exposures.ExposureFile.HarmlessFlags("WFI", isRomanLevel2: false));
        var harmless = Formats.Exposures.ExposureFile.HarmlessFlags("WFI", isRomanLevel2: true);
        Assert.Equal(
            [true, false, false, true],
            Enumerable.Range(0, 4).Select(x => (image.Quality[1, x] & ~harmless) != 0)
        );
    }

    [FactWith(Needs.Gwcs)]
    public void Quantities_GiveTheSameZeroPoint() =>
        Assert.Equal(1, ImageData.Load(files["older.asdf"]).Photflam!.Value / Photflam, 1e-6);

    [FactWith(Needs.Gwcs)]
    public void AnExposureInFluxes_GivesCountRatesLessItsSky()
    {
        using var file = FitsFile.Open(files["fluxes.asdf"]);
        var image = ImageData.Load(file.Path);
        Assert.Equal((file[1].ReadGrid<float>()[3, 5] - 0.25) / 0.75, image.Science[3, 5], 1e-6);
        Assert.Equal(1, image.Photflam!.Value / Photflam, 1e-6);
    }

    [FactWith(Needs.Gwcs)]
    public void ADirectExposureWithoutPhotometry_IsNoReference_AndIsLeftOutOfARun()
    {
        var (path, cause) = (files["bare.asdf"], "no meta.photometry.conversion_megajanskys");
        Assert.Contains(cause, Assert.Throws<InputException>(() => new Mosaic(path).Describe()).Message);
        Assert.Contains(cause, ExposureScreening.Defect(ExposureInfo.Read(path) with { Seconds = 100 }));
    }

    [Fact]
    public void AMosaic_IsAPlainTanInMegajanskysASteradian()
    {
        var mosaic = new Mosaic(RomanFiles.Current("mosaic.asdf"));
        var steradians = 1.01 * Math.Pow(double.DegreesToRadians(0.055 / 3600), 2);
        Assert.Equal("RA---TAN", mosaic.Header.GetString("CTYPE1"));
        Assert.Equal(31235.5, mosaic.Header.GetDouble("CRPIX1")!.Value, 1e-3);
        Assert.Equal(1, mosaic.Describe().Photflam.Value / (1e-17 * steradians * 2.99792458e18 / 18400 / 18400), 1e-6);
    }

    /// <summary>Each pixel holds its row, and an LZ4 chunk ends within row 256.</summary>
    [FactWith(Needs.Gwcs)]
    public void AWindow_MayCrossCompressedChunks()
    {
        using var file = FitsFile.Open(files["detector.asdf"]);
        Assert.Equal([4087f], file[1].ReadWindow<float>(4087, 4087, 1, 1));
        Assert.Equal([255, 256, 257], file[1].ReadWindow<float>(255, 0, 3, 4088).Distinct());
    }

    [Fact]
    public void Info_NamesTheModeAndTheUnit() =>
        Assert.StartsWith(
            "WFI/WFI01 F158, in DN/s",
            Outside.Grizli("info", RomanFiles.Current("exposure.asdf")).Output
        );

    [Fact]
    public void AFileInGzip_OpensToo()
    {
        using (var packed = new GZipStream(File.Create(folder["exposure.asdf.gz"]), CompressionLevel.Fastest))
        {
            packed.Write(File.ReadAllBytes(RomanFiles.Current("exposure.asdf")));
        }

        Assert.Equal(
            ImageData.Load(RomanFiles.Current("exposure.asdf")).Science[7, 9],
            ImageData.Load(folder["exposure.asdf.gz"]).Science[7, 9]
        );
    }

    [TheoryWith(Needs.Gwcs)]
    [InlineData("no-wcs", "run romancal's assign_wcs step")]
    [InlineData("no-errors", "needs 'err'")]
    [InlineData("other-shape", "has 3 × 4 pixels, but the image has 20 × 30")]
    [InlineData("other-detector", "'WFI19'")]
    [InlineData("ramp", "it holds Roman's 'wfi_science_raw'")]
    [InlineData("bzip2", "compressed with 'bzp2'")]
    [InlineData("galactic", "only ICRS")]
    [InlineData("stereographic", "'transform/stereographic' is not a transform")]
    [InlineData("radians", "is in 'rad'")]
    [InlineData("equivalent", "input_units_equivalencies")]
    [InlineData("rippled", "no SIP polynomial follows the distortion")]
    [InlineData("shifted-map", "disagrees with its s_region")]
    public void AFileThatCannotBeReadExactly_IsRefused_WithTheCause(string name, string cause)
    {
        var error = Assert.Throws<InputException>(() => FitsFile.Open(files[$"{name}.asdf"]));
        Assert.Equal(files[$"{name}.asdf"], error.Path);
        Assert.Contains(cause, error.Cause);
    }

    [Fact]
    public void AChangedPixel_FailsTheChecksum_ButTheHeadersStillOpen()
    {
        var bytes = File.ReadAllBytes(RomanFiles.Current("exposure.asdf"));
        var pixel = BitConverter.GetBytes(ImageData.Load(RomanFiles.Current("exposure.asdf")).Science[7, 9]);
        bytes[bytes.AsSpan().IndexOf(pixel)] ^= 1;
        File.WriteAllBytes(folder["changed.asdf"], bytes);
        using var file = FitsFile.Open(folder["changed.asdf"]);
        Assert.Contains("checksum is wrong", Assert.Throws<InputException>(file[1].ReadPixels<float>).Message);
    }

    [Fact]
    public void ATruncatedFile_IsRefused()
    {
        var bytes = File.ReadAllBytes(RomanFiles.Current("exposure.asdf"));
        for (var length = 10; length < bytes.AsSpan().IndexOf("#ASDF BLOCK INDEX"u8); length += 397)
        {
            File.WriteAllBytes(folder["cut.asdf"], bytes[..length]);
            Assert.Contains(
                "truncated",
                Assert.Throws<InputException>(() => FitsFile.Open(folder["cut.asdf"])).Message
            );
        }
    }

    private static void AssertAgrees(string path)
    {
        var answers = File.ReadAllText(Path.Combine(Path.GetDirectoryName(path)!, "answers.json"));
        var answer = JsonNode.Parse(answers)![Path.GetFileNameWithoutExtension(path)]!;
        using var file = FitsFile.Open(path);
        var wcs = Wcs.FromHeader(file[1].Header, file);
        foreach (var point in answer["points"]!.AsArray())
        {
            var (x, y, ra, dec) = ((double)point![0]!, (double)point[1]!, (double)point[2]!, (double)point[3]!);
            var (sky, pixel) = (wcs.PixelToSky(x, y), wcs.SkyToPixel(ra, dec));
            var arcseconds = Core.SkyPointModule.separation(new(sky.Ra, sky.Dec), new(ra, dec));
            Assert.InRange(arcseconds / wcs.PixelScale, 0, 0.002);
            Assert.InRange(double.Hypot(pixel.X - x, pixel.Y - y), 0, 0.002);
        }

        foreach (var (key, sum) in answer["sums"]!.AsObject())
        {
            var pixels = (key == "data" ? file[1] : file.Find(key)!).ReadPixels<double>();
            var own = 0.0;
            for (var i = 0; i < pixels.Length; i++)
            {
                own += double.IsNaN(pixels[i]) ? 0 : pixels[i] * (i + 1);
            }

            Assert.Equal((double)sum!, own, 1e-7 * Math.Abs(own));
        }
    }
}
